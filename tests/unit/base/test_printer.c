/* The printer's three formats, and strings that JSON cannot carry as they are. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "base/cleanup.h"
#include "cli/printer.h"

#define REPLACEMENT "\xef\xbf\xbd"

static void print_sample(struct printer *printer, const char *name)
{
	print_list_begin(printer, NULL);
	print_object_begin(printer, NULL);
	print_subject(printer, "name", name);
	print_list_begin(printer, "flavors");
	print_list_end(printer);
	print_list_begin(printer, "segs");
	print_string(printer, NULL, "::1");
	print_string(printer, NULL, "::2");
	print_list_end(printer);
	print_string(printer, "table", NULL);
	print_flag(printer, "up", true);
	print_flag(printer, "active", false);
	print_number(printer, "bytes", UINT64_MAX);
	print_object_end(printer);
	print_object_begin(printer, NULL);
	print_words(printer, "only text");
	print_object_end(printer);
	print_list_end(printer);
}

static void print_name(struct printer *printer, const char *name)
{
	print_string(printer, NULL, name);
}

static void assert_prints(enum print_format format, void (*print)(struct printer *, const char *),
			  const char *name, const char *expected)
{
	AUTO_FREE char *text = NULL;
	size_t size;
	struct printer printer = { .stream = open_memstream(&text, &size), .format = format };

	assert_non_null(printer.stream);
	print(&printer, name);
	assert_int_equal(fclose(printer.stream), 0);
	assert_string_equal(text, expected);
}

static void text_has_a_line_per_object(void **state __attribute__((unused)))
{
	assert_prints(PRINT_TEXT, print_sample, "gold",
		      "gold segs ::1,::2 up bytes 18446744073709551615\nonly text\n");
}

static void json_keeps_what_text_leaves_out(void **state __attribute__((unused)))
{
	assert_prints(
		PRINT_JSON, print_sample, "gold",
		"[{\"name\":\"gold\",\"flavors\":[],\"segs\":[\"::1\",\"::2\"],\"table\":null,"
		"\"up\":true,\"active\":false,\"bytes\":18446744073709551615},{}]\n");
}

static void pretty_json_is_indented(void **state __attribute__((unused)))
{
	assert_prints(PRINT_PRETTY_JSON, print_sample, "gold",
		      "[\n"
		      "    {\n"
		      "        \"name\": \"gold\",\n"
		      "        \"flavors\": [],\n"
		      "        \"segs\": [\n"
		      "            \"::1\",\n"
		      "            \"::2\"\n"
		      "        ],\n"
		      "        \"table\": null,\n"
		      "        \"up\": true,\n"
		      "        \"active\": false,\n"
		      "        \"bytes\": 18446744073709551615\n"
		      "    },\n"
		      "    {}\n"
		      "]\n");
}

static void any_bytes_make_a_valid_json_string(void **state __attribute__((unused)))
{
	static const char *const rows[][2] = {
		{ "a\"b\\c/d\n\x01", "\"a\\\"b\\\\c/d\\n\\u0001\"" },
		{ "金牌", "\"金牌\"" },
		{ "caf\xe9", "\"caf" REPLACEMENT "\"" },
		/* An overlong slash, a surrogate, and a character that is cut short. */
		{ "\xc0\xaf", "\"" REPLACEMENT REPLACEMENT "\"" },
		{ "\xed\xa0\x80", "\"" REPLACEMENT REPLACEMENT REPLACEMENT "\"" },
		{ "\xe9\x87", "\"" REPLACEMENT REPLACEMENT "\"" },
	};

	for (size_t i = 0; i < sizeof(rows) / sizeof(*rows); i++)
		assert_prints(PRINT_JSON, print_name, rows[i][0], rows[i][1]);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(text_has_a_line_per_object),
		cmocka_unit_test(json_keeps_what_text_leaves_out),
		cmocka_unit_test(pretty_json_is_indented),
		cmocka_unit_test(any_bytes_make_a_valid_json_string),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
