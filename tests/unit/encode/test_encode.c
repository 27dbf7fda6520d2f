/* The encoder from configuration words: published examples, worked cases and refusals. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <json.h>
#include <stdio.h>
#include <string.h>

#include "base/address.h"
#include "base/cleanup.h"
#include "base/error.h"
#include "config/config.h"
#include "encode/encode.h"

#define EXAMPLES "tests/data/examples.json"
#define MAX_WORDS 32
#define TEXT_BYTES 4096

struct row {
	const char *name;
	const char *config; /* whole lines */
	const char *words;
	const char *da, *header; /* spaces in the header are for the reader */
	const char *hops;	 /* "DA/SL ...", or NULL */
	const char *refusal;	 /* a part of the error */
};

#define COC \
	"remote add a::1:1:0:0,a::2:1:0:0,a::3:1:0:0,a::4:1:0:0,a::5:1:0:0 flavors coc lblen 64\n"
#define USID "remote add a:0:1::,a:0:2::,a:0:3:: flavors next-csid\n"
#define CSRH "remote add a::101,a::201 flavors c-srh\n"
#define VLSID "remote add a::1,a::2 flavors vlsid lblen 112 nflen 16\n"
#define CRH "crh add 1 a::1\ncrh add 2 a::2\ncrh add 0x10003 a::3\n"
#define WHOLE(first, last) " " first "000000000000000000000000" last
#define A(last) WHOLE("000a", last)
#define B(last) WHOLE("000b", last)
#define ZEROS WHOLE("0000", "0000")

