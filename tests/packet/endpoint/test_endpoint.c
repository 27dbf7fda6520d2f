/* End, End.X and End.T over whole SIDs (RFC 8986, 4.1 to 4.3), and where their packets go. */
#include "../support/row.h"

#define END "2001:db8:a::1"
#define END_2 "2001:db8:a::2"
#define END_X "2001:db8:a::3"
#define END_X_LINK_LOCAL "2001:db8:a::4"
#define END_X_UNRESOLVED "2001:db8:a::5"
#define END_T "2001:db8:a::6"
#define END_T_EMPTY "2001:db8:a::7"
#define NEXT "2001:db8:b::1"
#define LAST "2001:db8:c::1"
#define PATH LAST " " NEXT " " END

static int configure(void **state)
{
	lab_create(state);
	lab_apply("sid add " END "," END_2 " action End\n"
		  "sid add " END_X " action End.X nh6 fd00:3::2\n"
		  "sid add " END_X_LINK_LOCAL " action End.X nh6 fe80::2 oif side3\n"
		  "sid add " END_X_UNRESOLVED " action End.X nh6 fd00:3::99\n"
		  "sid add " END_T " action End.T table 100\n"
		  "sid add " END_T_EMPTY " action End.T table 101\n"
		  "sid add 2001:db8:a:1::/64 action End\n"
		  "sid add 2001:db8:a:1::7 action End.T table 100\n");
	return 0;
}

/* The fields of a row in which @sid passes a packet on to its last segment, @next. */
#define HOP(sid, next) \
	.in = routed(sid, 64, 1, next), .out = routed(next, 63, 0, next), .sids = { sid }

static void end_takes_the_next_segment(void **state)
{
	(void)state;
	CHECK(.in = routed(END, 64, 2, PATH), .out = routed(NEXT, 63, 1, PATH), .to = LINK_CORE,
	      .sids = { END });
	CHECK(.in = routed(END, 2, 1, PATH), .out = routed(LAST, 1, 0, PATH), .to = LINK_CORE,
	      .sids = { END });
	/* A reduced list. */
	CHECK(.in = routed(END, 255, 2, LAST " " NEXT), .out = routed(NEXT, 254, 1, LAST " " NEXT),
	      .to = LINK_CORE, .sids = { END });
}

static struct packet decorated(struct packet packet)
{
	packet = with_label(with_class(packet, 0xb9), 0xabcde);
	return with_byte(with_byte(packet, AT_FLAGS, 0x20), AT_TAG, 0x5a);
}

static void end_keeps_class_label_flags_and_tag(void **state)
{
	(void)state;
	CHECK(.in = decorated(routed(END, 64, 2, PATH)),
	      .out = decorated(routed(NEXT, 63, 1, PATH)), .to = LINK_CORE, .sids = { END });
}

static void end_keeps_options_and_tlvs(void **state)
{
	struct packet rest = options(IPPROTO_DSTOPTS, customer6(64));
	/* One entry, LAST, then a PadN TLV of 8 bytes. */
	const char *before = "000304010000000020010db8000c000000000000000000010406000000000000";
	const char *after = "000304000000000020010db8000c000000000000000000010406000000000000";

	(void)state;
	CHECK(.in = ip6(SENDER6, END, 64, options(IPPROTO_HOPOPTS, routing_header(before, rest))),
	      .out = ip6(SENDER6, LAST, 63, options(IPPROTO_HOPOPTS, routing_header(after, rest))),
	      .to = LINK_CORE, .sids = { END });
}

static void the_longest_prefix_wins(void **state)
{
	(void)state;
	CHECK(HOP("2001:db8:a:1::6", LAST), .to = LINK_CORE);
	CHECK(HOP("2001:db8:a:1::7", LAST), .to = LINK_SIDE);
}

static void end_x_uses_its_adjacency(void **state)
{
	(void)state;
	CHECK(HOP(END_X, LAST), .to = LINK_SIDE);
	CHECK(HOP(END_X, UNROUTED6), .to = LINK_SIDE);
	CHECK(HOP(END_X, END), .to = LINK_SIDE);
	CHECK(HOP(END_X_LINK_LOCAL, LAST), .fate = VIA_NEIGHBOR);
	CHECK(HOP(END_X_UNRESOLVED, LAST), .fate = VIA_NEIGHBOR);
}

static void end_t_uses_only_its_table(void **state)
{
	(void)state;
	CHECK(HOP(END, LAST), .to = LINK_CORE);
	CHECK(HOP(END_T, LAST), .to = LINK_SIDE);
	CHECK_ICMP(routed(END_T, 64, 1, "8000::1"), REASON_NO_ROUTE, 1, 0, 0);
	CHECK_ICMP(routed(END_T_EMPTY, 64, 1, LAST), REASON_NO_ROUTE, 1, 0, 0);
}

static void every_kind_of_egress_is_reached(void **state)
{
	(void)state;
	CHECK(HOP(END, BEHIND_SIDE), .to = LINK_SIDE);
	CHECK(HOP(END, BEHIND_LINK_LOCAL), .to = LINK_SIDE);
	CHECK(HOP(END, SENDER6), .to = LINK_IN);
	CHECK(HOP(END, BEHIND_TC), .to = LINK_TC, .handed_on = true);
	CHECK(HOP(END, BEHIND_BARE), .to = LINK_BARE, .handed_on = true);
	CHECK(HOP(END, BEHIND_UNRESOLVED), .fate = VIA_NEIGHBOR);
}

