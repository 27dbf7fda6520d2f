/* Single commands: what they mean, how they print, and how they are refused. */
#include "../support/config_support.h"

#define WORDS(...) ARRAY_SIZE(((char *[]){ __VA_ARGS__ })), ((char *[]){ __VA_ARGS__ })
#define POLICY "policy add p segs fc00::1\n"

/* What is typed, and its canonical line where that differs. */
static const char *const accepted[][2] = {
	/* clang-format off */
	{ "load eth0", "load eth0 mode auto" },
	{ "LOAD Table 0x10 shared Eth0 EDGE mode Native", "load Eth0 mode native edge table 16 shared" },
	{ "load dev edge mode tc", NULL },
	{ "set psid-flag 16 hoplimit 255 source FC00:0:0::01", "set source fc00::1 hoplimit 255 psid-flag 0x10" },
	{ "sid add fc00::1 action end count", "sid add fc00::1/128 action End" },
	{ "sid add fc00:1::/32 action End", NULL },
	{ "sid add 8000:a:b:c:1:1:: lblen 64 oif e0 flavors psp, coc action End.X nh6 fe80::2",
	  "sid add 8000:a:b:c:1:1::/96 action End.X nh6 fe80::2 oif e0 flavors replace-csid,psp lblen 64 nflen 32" },
	{ "sid add fc00:0:0:1::/64 action End.T table main flavors coc16",
	  "sid add fc00:0:0:1::/64 action End.T table 254 flavors replace-csid lblen 48 nflen 16" },
	{ "remote add fc00:0:0:1::/64 flavors coc", "remote add fc00:0:0:1::/64 flavors replace-csid lblen 32 nflen 32" },
	{ "remote add fc00:0:0:1::/64 flavors coc lblen 48", "remote add fc00:0:0:1::/64 flavors replace-csid lblen 48 nflen 16" },
	{ "remote add fc00::4 flavors coc lblen 94", "remote add fc00::4/126 flavors replace-csid lblen 94 nflen 32" },
	{ "remote add fc00::8 flavors coc16 lblen 109", "remote add fc00::8/125 flavors replace-csid lblen 109 nflen 16" },
	{ "remote add fc00:0:1:: flavors next-csid", "remote add fc00:0:1::/48 flavors next-csid lblen 32 nflen 16" },
	{ "remote add fc00:0:1:2::/64 flavors next-csid", "remote add fc00:0:1:2::/64 flavors next-csid lblen 32 nflen 32" },
	{ "remote add fc00:0:0:2:: flavors next-csid lblen 48", "remote add fc00:0:0:2::/64 flavors next-csid lblen 48 nflen 16" },
	{ "remote add fc00::1 flavors vlsid nflen 8", "remote add fc00::1/128 flavors vlsid lblen 120 nflen 8" },
	{ "remote add fc00::1/128 flavors vlsid lblen 0 nflen 128", NULL },
	{ "remote add fc00::1/128 action End.X flavors c-srh,psp,usp,usd node \"北京\"", NULL },
	{ "remote add fc00:0:1::/48 action End.XLBS block fd00::/16 flavors next-csid lblen 32 nflen 16", NULL },
	{ "sid add fc00:0:0:1::/64 action End flavors replace-csid lblen 32 nflen 32 index after-csid nodelen 16 context 7", NULL },
	{ "sid add fc00:0:1::/48 action End.XLBS block fd00::/16 nh6 fd00::1 flavors next-csid lblen 32 nflen 16", NULL },
	{ "sid add fc00::1/128 action End.DX4 nh4 192.0.2.1 oif e0", NULL },
	{ "sid add fc00::1/128 action End.DX6 nh6 2001:db8::1", NULL },
	{ "sid add fc00::1/128 action End.DX2 oif e0", NULL },
	{ "sid add fc00::1 action End.DT46 vrftable 4294967295", "sid add fc00::1/128 action End.DT46 table 4294967295" },
	{ "sid add fc00::1/128 action End.B6.Encaps.Red policy p", NULL },
	{ "sid add fc00::1/128 action End.Context table 3 flavors vlsid lblen 120 nflen 8", NULL },
	{ "crh add 0x0 fc00::1 oif e0 nh6 fe80::1", "crh add 0 fc00::1 nh6 fe80::1 oif e0" },
	{ "psid add ::64 name 123", NULL },
	{ "vpn-option add 010 table 9", "vpn-option add 10 table 9" },
	{ "policy add segs segs fc00::1/128 , fc00::2", "policy add segs path main segs fc00::1,fc00::2 mode encap.red encoding auto" },
	{ "policy add p path b segs fc00::1,::,ff00::1 mode inline encoding verbatim psid fc00::9", NULL },
	{ "route replace 192.0.2.1 service fc00::1 table main", "route add 192.0.2.1/32 service fc00::1" },
	{ "route add ::/0 table 5 policy p service fc00::1 vpn-option 0", NULL },
	{ "route add policy p dev e0", "route add dev e0 policy p" },
	/* clang-format on */
};