static const struct row rows[] = {
	{ "one segment, reduced", "", "segs a::1", .da = "a::1", "", "a::1/-1" },
	{ "one segment, in full", "", "segs a::1 mode encap", .da = "a::1",
	  "2902040000000000" A("0001") },
	{ "l2encap", "", "segs a::1,a::2 mode l2encap", .da = "a::1",
	  "2904040101000000" A("0002") A("0001") },
	{ "l2encap.red", "", "segs a::1,a::2 mode l2encap.red", .da = "a::1",
	  "2902040100000000" A("0002") },
	{ "inline", "", "segs a::1 mode inline", .da = "a::1", "2904040101000000" ZEROS A("0001"),
	  "a::1/1" },
	{ "psp removes the header", "remote add a::1 flavors psp\n", "segs a::1,a::2", .da = "a::1",
	  "2902040100000000" A("0002"), "a::1/1 a::2/-1" },
	{ "a run is split to keep its end out of slot 0", COC,
	  "segs a::1:1:0:0,a::2:1:0:0,a::3:1:0:0,a::4:1:0:0,a::5:1:0:0,b::1", .da = "a::1:1:0:0",
	  "2908040403000000" B(
		  "0001") " 00000000 00000000 00000000 00050001"
			  " 000a000000000000 0004000100000000 00000000 00000000 00030001 00020001",
	  "a::1:1:0:0/4 a::2:1:0:3/3 a::3:1:0:2/3 a::4:1:0:0/2 a::5:1:0:3/1 b::1/0" },
	{ "a block of 44 bits", "remote add a:0:1:2340::,a:0:5:6780:: flavors coc16 lblen 44\n",
	  "segs a:0:1:2340::,a:0:5:6780::", .da = "a:0:1:2340::",
	  "2902040100000000" WHOLE("0000", "5678"), "a:0:1:2340::/1 a:0:5:6780::7/0" },
	{ "replace-csid across a block swap",
	  "remote add a::1:1:0:0 action End.LBS block b::/32 flavors coc lblen 64\n"
	  "remote add b:0:2:1:: lblen 32 nflen 32\n",
	  "segs a::1:1:0:0,b:0:2:1::", .da = "a::1:1:0:0",
	  "2902040100000000 00000000 00000000 00000000 00020001", "a::1:1:0:0/1 b:0:2:1::3/0" },
	{ "next-csid across a block swap",
	  "remote add a:0:1:: action End.XLBS block b::/48 flavors next-csid\n"
	  "remote add b:0:0:2:: flavors next-csid lblen 48\n",
	  "segs a:0:1::,b:0:0:2::", .da = "a:0:1:2::", "", "a:0:1:2::/-1 b:0:0:2::/-1" },
	{ "a binding SID inside a run",
	  USID "policy add p segs b::1\n"
	       "sid add a:0:b:: action End.B6.Encaps policy p flavors next-csid\n",
	  "segs a:0:1::,a:0:b::,a:0:2::", .da = "a:0:1:b:2::", "" },
	{ "a segment with an argument travels whole", USID, "segs a:0:1::,a:0:2:e000::",
	  .da = "a:0:1::", "2902040100000000 000a00000002e000 0000000000000000",
	  "a:0:1::/1 a:0:2:e000::/0" },
	{ "csid 0 is not packed", USID "remote add a:: lblen 32 nflen 16\n",
	  "segs a:0:1::,a::", .da = "a:0:1::", "2902040100000000" A("0000") },
	{ "a container never spells out a longer SID",
	  USID "remote add a:0:1:2::/64 action End.DT6\n", "segs a:0:1::,a:0:2::,a:0:3::",
	  .da = "a:0:1::", "2902040100000000 000a000000020003 0000000000000000" },
	{ "plain packs nothing", USID, "segs a:0:1::,a:0:2:: encoding plain",
	  .da = "a:0:1::", "2902040100000000 000a000000020000 0000000000000000" },
	{ "verbatim", COC, "segs a::1:1:0:0,::3:1:2:1 encoding verbatim", .da = "a::1:1:0:0",
	  "2902040100000000 00000000 00000000 00030001 00020001",
	  "a::1:1:0:0/1 a::2:1:0:3/0 a::3:1:0:2/0" },
	{ "psid, in full", "", "segs a::1,a::2 mode encap psid b::9", .da = "a::1",
	  "2906040102010000" A("0002") A("0001") B("0009") },
	{ "psid, reduced", COC, "segs a::1:1:0:0,a::2:1:0:0 psid b::9", .da = "a::1:1:0:0",
	  "2904040101010000 00000000 00000000 00000000 00020001" B("0009") },
	{ "psid forces a header", "set psid-flag 0x10\n", "segs a::1 psid b::9", .da = "a::1",
	  "2902040000100000" B("0009"), "a::1/0" },
	{ "c-srh without E", CSRH, "segs a::101,a::201,a::301 encoding c-srh", .da = "a::101",
	  "290104020100e000 0301 0201 00000000", "a::101/2 a::201/1 a::301/0" },
	{ "c-srh, inline", CSRH, "segs a::101,a::201 encoding c-srh mode inline", .da = "a::101",
	  "290304020280e000" ZEROS " 0201 0101 00000000" },
	{ "c-srh with nothing in common", "", "segs a::1,b00::2 encoding c-srh", .da = "a::1",
	  "2902040100000000" WHOLE("0b00", "0002") },
	{ "combined vlsids",
	  VLSID "sid add a::c action End.Context table 7 flavors vlsid lblen 112 nflen 16\n"
		"sid add a::1 context 7 action End.DT6 flavors vlsid lblen 112 nflen 16\n",
	  "segs a::1,a::c,a::1 encoding vlsid", .da = "a::1",
	  "2902040201000000 0001 000c 000000000000000000000000", "a::1/2 a::c/1 a::1/0" },
	{ "crh16", CRH, "segs a::1,a::2 encoding crh16 mode encap", .da = "a::1",
	  "29000501 0002 0001", "a::1/1 a::2/0" },
	{ "crh32", CRH, "segs a::9,a::2,a::3 encoding crh32", .da = "a::9",
	  "29010602 00010003 00000002 00000000", "a::9/2 a::2/1 a::3/0" },

	{ "a lone replace-csid SID", COC, "segs b::1,a::2:1:0:0,b::2",
	  .refusal =
		  "a::2:1:0:0 has the replace-csid flavour and reads the next entry as packed, but the next segment cannot be packed with it; use its twin" },
	{ "a lone replace-csid SID after a legal run", COC,
	  "segs a::1:1:0:0,a::2:1:0:0,b::1,a::3:1:0:0,b::2", .refusal = "a::3:1:0:0 has" },
	{ "a lone replace-csid SID, inline", COC, "segs a::1:1:0:0 mode inline",
	  .refusal = "twin" },
	{ "a replace-csid SID with an argument", COC, "segs a::1:1:0:100,a::2:1:0:0",
	  .refusal = "has argument bits set" },
	{ "a last SID whose argument reads as an index", COC, "segs b::1,a::1:1:0:3",
	  .refusal = "a::1:1:0:3 would misread" },
	{ "replace-csid in a plain list", COC, "segs a::1:1:0:0,a::2:1:0:0 encoding plain",
	  .refusal = "a::1:1:0:0 has the replace-csid flavour" },
	{ "decapsulation in mid-path", "remote add a::1 action End.DT4\n", "segs a::1,a::2",
	  .refusal = "a::1 decapsulates, so it must be the last" },
	{ "decapsulation, inline", "remote add a::1 action End.DT6\n", "segs a::1 mode inline",
	  .refusal = "no outer header" },
	{ "vlsid in an ordinary list", VLSID, "segs a::1,a::2", .refusal = "use encoding vlsid" },
	{ "vlsids of two blocks", VLSID, "segs a::1,b::2 encoding vlsid",
	  .refusal = "b::2 is outside a::/112" },
	{ "vlsids of two sizes", VLSID "remote add a::3 flavors vlsid lblen 120 nflen 8\n",
	  "segs a::1,a::3 encoding vlsid", .refusal = "share one size" },
	{ "an unknown vlsid in mid-path", VLSID, "segs a::1,a::3,a::2 encoding vlsid",
	  .refusal = "a::3 is not known to have" },
	{ "vlsid, inline", VLSID, "segs a::1 encoding vlsid mode inline", .refusal = "no room" },
	{ "a vlsid outside its context",
	  VLSID "sid add a::c action End.Context table 7 flavors vlsid lblen 112 nflen 16\n",
	  "segs a::c,a::1 encoding vlsid", .refusal = "a SID of context 7" },
	{ "c-srh through a plain SID", "remote add a::1\n", "segs a::1,a::2 encoding c-srh",
	  .refusal = "a::1 lacks the c-srh flavour" },
	{ "crh through a plain SID", CRH "remote add a::1\n", "segs a::1,a::2 encoding crh16",
	  .refusal = "a::1 lacks the crh flavour" },
	{ "a CRH ID too wide", CRH, "segs a::1,a::3 encoding crh16",
	  .refusal = "a::3 has no 16-bit CRH ID" },
	{ "psid after psp", "remote add a::1 flavors psp\n", "segs a::1,a::2 psid b::9",
	  .refusal = "a::1 has the psp flavour" },
	{ "psid among the segments", "", "segs a::1,a::2 psid a::2", .refusal = "segment" },
	{ "psid with c-srh", CSRH, "segs a::101,a::201 encoding c-srh psid b::9",
	  .refusal = "psid" },
};