static void a_missing_route_is_named(void **state)
{
	(void)state;
	CHECK_ICMP(routed(END, 64, 1, UNROUTED6), REASON_NO_ROUTE, 1, 0, 0);
	CHECK_ICMP(routed(END, 64, 1, UNREACHABLE), REASON_NO_ROUTE, 1, 0, 0);
	CHECK_DROPPED(routed(END, 64, 1, BLACKHOLED), REASON_BLACKHOLE);
}

static void unroutable_addresses_are_dropped(void **state)
{
	static const char *const addresses[] = { "ff02::1", "fe80::2", "::", "::1" };

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(addresses); i++) {
		CHECK_DROPPED(routed(END, 64, 1, addresses[i]), REASON_BAD_ADDRESS);
		CHECK_DROPPED(ip6(addresses[i], END, 64, srh(1, LAST, udp(8))), REASON_BAD_ADDRESS);
	}
}

static void consecutive_local_sids_all_run(void **state)
{
	(void)state;
	CHECK(.in = routed(END, 64, 3, LAST " " END_X " " END_2),
	      .out = routed(LAST, 61, 0, LAST " " END_X " " END_2), .to = LINK_SIDE,
	      .handed_on = true, .sids = { END, END_2, END_X });
}

static void a_finished_srh_is_removed_for_local_delivery(void **state)
{
	(void)state;
	CHECK(.in = ip6(SENDER6, END, 64, srh(1, ROUTER6, udp(32))), .fate = DELIVERED,
	      .out = ip6(SENDER6, ROUTER6, 63, udp(32)), .sids = { END });
}

static void the_hop_limit_runs_out(void **state)
{
	(void)state;
	CHECK_TIME_EXCEEDED6(routed(END, 1, 2, PATH));
	CHECK_TIME_EXCEEDED6(routed(END, 0, 2, PATH));
	CHECK_TIME_EXCEEDED6(routed(END_X, 1, 2, PATH));
	CHECK_TIME_EXCEEDED6(routed(END_T, 1, 2, PATH));
	/* It is checked before the list. */
	CHECK_TIME_EXCEEDED6(routed(END, 1, 4, PATH));
}

static void a_list_out_of_bounds_is_a_parameter_problem(void **state)
{
	const struct packet packets[] = {
		routed(END, 64, 4, PATH),
		routed(END_X, 64, 255, PATH),
		routed(END_T, 64, 1, ""),
		with_byte(routed(END, 64, 2, PATH), AT_LAST_ENTRY, 3),
		with_byte(routed(END, 64, 2, PATH), AT_LAST_ENTRY, 0),
		with_byte(routed(END, 64, 3, LAST), AT_LAST_ENTRY, 3),
	};

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(packets); i++)
		CHECK_PARAMETER_PROBLEM(packets[i], REASON_BAD_SRH, 0, AT_SEGMENTS_LEFT);
	CHECK_PARAMETER_PROBLEM(
		ip6(SENDER6, END, 64, options(IPPROTO_HOPOPTS, srh(4, PATH, udp(8)))),
		REASON_BAD_SRH, 0, AT_SEGMENTS_LEFT + 8);
}

static void another_routing_type_is_a_parameter_problem(void **state)
{
	(void)state;
	CHECK_PARAMETER_PROBLEM(with_byte(routed(END, 64, 2, PATH), AT_ROUTING_TYPE, 0),
				REASON_ROUTING_TYPE, 0, AT_ROUTING_TYPE);
}

/* RFC 8986, 4.1.1 */
static void end_accepts_no_tunnel_as_the_last_segment(void **state)
{
	(void)state;
	CHECK_PARAMETER_PROBLEM(routed(END, 64, 0, PATH), REASON_UPPER_LAYER, 4, 40 + 8 + 3 * 16);
	CHECK_PARAMETER_PROBLEM(ip6(SENDER6, END_X, 64, customer4(64)), REASON_UPPER_LAYER, 4, 40);
}

static void the_next_link_limits_the_size(void **state)
{
	const size_t fits = 1500 - 40 - 24 - 8;

	(void)state;
	CHECK(.in = ip6(SENDER6, END, 64, srh(1, LAST, udp(fits))),
	      .out = ip6(SENDER6, LAST, 63, srh(0, LAST, udp(fits))), .to = LINK_CORE,
	      .sids = { END });
	CHECK_ICMP(ip6(SENDER6, END, 64, srh(1, LAST, udp(fits + 1))), REASON_TOO_BIG, 2, 0, 1500);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(end_takes_the_next_segment),
		cmocka_unit_test(end_keeps_class_label_flags_and_tag),
		cmocka_unit_test(end_keeps_options_and_tlvs),
		cmocka_unit_test(the_longest_prefix_wins),
		cmocka_unit_test(end_x_uses_its_adjacency),
		cmocka_unit_test(end_t_uses_only_its_table),
		cmocka_unit_test(every_kind_of_egress_is_reached),
		cmocka_unit_test(a_missing_route_is_named),
		cmocka_unit_test(unroutable_addresses_are_dropped),
		cmocka_unit_test(consecutive_local_sids_all_run),
		cmocka_unit_test(a_finished_srh_is_removed_for_local_delivery),
		cmocka_unit_test(the_hop_limit_runs_out),
		cmocka_unit_test(a_list_out_of_bounds_is_a_parameter_problem),
		cmocka_unit_test(another_routing_type_is_a_parameter_problem),
		cmocka_unit_test(end_accepts_no_tunnel_as_the_last_segment),
		cmocka_unit_test(the_next_link_limits_the_size),
	};

	return cmocka_run_group_tests(tests, configure, lab_destroy);
}
