/* Models from text and back, for the tests of the model and the configuration language. */
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

#include <cmocka.h>

#include "base/cleanup.h"
#include "config/config.h"

#define AUTO_MODEL CLEANUP(model_release)
#define AUTO_TEXT CLEANUP(text_free)

static inline struct model *empty_model(void)
{
	struct model *model = NULL;

	assert_int_equal(model_new(NULL, &model), 0);
	return model;
}

static inline void collect_line(void *text, const char *line)
{
	text_printf(text, "%s\n", line);
}

/* Reads a file named "f". @errors, unless it is NULL, gets every error. */
static inline int read_bytes(struct model *model, const char *bytes, size_t count,
			     struct text *errors)
{
	FILE *file = tmpfile();
	int err;

	assert_non_null(file);
	assert_int_equal(fwrite(bytes, 1, count, file), count);
	rewind(file);
	err = config_read_fd(model, fileno(file), "f", errors ? collect_line : NULL, errors);
	if (err && errors)
		collect_line(errors, error_text());
	fclose(file);
	return err;
}

static inline int read_string(struct model *model, const char *string)
{
	return read_bytes(model, string, strlen(string), NULL);
}

static inline void assert_done(int err)
{
	if (err)
		fail_msg("%s", error_text());
}

static inline void assert_refused(int err, const char *message)
{
	if (!err || !strstr(error_text(), message))
		fail_msg("expected \"%s\", got \"%s\"", message, err ? error_text() : "success");
	assert_int_equal(exit_status_of(err), EXIT_BAD_INPUT);
}

static inline struct model *model_of(const char *string)
{
	struct model *model = empty_model();

	assert_done(read_string(model, string));
	return model;
}

static inline void dump_list(struct object_list *list, struct text *out)
{
	for (size_t i = 0; i < list->count; i++) {
		assert_done(config_format(list->items[i], out));
		text_add(out, "\n");
	}
	object_list_free(list);
}

static inline void assert_dump(struct model *model, const char *expected)
{
	AUTO_TEXT struct text dump = { 0 };

	for (enum kind kind = 0; kind < KIND_COUNT; kind++) {
		struct object_list list = { 0 };

		assert_done(model_list(model, kind, &list));
		dump_list(&list, &dump);
	}
	assert_string_equal(text_string(&dump), expected);
}
