#include "base/error.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static _Thread_local char line[ERROR_BYTES];

/* Messages quote users' text, which must neither break the line nor drive the terminal. */
static void keep(const char *head, const char *separator, const char *tail)
{
	char joined[sizeof(line)];

	if (snprintf(joined, sizeof(joined), "%s%s%s", head, separator, tail) < 0)
		return;
	for (char *c = joined; *c; c++)
		if ((unsigned char)*c < ' ' || *c == 0x7f)
			*c = '?';
	memcpy(line, joined, sizeof(line));
}

void error_record(int number, const char *format, ...)
{
	char text[sizeof(line)];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(text, sizeof(text), format, arguments);
	va_end(arguments);
	keep(text, number ? ": " : "", number ? strerror(abs(number)) : "");
}

void error_prefix(const char *format, ...)
{
	char place[sizeof(line)];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(place, sizeof(place), format, arguments);
	va_end(arguments);
	keep(place, "", line);
}

const char *error_text(void)
{
	return line;
}

struct saved_error error_save(void)
{
	struct saved_error saved;

	memcpy(saved.text, line, sizeof(line));
	return saved;
}

void error_restore(const struct saved_error *saved)
{
	memcpy(line, saved->text, sizeof(line));
}
