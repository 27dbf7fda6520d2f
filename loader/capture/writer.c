#include "capture/writer.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <sys/time.h>

#include "base/cleanup.h"

#define SNAP_BYTES 65535
#define NEW_FILE_MODE 0666

static int fail_write(const struct writer *writer)
{
	if (errno == ENOENT || errno == ENOTDIR || errno == EISDIR || errno == ENAMETOOLONG)
		return fail_input("cannot write %s: %s", writer->name, strerror(errno));
	return fail_system(errno, "cannot write %s", writer->name);
}

static mode_t new_file_mode(void)
{
	mode_t mask = umask(0);

	umask(mask);
	return NEW_FILE_MODE & ~mask;
}

/* This and the next function return a descriptor, or -1 with errno set. */
static int open_beside(struct writer *writer, const char *path, mode_t mode)
{
	char *temporary;
	int fd;

	/* A symbolic link stays, and what it points to is replaced. */
	writer->target = realpath(path, NULL) ?: strdup(path);
	if (!writer->target || asprintf(&temporary, "%s.XXXXXX", writer->target) < 0)
		return -1;
	fd = mkostemp(temporary, O_CLOEXEC);
	if (fd < 0) {
		free(temporary);
		return -1;
	}
	writer->temporary = temporary;
	if (!fchmod(fd, mode))
		return fd;
	close(fd);
	return -1;
}

static int open_target(struct writer *writer, const char *path)
{
	struct stat status;

	if (!strcmp(path, "-"))
		return dup(STDOUT_FILENO);
	if (stat(path, &status))
		return errno == ENOENT ? open_beside(writer, path, new_file_mode()) : -1;
	if (!S_ISREG(status.st_mode))
		return open(path, O_WRONLY | O_CLOEXEC);
	return access(path, W_OK) ? -1 : open_beside(writer, path, status.st_mode & ACCESSPERMS);
}

static int start_dump(struct writer *writer, FILE *stream)
{
	pcap_t *pcap = pcap_open_dead(DLT_EN10MB, SNAP_BYTES);

	if (!pcap) {
		fclose(stream);
		return fail_system(ENOMEM, "cannot write %s", writer->name);
	}
	/* libpcap closes the stream where it cannot write the header. */
	writer->dumper = pcap_dump_fopen(pcap, stream);
	pcap_close(pcap);
	return writer->dumper ? 0 : fail_system(EIO, "cannot write %s", writer->name);
}

int writer_open(struct writer *writer, const char *path)
{
	bool is_stdout = !strcmp(path, "-");
	FILE *stream;
	int fd, err;

	if (is_stdout && isatty(STDOUT_FILENO))
		return fail_input("stdout is a terminal; name a file, or pipe the capture on");
	writer->name = is_stdout ? "standard output" : path;
	gettimeofday(&writer->time, NULL);
	fd = open_target(writer, path);
	stream = fd < 0 ? NULL : fdopen(fd, "wb");
	if (stream)
		return start_dump(writer, stream);
	err = fail_write(writer);
	close_descriptor(&fd);
	return err;
}

int writer_add(struct writer *writer, const struct text *frame)
{
	const struct pcap_pkthdr header = { writer->time, frame->length, frame->length };
	int err = text_status(frame);

	if (err)
		return err;
	pcap_dump((u_char *)writer->dumper, &header, (const u_char *)frame->data);
	return ferror(pcap_dump_file(writer->dumper)) ? fail_write(writer) : 0;
}

int writer_commit(struct writer *writer)
{
	if (pcap_dump_flush(writer->dumper))
		return fail_write(writer);
	if (!writer->temporary)
		return 0;
	if (fsync(fileno(pcap_dump_file(writer->dumper))) ||
	    rename(writer->temporary, writer->target))
		return fail_write(writer);
	free(writer->temporary);
	writer->temporary = NULL;
	return 0;
}

void writer_close(struct writer *writer)
{
	if (writer->dumper)
		pcap_dump_close(writer->dumper);
	if (writer->temporary)
		unlink(writer->temporary);
	free(writer->temporary);
	free(writer->target);
}
