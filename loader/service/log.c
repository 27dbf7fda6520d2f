#include "service/log.h"

#include <fcntl.h>
#include <limits.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdio.h>
#include <unistd.h>

#include "service/loop.h"

#define BACKLOG_BYTES (1 << 20)
#define LIMIT_LINES 10
#define LIMIT_PERIOD (10 * SECOND)

/* A pipe to the writer, so that a stalled terminal, disk or journal holds up no timer. */
static int backlog[2] = { -1, STDERR_FILENO };
static pthread_t writer;
static unsigned long lost_lines;

static void *copy_backlog(void *unused)
{
	char bytes[PIPE_BUF];
	ssize_t count;

	while ((count = read(backlog[0], bytes, sizeof(bytes))) > 0)
		fwrite(bytes, 1, count, stderr);
	return unused;
}

int log_open(void)
{
	int err;

	if (pipe2(backlog, O_CLOEXEC) || fcntl(backlog[1], F_SETFL, O_NONBLOCK))
		return fail_system(errno, "cannot open the log");
	/* If this is refused, the pipe's default size will do. */
	fcntl(backlog[1], F_SETPIPE_SZ, BACKLOG_BYTES);
	err = pthread_create(&writer, NULL, copy_backlog, NULL);
	return err ? fail_system(err, "cannot start the log's thread") : 0;
}

void log_close(void)
{
	struct timespec limit;

	close(backlog[1]);
	backlog[1] = STDERR_FILENO;
	clock_gettime(CLOCK_REALTIME, &limit);
	limit.tv_sec++;
	pthread_timedjoin_np(writer, NULL, &limit);
}

void log_line(const char *format, ...)
{
	char text[2 * ERROR_BYTES];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(text, sizeof(text), format, arguments);
	va_end(arguments);
	if (lost_lines && dprintf(backlog[1], "log: %lu lines were left out\n", lost_lines) > 0)
		lost_lines = 0;
	if (dprintf(backlog[1], "%s\n", text) < 0)
		lost_lines++;
}

void log_limited(struct log_limit *limit, const char *subject, const char *format, ...)
{
	char text[ERROR_BYTES];
	va_list arguments;

	if (loop_now() >= limit->period_end) {
		if (limit->left_out)
			log_line("%s: %u lines were left out", subject, limit->left_out);
		*limit = (struct log_limit){ .period_end = loop_now() + LIMIT_PERIOD };
	}
	if (limit->lines == LIMIT_LINES) {
		limit->left_out++;
		return;
	}
	limit->lines++;
	va_start(arguments, format);
	vsnprintf(text, sizeof(text), format, arguments);
	va_end(arguments);
	log_line("%s: %s", subject, text);
}

void log_result(struct log_trouble *trouble, const char *subject, int err)
{
	if (err && strcmp(trouble->text, error_text()) != 0)
		log_line("%s: %s", subject, error_text());
	snprintf(trouble->text, sizeof(trouble->text), "%s", err ? error_text() : "");
}
