/* REPLACE-CSID (RFC 9800, 4.2). A packed entry is written as an address, with slot 0 first. */
#include "../support/row.h"

#define B32 "2001:db8:0:a:"
#define B16 "2001:db8:b:"
#define LAST "2001:db8:c::1"

#define FULL32 "5:1:4:1:3:1:2:1"
#define HALF32 "0:0:0:0:3:1:2:1"
#define FULL16 "900:800:700:600:500:400:300:200"

static int configure(void **state)
{
	lab_create(state);
	lab_apply("sid add " B32 "1:1:: action End flavors coc lblen 64\n"
		  "sid add " B32 "1:2:: action End.X nh6 fd00:3::2 flavors coc lblen 64\n"
		  "sid add " B32 "1:3:: action End.T table 100 flavors coc lblen 64\n"
		  "sid add " B32 "1:4:: action End lblen 64 nflen 32\n"
		  "sid add " B16 "100:: action End flavors coc16 lblen 48\n"
		  "sid add " B16 "101:: action End.X nh6 fd00:3::2 flavors coc16 lblen 48\n"
		  "sid add " B16 "102:: action End.T table 100 flavors coc16 lblen 48\n"
		  "sid add 2001:db8:d:f000:1000:1000:: action End flavors coc lblen 52\n"
		  "sid add 2001:db8:e:abc1:2340:: action End flavors coc16 lblen 60\n"
		  "sid add 2001:db8:f::ffff:0:4 action End flavors coc lblen 94\n"
		  "sid add 2001:db8:10::fff8:8 action End flavors coc16 lblen 109\n");
	return 0;
}

struct hop {
	const char *entries;
	const char *da;
	uint8_t sl;
	const char *next_da;
	uint8_t next_sl;
	enum link to;
};

static void check_hops(const struct hop *hops, size_t count)
{
	for (const struct hop *hop = hops; hop < hops + count; hop++)
		CHECK(.in = routed(hop->da, 64, hop->sl, hop->entries),
		      .out = routed(hop->next_da, 63, hop->next_sl, hop->entries), .to = hop->to,
		      .sids = { hop->da });
}

static void every_slot_of_32_bits_is_read(void **state)
{
	static const struct hop hops[] = {
		{ LAST " " FULL32, B32 "1:1::", 2, B32 "2:1:0:3", 1, LINK_CORE },
		{ LAST " " FULL32, B32 "1:1:0:3", 1, B32 "3:1:0:2", 1, LINK_CORE },
		{ LAST " " FULL32, B32 "1:1:0:2", 1, B32 "4:1:0:1", 1, LINK_CORE },
		{ LAST " " FULL32, B32 "1:1:0:1", 1, B32 "5:1::", 1, LINK_CORE },
		{ "0:0:0:0:0:0:6:1 " FULL32, B32 "1:1::", 1, B32 "6:1:0:3", 0, LINK_CORE },
		/* Segments Left is 0, but the list is not finished. */
		{ FULL32, B32 "1:1:0:1", 0, B32 "5:1::", 0, LINK_CORE },
	};

	(void)state;
	check_hops(hops, ARRAY_SIZE(hops));
}

static void every_slot_of_16_bits_is_read(void **state)
{
	static const struct hop hops[] = {
		{ FULL16, B16 "100::", 1, B16 "200::7", 0, LINK_CORE },
		{ FULL16, B16 "100::7", 0, B16 "300::6", 0, LINK_CORE },
		{ FULL16, B16 "100::6", 0, B16 "400::5", 0, LINK_CORE },
		{ FULL16, B16 "100::5", 0, B16 "500::4", 0, LINK_CORE },
		{ FULL16, B16 "100::4", 0, B16 "600::3", 0, LINK_CORE },
		{ FULL16, B16 "100::3", 0, B16 "700::2", 0, LINK_CORE },
		{ FULL16, B16 "100::2", 0, B16 "800::1", 0, LINK_CORE },
		{ FULL16, B16 "100::1", 0, B16 "900::", 0, LINK_CORE },
	};

	(void)state;
	check_hops(hops, ARRAY_SIZE(hops));
}

static void an_empty_slot_leads_to_a_whole_sid(void **state)
{
	static const struct hop hops[] = {
		{ LAST " " HALF32, B32 "1:1:0:2", 1, LAST, 0, LINK_CORE },
		{ LAST " ::300:200", B16 "100::6", 1, LAST, 0, LINK_CORE },
		{ LAST " " HALF32, B32 "1:2:0:2", 1, LAST, 0, LINK_SIDE },
	};

	(void)state;
	check_hops(hops, ARRAY_SIZE(hops));
}

static void end_x_and_end_t_choose_the_link(void **state)
{
	static const struct hop hops[] = {
		{ FULL32, B32 "1:2::", 1, B32 "2:1:0:3", 0, LINK_SIDE },
		{ FULL32, B32 "1:3:0:3", 0, B32 "3:1:0:2", 0, LINK_SIDE },
		{ FULL16, B16 "101::", 1, B16 "200::7", 0, LINK_SIDE },
		{ FULL16, B16 "102::7", 0, B16 "300::6", 0, LINK_SIDE },
	};

	(void)state;
	check_hops(hops, ARRAY_SIZE(hops));
}

static void only_the_csid_and_the_index_change(void **state)
{
	static const struct hop hops[] = {
		{ FULL32, B32 "1:1:ffff:fffe", 0, B32 "4:1:ffff:fffd", 0, LINK_CORE },
		{ FULL16, B16 "100:a:b:c:fff8", 1, B16 "200:a:b:c:ffff", 0, LINK_CORE },
	};

	(void)state;
	check_hops(hops, ARRAY_SIZE(hops));
}

