#include "cli/file.h"

#include <errno.h>
#include <string.h>

#include "cli/cli.h"
#include "config/config.h"
#include "tables/tables.h"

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

static void prefix_place(const char *path, __u32 line)
{
	if (line)
		error_prefix("%s:%u: ", strcmp(path, "-") ? path : "stdin", line);
}

int file_locate_error(const char *path, int err)
{
	if (err)
		prefix_place(path, tables_error_line());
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
		return file_locate_error(path, err);
	error_restore(&faults.latest);
	return -EINVAL;
}