/* A file, and part of its error. */
static const char *const refused[][2] = {
	/* clang-format off */
	{ "rout add ::/0", "unknown command \"rout\"; did you mean \"route\"?" },
	{ "sid ad fc00::1", "did you mean \"add\"?" },
	{ "sid add fc00::1 action End flavours psp", "did you mean \"flavors\"?" },
	{ "sid add fc00::1 action End.DT64", "did you mean \"End.DT" },
	{ "sid add fc00::1 action End zzz", "expected one of action, " },
	{ "sid add", "sid needs SID" },
	{ "sid add fc00::1 nh6 fc00::2", "sid needs action" },
	{ "sid add fc00::1 action", "action needs a value" },
	{ "sid add fc00::1 action End action End", "action is given twice" },
	{ "sid add fc00::1, action End", "\"action\" is not an IPv6 address" },
	{ "sid add fc00::1,,fc00::2 action End", "empty item" },
	{ "sid add fc00::1,fc00::1 action End", "already exists" },
	{ "sid add ff02::1 action End", "multicast" },
	{ "sid add fc00::1/129 action End", "from 0 to 128" },
	{ "sid add fc00::1/64 action End", "bits set past its length; the prefix is fc00::/64" },
	{ "sid add fc00::1 action End.X", "End.X needs nh6" },
	{ "sid add fc00::1 action End.X nh4 192.0.2.1", "End.X needs nh6" },
	{ "sid add fc00::1 action End table 1", "End takes no table" },
	{ "sid add fc00::1 action End.X nh6 fe80::1", "needs oif" },
	{ "sid add fc00::1 action End.X nh6 ::", "unspecified" },
	{ "sid add fc00::1 action End.DX4 nh4 224.0.0.1", "unicast" },
	{ "sid add fc00::1 action End.DT4 flavors psp", "do not apply" },
	{ "sid add fc00::1 action End.T table 4294967296", "not a number from 1 to 4294967295" },
	{ "sid add fc00::1 action End.T table -1", "not a number" },
	{ "sid add fc00::1 action End.LBS block fd00::/16", "needs the flavor" },
	{ "sid add fc00::1 action End.B6.Encaps policy p", "policy p, which does not exist" },
	{ "sid del fc00::1", "sid fc00::1 does not exist" },
	{ "sid del fc00::1 action End", "no part of the key" },
	{ "sid flush fc00::1", "no more words" },
	{ "remote add fc00::1 nh6 fc00::2", "remote takes no nh6" },
	{ "remote add fc00::1 flavors coc", "needs lblen" },
	{ "remote add fc00::1 flavors coc,next-csid", "both the flavors" },
	{ "remote add fc00::2 flavors coc lblen 95", "lblen of 1 to 94" },
	{ "remote add fc00::4 flavors coc16 lblen 110", "lblen of 1 to 109" },
	{ "remote add fc00:: flavors coc lblen 32", "CSID 0" },
	{ "remote add fc00:1:: flavors coc lblen 16 nflen 24", "nflen 16 or 32" },
	{ "remote add fc00:1:: flavors coc16 lblen 16 nflen 32", "coc16 means nflen 16" },
	{ "remote add fc00:1::/64 lblen 16 nflen 32", "do not make up /64" },
	{ "remote add fc00:1::/32 lblen 32", "leaves nothing" },
	{ "remote add fc00:1:: lblen 100 nflen 100", "more than 128" },
	{ "remote add fc00:1:: lblen 16", "need each other" },
	{ "remote add fc00:1:: lblen 16 nflen 16 nodelen 17", "more than nflen" },
	{ "remote add fc00::1 flavors vlsid nflen 12", "whole bytes" },
	{ "remote add fc00::1 index after-csid", "needs the flavor replace-csid" },
	{ "load edge", "load needs DEV" },
	{ "load 0123456789abcdef", "at most 15 bytes" },
	{ "load e0 mode tc shared", "shared is for XDP" },
	{ "set", "set needs" },
	{ "set hoplimit 0", "from 1 to 255" },
	{ "set psid-flag 3", "single bit" },
	{ "set source fe80::1", "link-local" },
	{ "crh add 1 fc00::1 oif e0", "oif needs nh6" },
	{ "psid add ::1 name a,b", "cannot hold \",\"" },
	{ "psid add ::1 name caf\xe9", "ASCII or UTF-8" },
	{ "vpn-option add 1", "needs table" },
	{ "policy add p", "policy needs segs" },
	{ "policy add p segs fc00::1,::", "unspecified" },
	{ "policy add p segs fc00::1 latency 1", "unknown keyword" },
	{ "policy add p segs fc00::1 psid fc00::1", "also be a segment" },
	{ "policy add p segs fc00::1 psid ::9 encoding crh16", "cannot carry a psid" },
	{ "policy add p segs fc00::1 color 1\npolicy add p path b segs fc00::2 color 2", "f:2: policy p has another color on path main" },
	{ "route add 10.0.0.1/8 service fc00::1", "the prefix is 10.0.0.0/8" },
	{ "route add 10.0.0.0/33 service fc00::1", "from 0 to 32" },
	{ "route add 10.0.0.0/8", "needs policy or service" },
	{ "route add ::/0 dev e0 policy p", "not both" },
	{ "route del table 1", "needs a prefix" },
	{ POLICY "route add dev e0 policy p", "needs l2encap" },
	{ "policy add p segs fc00::1 mode l2encap\nroute add ::/0 policy p", "route add dev" },
	{ "policy add p segs fc00::1 mode inline\nroute add 0.0.0.0/0 policy p", "IPv6 routes only" },
	/* clang-format on */
};