static void a_sid_without_the_flavour_ignores_the_index(void **state)
{
	static const struct hop hop = { LAST " " FULL32, B32 "1:4:0:2", 1, LAST, 0, LINK_CORE };

	(void)state;
	check_hops(&hop, 1);
}

static void blocks_need_not_be_whole_bytes(void **state)
{
	static const struct hop hops[] = {
		/* 52, 60, 94 and 109 bits */
		{ "::89ab:cdef", "2001:db8:d:f000:1000:1000::", 1, "2001:db8:d:f89a:bcde:f000:0:3",
		  0, LINK_CORE },
		{ "::9876", "2001:db8:e:abc1:2340::", 1, "2001:db8:e:abc9:8760::7", 0, LINK_CORE },
		{ "::4000:3", "2001:db8:f::ffff:0:4", 1, "2001:db8:f::fffd:0:f", 0, LINK_CORE },
		{ "::8001", "2001:db8:10::fff8:8", 1, "2001:db8:10::fffc:f", 0, LINK_CORE },
	};

	(void)state;
	check_hops(hops, ARRAY_SIZE(hops));
}

static void consecutive_local_csids_all_run(void **state)
{
	(void)state;
	CHECK(.in = routed(B32 "1:1::", 64, 1, "::2:1:1:2"),
	      .out = routed(B32 "2:1:0:2", 62, 0, "::2:1:1:2"), .to = LINK_SIDE, .fast = true,
	      .sids = { B32 "1:1::", B32 "1:2::" });
}

static void a_finished_list_leads_to_the_next_header(void **state)
{
	const struct packet packets[] = {
		routed(B32 "1:1::", 64, 0, FULL32),
		routed(B32 "1:1:0:2", 64, 0, HALF32),
		routed(B16 "100::6", 64, 0, "::300:200"),
		/* That test comes before the others. */
		routed(B32 "1:1:0:2", 1, 0, HALF32),
		with_byte(routed(B32 "1:1::", 64, 0, FULL32), AT_LAST_ENTRY, 9),
	};

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(packets); i++)
		CHECK_PARAMETER_PROBLEM(packets[i], REASON_UPPER_LAYER, 4, 40 + 8 + 16);
	CHECK_PARAMETER_PROBLEM(ip6(SENDER6, B32 "1:1:0:3", 64, customer6(64)), REASON_UPPER_LAYER,
				4, 40);
}

static void the_hop_limit_runs_out(void **state)
{
	(void)state;
	CHECK_TIME_EXCEEDED6(routed(B32 "1:1::", 1, 1, FULL32));
	CHECK_TIME_EXCEEDED6(routed(B32 "1:2:0:3", 1, 0, FULL32));
	CHECK_TIME_EXCEEDED6(routed(B32 "1:1:0:2", 0, 1, LAST " " HALF32));
	CHECK_TIME_EXCEEDED6(routed(B16 "100::7", 1, 0, FULL16));
	/* It is checked before the list. */
	CHECK_TIME_EXCEEDED6(routed(B32 "1:1::", 1, 9, FULL32));
	CHECK(.in = routed(B32 "1:1::", 2, 1, FULL32), .out = routed(B32 "2:1:0:3", 1, 0, FULL32),
	      .to = LINK_CORE, .sids = { B32 "1:1::" });
}

static void a_list_out_of_bounds_is_a_parameter_problem(void **state)
{
	const struct packet packets[] = {
		/* Segments Left may pass Last Entry by one, and only with index 0. */
		routed(B32 "1:1::", 64, 2, FULL32),
		routed(B32 "1:1:0:1", 64, 1, FULL32),
		routed(B16 "100::", 64, 2, FULL16),
		routed(B16 "100::4", 64, 1, FULL16),
		routed(B32 "1:1:0:3", 64, 255, FULL32),
		with_byte(routed(B32 "1:1::", 64, 1, FULL32), AT_LAST_ENTRY, 1),
		with_byte(routed(B16 "100::7", 64, 0, FULL16), AT_LAST_ENTRY, 255),
		/* There is no L[0], and zeros lie where its slot would be. */
		ip6(SENDER6, B32 "1:1:0:2", 64, srh(0, "", ip6("::", "::", 0, filler(0, 0)))),
		ip6(SENDER6, B32 "1:1:0:2", 64, srh(0, "", filler(IPPROTO_NONE, 0))),
	};

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(packets); i++)
		CHECK_PARAMETER_PROBLEM(packets[i], REASON_BAD_SRH, 0, AT_SEGMENTS_LEFT);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(every_slot_of_32_bits_is_read),
		cmocka_unit_test(every_slot_of_16_bits_is_read),
		cmocka_unit_test(an_empty_slot_leads_to_a_whole_sid),
		cmocka_unit_test(end_x_and_end_t_choose_the_link),
		cmocka_unit_test(only_the_csid_and_the_index_change),
		cmocka_unit_test(a_sid_without_the_flavour_ignores_the_index),
		cmocka_unit_test(blocks_need_not_be_whole_bytes),
		cmocka_unit_test(consecutive_local_csids_all_run),
		cmocka_unit_test(a_finished_list_leads_to_the_next_header),
		cmocka_unit_test(the_hop_limit_runs_out),
		cmocka_unit_test(a_list_out_of_bounds_is_a_parameter_problem),
	};

	return cmocka_run_group_tests(tests, configure, lab_destroy);
}
