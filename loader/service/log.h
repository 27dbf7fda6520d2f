/* The log of `run`: one line for each change of state, on standard error. */
#pragma once

#include <stdint.h>

#include "base/error.h"

/* Starts the thread that writes the log. */
int log_open(void);
/* Gives that thread a moment to write what is left. */
void log_close(void);

/*
 * For the loop's thread. Never waits for a reader that has fallen far behind: such lines are
 * counted and left out.
 */
void log_line(const char *format, ...) PRINTF(1);

/* A rate limit for lines that remote hosts can cause. Starts as { 0 }. */
struct log_limit {
	uint64_t period_end;
	unsigned int lines, left_out;
};

/* Logs "@subject: ...", at most ten times in ten seconds, and later says how many were left out. */
void log_limited(struct log_limit *limit, const char *subject, const char *format, ...) PRINTF(3);

/* Remembers a failure, so that one that lasts is logged once. Starts as { 0 }. */
struct log_trouble {
	char text[ERROR_BYTES];
};

/* Logs error_text() unless @err is 0, or that is what the last call logged. */
void log_result(struct log_trouble *trouble, const char *subject, int err);