static void lines_print_canonically_and_parse_back(void **state)
{
	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(accepted); i++) {
		AUTO_FREE struct object *typed = NULL, *again = NULL;
		AUTO_TEXT struct text line = { 0 };

		assert_done(config_parse_line(accepted[i][0], &typed));
		assert_done(config_format(typed, &line));
		assert_string_equal(text_string(&line), accepted[i][accepted[i][1] != NULL]);
		assert_done(config_parse_line(text_string(&line), &again));
		assert_true(object_equal(typed, again));
		for (size_t j = 0; j < i; j++) {
			AUTO_FREE struct object *other = NULL;

			assert_done(config_parse_line(accepted[j][0], &other));
			assert_false(object_equal(typed, other));
		}
	}
}

static void bad_commands_name_their_cause(void **state)
{
	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(refused); i++) {
		AUTO_MODEL struct model *model = empty_model();

		assert_refused(read_string(model, refused[i][0]), refused[i][1]);
	}
}

static void the_longest_path_fits_its_line(void **state)
{
	const char *segment = "fc00:1111:2222:3333:4444:5555:6666:7777";
	AUTO_TEXT struct text typed = { 0 }, line = { 0 };
	AUTO_FREE struct object *path = NULL;

	(void)state;
	text_printf(&typed, "policy add %063d path %063d mode l2encap.red encoding verbatim", 1, 2);
	text_printf(&typed, " psid %.38s0 segs %s", segment, segment);
	for (int i = 1; i < 128; i++)
		text_printf(&typed, ",%s", segment);
	assert_done(config_parse_line(text_string(&typed), &path));
	assert_done(config_format(path, &line));
	assert_int_equal(line.length, typed.length);
	assert_true(line.length < MAX_CANONICAL_BYTES);
	assert_int_equal(object_key(path).length, OBJECT_KEY_BYTES);
	text_add(&typed, ",fc00::1");
	assert_refused(config_parse_line(text_string(&typed), &path), "the limit is 128");
}

static void assert_selects(struct model *model, enum kind kind, int count, char **words,
			   const char *expected)
{
	AUTO_TEXT struct text lines = { 0 };
	struct object_list list = { 0 };

	assert_done(config_select(model, kind, count, words, &list));
	dump_list(&list, &lines);
	assert_string_equal(text_string(&lines), expected);
}

