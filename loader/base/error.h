/*
 * Functions return 0 or a negative errno, and leave one line here that says what failed.
 * Outputs are untouched on failure. The errno says who is at fault: see is_bad_input().
 */
#pragma once

#include <errno.h>
#include <stdbool.h>
#include <string.h>

#define PRINTF(format_at) __attribute__((format(printf, format_at, (format_at) + 1)))

#define ERROR_BYTES 1024

enum exit_status {
	EXIT_DONE = 0,
	EXIT_BAD_INPUT = 1,
	EXIT_REFUSED = 2,
};

/* Appends the text of errno @number, of either sign, unless it is 0. */
void error_record(int number, const char *format, ...) PRINTF(2);

/* The user's input is wrong. */
#define fail_input(...) (error_record(0, __VA_ARGS__), -EINVAL)

/* The input is right, but goes past a stated limit. */
#define fail_limit(...) (error_record(0, __VA_ARGS__), -ENOSPC)

/* The system refused, with errno @number of either sign, or with 0 where it gave none. */
#define fail_system(number, ...)                    \
	({                                          \
		int number_ = (number);             \
		error_record(number_, __VA_ARGS__); \
		system_error(number_);              \
	})

/* Whether fail_input() or fail_limit() made @err. */
static inline bool is_bad_input(int err)
{
	return err == -EINVAL || err == -ENOSPC;
}

/* Where the kernel says EINVAL or ENOSPC, the user's input is still not at fault. */
static inline int system_error(int number)
{
	int err = number > 0 ? -number : number;

	return err < 0 && !is_bad_input(err) ? err : -EIO;
}

static inline enum exit_status exit_status_of(int err)
{
	if (!err)
		return EXIT_DONE;
	return is_bad_input(err) ? EXIT_BAD_INPUT : EXIT_REFUSED;
}

#define fail_memory() fail_system(ENOMEM, "cannot hold the configuration")

/* Opening a file that the user named has just set errno. */
static inline int fail_open(const char *path)
{
	if (errno == ENOENT || errno == ENOTDIR || errno == ENAMETOOLONG)
		return fail_input("cannot open %s: %s", path, strerror(errno));
	return fail_system(errno, "cannot open %s", path);
}

/* Puts a place, such as "pe1.conf:7: ", before the recorded line. */
void error_prefix(const char *format, ...) PRINTF(1);

const char *error_text(void);

/* Lets the clean-up after a failure run without losing the line that says what failed. */
struct saved_error {
	char text[ERROR_BYTES];
};

struct saved_error error_save(void);
void error_restore(const struct saved_error *saved);