static int split(char *line, char **words)
{
	int count = 0;

	while (line) {
		assert_true(count < MAX_WORDS);
		words[count++] = strsep(&line, " ");
	}
	return count;
}

static void configure(struct model *model, const char *lines)
{
	AUTO_FREE char *copy = strdup(lines);
	char *words[MAX_WORDS], *rest;

	for (char *line = strtok_r(copy, "\n", &rest); line; line = strtok_r(NULL, "\n", &rest))
		if (config_run(model, split(line, words), words))
			fail_msg("%s", error_text());
}

static int encode_line(struct model *model, const char *line, struct encoded *out)
{
	struct sid_directory directory = model_directory(model);
	AUTO_FREE char *copy = strdup(line);
	struct node_settings settings;
	struct encode_request request;
	struct encode_words parsed;
	char *words[MAX_WORDS];
	int err = config_parse_encode(split(copy, words), words, &parsed);

	if (err)
		return err;
	assert_int_equal(model_settings(model, &settings), 0);
	request = encode_request_of(parsed.path, settings.psid_flag);
	err = encode(&request, &directory, out);
	free(parsed.path);
	return err;
}

static void assert_encodes(struct model *model, const struct row *row, struct encoded *out)
{
	char actual[TEXT_BYTES] = "", expected[TEXT_BYTES] = "", *at = expected;

	if (encode_line(model, row->words, out))
		fail_msg("%s: %s", row->name, error_text());
	for (size_t i = 0; i < out->header_bytes; i++)
		sprintf(actual + 2 * i, "%02x", out->header[i]);
	for (const char *c = row->header; *c; c++)
		if (*c != ' ')
			*at++ = *c;
	assert_string_equal(actual, expected);
	assert_string_equal(ADDR_TEXT(out->da), row->da);
}

static void assert_refused(struct model *model, const struct row *row)
{
	struct encoded out, before;

	memset(&before, 0x5a, sizeof(before));
	memset(&out, 0x5a, sizeof(out));
	assert_int_equal(exit_status_of(encode_line(model, row->words, &out)), EXIT_BAD_INPUT);
	if (!strstr(error_text(), row->refusal))
		fail_msg("\"%s\" lacks \"%s\"", error_text(), row->refusal);
	assert_memory_equal(&out, &before, sizeof(out));
}

static struct model *new_model(const char *lines)
{
	struct model *model;

	assert_int_equal(model_new(NULL, &model), 0);
	configure(model, lines);
	return model;
}