static void keys_select_and_delete(void **state)
{
	AUTO_MODEL struct model *model =
		model_of("remote add fc00:2::/32,fc00:1::/48,fc00:3::\n"
			 "policy add p path b segs fc00::1\n"
			 "route add ::/0 service fc00::1\nroute add ::/0 table 2 service fc00::2\n"
			 "set hoplimit 9\nset source fc00::5\n");
	struct object_list list;

	(void)state;
	assert_selects(model, KIND_REMOTE, WORDS("fc00:2::/99, fc00:1::,", "fc00:2::"),
		       "remote add fc00:1::/48\nremote add fc00:2::/32\n");
	assert_selects(model, KIND_ROUTE, WORDS("table", "2"),
		       "route add ::/0 table 2 service fc00::2\n");
	assert_refused(config_select(model, KIND_PATH, WORDS("p", "path", "a"), &list),
		       "policy p path a does not exist");
	assert_done(config_run(model, WORDS("remote", "del", "fc00:1::,fc00:2::")));
	assert_done(config_run(model, WORDS("policy", "del", "p")));
	assert_done(config_run(model, WORDS("route", "flush", "table", "2")));
	assert_dump(model, "set source fc00::5 hoplimit 9\nremote add fc00:3::/128\n"
			   "route add ::/0 service fc00::1\n");
}

static void checking_needs_no_configuration(void **state)
{
	(void)state;
	assert_done(config_check(WORDS("route", "add", "::/0", "policy", "p")));
	assert_done(config_check(WORDS("sid", "del", "fc00::1")));
	assert_refused(config_check(WORDS("route", "add", "::1/0", "policy", "p")), "bits set");
	assert_refused(config_check(WORDS("policy", "add", "a b", "segs", "fc00::1")), "spaces");
}

static void encode_has_two_forms(void **state)
{
	struct encode_words words;

	(void)state;
	assert_done(config_parse_encode(WORDS("mode", "encap", "segs", "fc00::1,fc00::2"), &words));
	assert_int_equal(words.path->mode, MODE_ENCAP);
	assert_int_equal(words.path->count, 2);
	assert_int_equal(words.path->segments[1].lo, 2);
	free(words.path);
	assert_done(config_parse_encode(WORDS("service", "fc00::7", "policy", "gold"), &words));
	assert_null(words.path);
	assert_string_equal(words.policy, "gold");
	assert_int_equal(words.service.lo, 7);
	assert_refused(config_parse_encode(WORDS("mode", "encap"), &words), "needs segs");
}

static void describe(void *out, const struct field *field)
{
	text_printf(out, "%s=", field->key);
	if (field->type == FIELD_LIST) {
		for (size_t i = 0; i < field->count; i++)
			text_printf(out, "<%s>", field->items[i]);
	} else if (field->type == FIELD_TEXT) {
		text_printf(out, "'%s'", field->text);
	} else {
		text_printf(out, "%u", field->number);
	}
	text_add(out, " ");
}

static void fields_are_typed(void **state)
{
	static const char *const rows[][2] = {
		{ "remote add fc00::1 node 12", "sid='fc00::1/128' flavors= node='12' " },
		{ "sid add fc00:0:1:: action End flavors usd,next-csid",
		  "sid='fc00:0:1::/48' action='End' flavors=<next-csid><usd> lblen=32 nflen=16 " },
		{ "load e0 edge", "dev='e0' mode='auto' edge=1 shared=0 " },
	};

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
		AUTO_FREE struct object *object = NULL;
		AUTO_TEXT struct text fields = { 0 };

		assert_done(config_parse_line(rows[i][0], &object));
		config_fields(object, describe, &fields);
		assert_string_equal(text_string(&fields), rows[i][1]);
	}
}

static void help_follows_the_tables(void **state)
{
	AUTO_TEXT struct text sid = { 0 }, remote = { 0 };

	(void)state;
	assert_done(config_help(KIND_SID, &sid));
	assert_done(config_help(KIND_REMOTE, &remote));
	assert_non_null(strstr(text_string(&sid), "  End.X nh6 ADDR [oif DEV]\n"));
	assert_non_null(strstr(text_string(&remote), "[node NAME]"));
	assert_null(strstr(text_string(&remote), "nh6"));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(lines_print_canonically_and_parse_back),
		cmocka_unit_test(bad_commands_name_their_cause),
		cmocka_unit_test(the_longest_path_fits_its_line),
		cmocka_unit_test(keys_select_and_delete),
		cmocka_unit_test(checking_needs_no_configuration),
		cmocka_unit_test(encode_has_two_forms),
		cmocka_unit_test(fields_are_typed),
		cmocka_unit_test(help_follows_the_tables),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
