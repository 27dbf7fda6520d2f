/* The words for BGP and IS-IS, and the lines of what is learned. */
#include "../support/config_support.h"

static void lines_read_back_in_their_canonical_form(void **state)
{
	AUTO_MODEL struct model *model = model_of(
		"set ROUTER-ID 192.0.2.1 as 4200000000 c-flag OFF\n"
		"set system-id 0000.0000.00AB c-flag-node 0x8000 stale-time 5\n"
		"vpn add prefixes 10.0.0.0/8, fd00::/16 table 10 service fc00::4,fc00::6 \\\n"
		"  rd 192.0.2.1:5 import 65000:4000000000,70000:2,5l:3 export 1:1\n"
		"vpn add table main import 65000:1\n"
		"neighbor add 10.0.0.1 password a,b families l3vpn,sr-policy as 1 passive port 1179\n"
		"neighbor add FD00:0::1 as 2 holdtime 0 limit 10 local fd00::2 port 179\n"
		"locator add fc00:0:1::/48 metric 5 algorithm 128\n"
		"sid add fc00::1 action End.X nh6 fd00::1 adjacent 0000.0000.0002\n"
		"route add 10.0.0.0/8 policy bgp-5-fd00::1\n");

	(void)state;
	assert_dump(
		model,
		"set as 4200000000 router-id 192.0.2.1 system-id 0000.0000.00ab stale-time 5 c-flag off c-flag-node 0x8000\n"
		"sid add fc00::1/128 action End.X nh6 fd00::1 adjacent 0000.0000.0002\n"
		"route add 10.0.0.0/8 policy bgp-5-fd00::1\n"
		"locator add fc00:0:1::/48 algorithm 128 metric 5\n"
		"neighbor add fd00::1 as 2 local fd00::2 holdtime 0 limit 10\n"
		"neighbor add 10.0.0.1 as 1 port 1179 passive families sr-policy,l3vpn password a,b\n"
		"vpn add table 10 rd 192.0.2.1:5 import 65000:4000000000,70000:2,5L:3 export 1:1 service fc00::4,fc00::6 prefixes 10.0.0.0/8,fd00::/16\n"
		"vpn add table 254 import 65000:1\n");
}

/* RFC 4364, 4.2; RFC 4360, 4; RFC 5668, 2. */
static void tags_have_their_wire_form(void **state)
{
	AUTO_FREE struct object *object = NULL;
	const struct vpn *vpn;

	(void)state;
	assert_done(
		config_parse_line("vpn add table 1 rd 1.2.3.4:5 import 258:3,65536:7", &object));
	vpn = as_vpn(object);
	assert_memory_equal(vpn->rd.bytes, "\0\1\1\2\3\4\0\5", 8);
	assert_memory_equal(vpn->imports.items[0].bytes, "\0\2\1\2\0\0\0\3", 8);
	assert_memory_equal(vpn->imports.items[1].bytes, "\2\2\0\1\0\0\0\7", 8);
}

static void bad_words_are_refused(void **state)
{
	static const char *const rows[][2] = {
		{ "set as 23456", "AS_TRANS" },
		{ "set router-id 0.0.0.0", "unspecified" },
		{ "set system-id 0000.0000.001", "is not a system ID" },
		{ "set c-flag-node 0x4000", "is the O flag" },
		{ "set c-flag-end 3", "not a single bit" },
		{ "set sid-encoding-type 13", "is taken" },
		{ "locator add fc00::1/48", "bits set past its length" },
		{ "neighbor add 10.0.0.1", "needs as" },
		{ "neighbor add 10.0.0.0/8 as 1", "not an IPv4 or IPv6 address" },
		{ "neighbor add fe80::1 as 1", "link-local" },
		{ "neighbor add 10.0.0.1 as 1 local fd00::1", "address family" },
		{ "neighbor add 10.0.0.1 as 1 holdtime 2", "at least 3" },
		{ "neighbor add 10.0.0.1 as 1 families l2vpn", "l3vpn" },
		{ "vpn add table 1", "import, export or both" },
		{ "vpn add table 1 import 65000", "is not AS:N" },
		{ "vpn add table 1 import 70000:70000", "from 0 to 65535" },
		{ "vpn add table 1 export 1:1 prefixes 10.0.0.0/8",
		  "needs rd, export and service" },
		{ "vpn add table 1 import 1:1 service fc00::1,fc00::2,fc00::3", "the limit is 2" },
		{ "sid add fc00::1 action End adjacent 0000.0000.0002", "is for End.X" },
		{ "remote add fc00::1 origin bgp-ls", "by `run` alone" },
		{ "route add 10.0.0.0/8 policy bgp-5-FD00::1", "does not exist" },
		{ "route add dev eth0 policy bgp-5-fd00::1", "from BGP" },
	};

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
		AUTO_MODEL struct model *model = empty_model();

		assert_refused(read_string(model, rows[i][0]), rows[i][1]);
	}
}

static void no_error_quotes_a_password(void **state)
{
	static const char *const lines[] = {
		"neighbor add 10.0.0.1 as 1 password my hunter2",
		"neighbor add 10.0.0.1 as 1 password hunter2\xc3\xa9",
		"neighbor add 10.0.0.1 as 1 password hunter2 password hunter2",
		"neighbor del 10.0.0.1 password hunter2",
	};

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(lines); i++) {
		AUTO_MODEL struct model *model = empty_model();

		assert_refused(read_string(model, lines[i]), "password");
		assert_null(strstr(error_text(), "hunter2"));
	}
}

static void learn(struct model *model, const char *line)
{
	AUTO_FREE struct object *object = NULL;

	assert_done(config_parse_line(line, &object));
	assert_done(model_learn(model, object));
}

#define LEARNED_PATH                                                                          \
	"policy add bgp-1-fd00::1 path 7.1 segs fc00::1 mode encap.red encoding auto origin " \
	"bgp-sr-policy originator 65000:192.0.2.9 distinguisher 7"

static void what_is_learned_yields(void **state)
{
	AUTO_MODEL struct model *model = model_of("remote add fc00::/64 lblen 48\n");
	struct sid_directory directory = model_directory(model);
	const struct addr inside = { 0xfc00ULL << 48, 1 };

	(void)state;
	learn(model, "remote add fc00::/96 origin bgp-ls");
	learn(model, "remote add fc00::1 origin bgp-ls");
	learn(model, LEARNED_PATH);
	assert_int_equal(directory.find_sid(directory.data, inside, 0)->length, 64);
	assert_dump(model, "remote add fc00::/64 lblen 48 nflen 16\n"
			   "remote add fc00::1/128 origin bgp-ls\n" LEARNED_PATH "\n");

	assert_done(read_string(model, "remote flush\npolicy add bgp-1-fd00::1 segs fc00::2"));
	learn(model, LEARNED_PATH);
	assert_int_equal(directory.find_sid(directory.data, inside, 0)->length, 128);
	assert_dump(
		model,
		"remote add fc00::1/128 origin bgp-ls\n"
		"policy add bgp-1-fd00::1 path main segs fc00::2 mode encap.red encoding auto\n");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(lines_read_back_in_their_canonical_form),
		cmocka_unit_test(tags_have_their_wire_form),
		cmocka_unit_test(bad_words_are_refused),
		cmocka_unit_test(no_error_quotes_a_password),
		cmocka_unit_test(what_is_learned_yields),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
