/* Files as people save them, their errors, and their limits. */
#include <iconv.h>

#include "../support/config_support.h"

#define CLEAN                                                                           \
	"policy add gold path main segs fc00::1,fc00::2 mode encap.red encoding auto\n" \
	"route add 10.0.0.0/8 policy gold\n"

static void assert_reads_clean(const char *bytes, size_t count)
{
	AUTO_MODEL struct model *model = empty_model();

	assert_done(read_bytes(model, bytes, count, NULL));
	assert_dump(model, CLEAN);
}

static void untidy_files_read_like_the_clean_one(void **state)
{
	static const char *const files[] = {
		"\xef\xbb\xbf" CLEAN,
		"route add 10.0.0.0/8 policy gold\r\n\r\npolicy add gold segs fc00::1,\\\r\n\tfc00::2",
		"ROUTE\tADD 10.0.0.0/8 POLICY gold\rPolicy add gold segs FC00:0::0001, fc00::2\r",
		"policy\xc2\xa0"
		"add\xa0gold\xe3\x80\x80segs\xa1\xa1"
		"fc00::1,fc00::2\n"
		"route add 10.0.0.0/8 policy gold#caf\xe9",
		"# GBK ending in a backslash's byte: \xd5\x5c\n" CLEAN,
		"policy add gold segs fc00::1, \\  \n# fc00::9, \\\n \\ # why\n fc00::2\n"
		"route add 10.0.0.0/8 policy gold \\",
		"psid add ::1 \\\n\npsid flush\n" CLEAN,
	};

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(files); i++)
		assert_reads_clean(files[i], strlen(files[i]));
}

/* The comments are long enough for surrogate pairs to straddle the reader's buffers. */
static void wide_encodings_are_converted(void **state)
{
	static const char *const charsets[] = { "UTF-16", "UTF-16LE", "UTF-16BE", "UTF-32" };
	AUTO_TEXT struct text text = { 0 };

	(void)state;
	for (int i = 0; i < 40000; i++)
		text_add(&text, "#\xf0\x9f\x98\x80\r\n");
	text_add(&text, CLEAN);
	for (size_t i = 0; i < ARRAY_SIZE(charsets); i++) {
		size_t left = text.length, room = 4 * left;
		AUTO_FREE char *wide = malloc(room);
		iconv_t converter = iconv_open(charsets[i], "UTF-8");
		char *from = text.data, *to = wide;
		AUTO_MODEL struct model *model = empty_model();

		assert_int_equal(iconv(converter, &from, &left, &to, &room), 0);
		iconv_close(converter);
		assert_reads_clean(wide, to - wide);
		assert_refused(read_bytes(model, wide, to - wide - 1, NULL),
			       "f:40002: the file is not valid UTF-");
	}
}

static void every_error_is_listed_with_its_line(void **state)
{
	static const char file[] = "route add ::/0 policy broken\n"
				   "sid add fc00::1 \\\r\n action End.X\r\n"
				   "route add 0.0.0.0/0 policy absent\n"
				   "policy add broken segs\n"
				   "load e\0th0\n"
				   "psid add ::1\npsid add ::1\n";
	AUTO_MODEL struct model *model = empty_model();
	AUTO_TEXT struct text errors = { 0 };

	(void)state;
	assert_int_not_equal(read_bytes(model, file, sizeof(file) - 1, &errors), 0);
	assert_string_equal(text_string(&errors),
			    "f:2: End.X needs nh6\n"
			    "f:5: segs needs a value: segs SID[,SID...]\n"
			    "f:6: the line holds control characters\n"
			    "f:8: psid ::1 already exists, from line 7; use replace to change it\n"
			    "f:4: route 0.0.0.0/0 names policy absent, which does not exist\n");
}

static void the_list_of_errors_is_capped(void **state)
{
	AUTO_TEXT struct text file = { 0 }, errors = { 0 }, expected = { 0 };
	AUTO_MODEL struct model *model = empty_model();

	(void)state;
	for (int i = 0; i < 100; i++)
		text_add(&file, "load\n");
	for (int line = 1; line <= 20; line++)
		text_printf(&expected, "f:%d: load needs DEV...\n", line);
	text_add(&expected, "f:21: more than 20 errors; stopping here\n");
	assert_int_not_equal(read_bytes(model, file.data, file.length, &errors), 0);
	assert_string_equal(text_string(&errors), text_string(&expected));
}

static void long_lines_and_files_are_refused(void **state)
{
	AUTO_MODEL struct model *model = empty_model();
	AUTO_TEXT struct text line = { 0 };
	FILE *file = tmpfile();

	(void)state;
	text_printf(&line, "\n%65536s\n", "load e0");
	assert_done(read_string(model, text_string(&line)));
	text_printf(&line, "%40000s\n%25537s\n", "load \\", "e1");
	assert_refused(read_string(model, text_string(&line)),
		       "f:3: the line is too long: the limit is 64 KiB");
	assert_refused(config_read_file(model, "/dev/zero", NULL, NULL), "64 KiB");

	assert_int_equal(ftruncate(fileno(file), (256 << 20) + 1), 0);
	assert_refused(config_read_fd(model, fileno(file), "f", NULL, NULL),
		       "f: the file is too large: the limit is 256 MiB");
	fclose(file);
	assert_refused(config_read_file(model, "/", NULL, NULL), "folder");
}

static void reading_stops_at_the_first_route_too_many(void **state)
{
	AUTO_TEXT struct text file = { 0 }, errors = { 0 };
	AUTO_MODEL struct model *model = empty_model();

	(void)state;
	for (int i = 0; i < 1048576 + 5; i++)
		text_printf(&file, "route add 10.%d.%d.%d policy p\n", i >> 16, i >> 8 & 255,
			    i & 255);
	assert_int_not_equal(read_bytes(model, file.data, file.length, &errors), 0);
	assert_string_equal(text_string(&errors),
			    "f:1048577: too many routes: the limit is 1048576\n");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(untidy_files_read_like_the_clean_one),
		cmocka_unit_test(wide_encodings_are_converted),
		cmocka_unit_test(every_error_is_listed_with_its_line),
		cmocka_unit_test(the_list_of_errors_is_capped),
		cmocka_unit_test(long_lines_and_files_are_refused),
		cmocka_unit_test(reading_stops_at_the_first_route_too_many),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
