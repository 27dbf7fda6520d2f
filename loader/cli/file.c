#include "cli/file.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>

#include "base/cleanup.h"
#include "cli/cli.h"
#include "config/config.h"

static void report(void *data __attribute__((unused)), const char *line)
{
	cli_report(line);
}

int file_read(const char *path, struct model **out)
{
	struct model *model;
	int err = model_new(NULL, &model);

	if (err)
		return err;
	err = config_read_file(model, path, report, NULL);
	if (err)
		model_free(model);
	else
		*out = model;
	return err;
}

const char *file_name(const char *path)
{
	return strcmp(path, "-") ? path : "stdin";
}

/* Stops past the limit of a file's size, which the reader then reports. */
static int copy_to_memory(const char *path, int fd, int *out)
{
	AUTO_CLOSE int copy = memfd_create("gsrv6", MFD_CLOEXEC);
	char buffer[1 << 16];
	ssize_t bytes = 1;

	for (size_t total = 0; copy >= 0 && bytes > 0 && total <= MAX_FILE_BYTES; total += bytes) {
		bytes = read(fd, buffer, sizeof(buffer));
		if (bytes > 0 && pwrite(copy, buffer, bytes, (off_t)total) != bytes)
			bytes = -1;
	}
	if (copy < 0 || bytes < 0)
		return fail_system(errno, "cannot read %s", file_name(path));
	*out = take_descriptor(&copy);
	return 0;
}

int file_open_whole(const char *path, int *out)
{
	AUTO_CLOSE int fd =
		strcmp(path, "-") ? open(path, O_RDONLY | O_CLOEXEC) : dup(STDIN_FILENO);
	struct stat status;

	if (fd < 0 || fstat(fd, &status))
		return fail_open(file_name(path));
	if (!S_ISREG(status.st_mode) && !S_ISDIR(status.st_mode))
		return copy_to_memory(path, fd, out);
	*out = take_descriptor(&fd);
	return 0;
}

int file_run_batch(const char *path, int fd, struct model *model)
{
	return config_read_batch(model, fd, file_name(path), report, NULL);
}

static void prefix_place(const char *path, __u32 line)
{
	if (line)
		error_prefix("%s:%u: ", file_name(path), line);
}

int file_locate_error(const char *path, const struct tables *tables, int err)
{
	if (err)
		prefix_place(path, tables_error_line(tables));
	return err;
}

/* Each error is printed once another follows, so that the last is left for main. */
struct faults {
	const char *path;
	unsigned int count;
	struct saved_error latest;
};

static int note_fault(void *data, __u32 line)
{
	struct faults *faults = data;

	if (faults->count++)
		cli_report(faults->latest.text);
	prefix_place(faults->path, line);
	faults->latest = error_save();
	return faults->count < MAX_FILE_ERRORS ? 0 : -EINVAL;
}

int file_check(const char *path, struct model *model)
{
	struct faults faults = { .path = path };
	int err = tables_check(model, note_fault, &faults);

	if (!faults.count)
		return err;
	error_restore(&faults.latest);
	return -EINVAL;
}