static void run_row(void **state)
{
	const struct row *row = *state;
	CLEANUP(model_release) struct model *model = new_model(row->config);
	char hops[TEXT_BYTES], *at = hops;
	struct encoded out = { 0 };

	if (row->refusal) {
		assert_refused(model, row);
		return;
	}
	assert_encodes(model, row, &out);
	for (__u32 i = 0; i < out.hop_count; i++)
		at += sprintf(at, "%s%s/%d", i ? " " : "", ADDR_TEXT(out.hops[i].da),
			      out.hops[i].sl);
	if (row->hops)
		assert_string_equal(hops, row->hops);
}

static const char *member(json_object *object, const char *key)
{
	return json_object_get_string(json_object_object_get(object, key));
}

static void check_example(json_object *example)
{
	json_object *config = json_object_object_get(example, "config");
	json_object *hops = json_object_object_get(example, "hops");
	CLEANUP(model_release) struct model *model = new_model("");
	struct encoded out = { 0 };

	for (size_t i = 0; i < json_object_array_length(config); i++)
		configure(model, json_object_get_string(json_object_array_get_idx(config, i)));
	assert_encodes(model,
		       &(struct row){ .name = member(example, "name"),
				      .words = member(example, "encode"),
				      .da = member(example, "da"),
				      .header = member(example, "header") },
		       &out);

	assert_int_equal(out.hop_count, json_object_array_length(hops));
	for (size_t i = 0; i < out.hop_count; i++) {
		json_object *hop = json_object_array_get_idx(hops, i);
		json_object *sl = json_object_object_get(hop, "sl");

		assert_string_equal(ADDR_TEXT(out.hops[i].sid), member(hop, "sid"));
		assert_string_equal(ADDR_TEXT(out.hops[i].da), member(hop, "da"));
		assert_int_equal(out.hops[i].sl, sl ? json_object_get_int(sl) : -1);
	}
}

static void published_examples(void **state __attribute__((unused)))
{
	json_object *examples = json_object_from_file(EXAMPLES);

	assert_non_null(examples);
	assert_int_equal(json_object_array_length(examples), 11);
	for (size_t i = 0; i < json_object_array_length(examples); i++)
		check_example(json_object_array_get_idx(examples, i));
	json_object_put(examples);
}

/* Encodes the first @count of a:0:1::, a:0:2:: and so on. */
static int encode_series(struct model *model, __u32 count, enum encap_mode mode,
			 struct encoded *out)
{
	struct sid_directory directory = model_directory(model);
	struct addr segments[MAX_SEGMENTS + 2];

	for (__u64 i = 0; i < count; i++)
		segments[i] = (struct addr){ 0xaULL << 48 | (i + 1) << 16, 0 };
	return encode(
		&(struct encode_request){ .segments = segments, .count = count, .mode = mode },
		&directory, out);
}

static void header_limit(void **state __attribute__((unused)))
{
	CLEANUP(model_release) struct model *model = new_model("");
	struct encoded out = { 0 };

	assert_int_equal(encode_series(model, 33, MODE_ENCAP_RED, &out), 0);
	assert_int_equal(out.header_bytes, 520);
	assert_true(encode_series(model, 33, MODE_ENCAP, &out) < 0);
	assert_non_null(strstr(error_text(), "536 bytes; the limit is 520"));
}

static void segment_limit(void **state __attribute__((unused)))
{
	CLEANUP(model_release) struct model *model = new_model("");
	struct encoded out = { 0 };

	for (int i = 1; i <= 130; i++) {
		char line[64];

		sprintf(line, "remote add a:0:%x:: flavors coc16 lblen 32", i);
		configure(model, line);
	}
	assert_int_equal(encode_series(model, 129, MODE_ENCAP_RED, &out), 0);
	assert_int_equal(out.header_bytes, 8 + 16 * 16);
	assert_int_equal(out.plain_bytes, 8 + 128 * 16);
	assert_true(encode_series(model, 130, MODE_ENCAP_RED, &out) < 0);
	assert_non_null(strstr(error_text(), "at most 128 segments"));
	assert_true(encode_series(model, 0, MODE_ENCAP_RED, &out) < 0);
}

int main(void)
{
	struct CMUnitTest tests[ARRAY_SIZE(rows) + 3] = {
		[ARRAY_SIZE(rows)] = cmocka_unit_test(published_examples),
		cmocka_unit_test(header_limit),
		cmocka_unit_test(segment_limit),
	};

	for (size_t i = 0; i < ARRAY_SIZE(rows); i++)
		tests[i] = (struct CMUnitTest){ .name = rows[i].name,
						.test_func = run_row,
						.initial_state = (void *)&rows[i] };
	return cmocka_run_group_tests(tests, NULL, NULL);
}
