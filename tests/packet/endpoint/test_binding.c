/* End.B6.Encaps and .Red (RFC 8986, 4.13 and 4.14), End.LBS and End.XLBS (RFC 9800, 7). */
#include "../support/row.h"

#define B6 "2001:db8:a::1"
#define B6_RED "2001:db8:a::2"
#define B6_ONE "2001:db8:a::3"
#define B6_LOCAL "2001:db8:a::4"
#define END_X "2001:db8:a::6"
#define B6_COC "2001:db8:0:a:1:1::"
#define B6_NEXT "2001:db8:100::"
#define S1 "2001:db8:b::1"
#define S2 "2001:db8:b::2"
#define LAST "2001:db8:c::1"

#define LBS_COC "2001:db8:0:a:1:2"
#define XLBS_COC "2001:db8:0:a:1:3"
#define LBS_COC16 "2001:db8:d:100"
#define LBS_NEXT "2001:db8:101"
#define XLBS_NEXT "2001:db8:102"

static int configure(void **state)
{
	lab_create(state);
	lab_apply("policy add two segs " S1 "," S2 "\n"
		  "policy add one segs " S1 "\n"
		  "policy add local segs " END_X "," S2 "\n"
		  "sid add " B6 " action End.B6.Encaps policy two\n"
		  "sid add " B6_RED " action End.B6.Encaps.Red policy two\n"
		  "sid add " B6_ONE " action End.B6.Encaps.Red policy one\n"
		  "sid add " B6_LOCAL " action End.B6.Encaps.Red policy local\n"
		  "sid add " END_X " action End.X nh6 fd00:3::2\n"
		  "sid add " B6_COC " action End.B6.Encaps.Red policy one flavors coc lblen 64\n"
		  "sid add " B6_NEXT " action End.B6.Encaps.Red policy one flavors next-csid\n"
		  "sid add " LBS_COC ":: action End.LBS block 8000:b::/48 flavors coc lblen 64\n"
		  "sid add " XLBS_COC ":: action End.XLBS block 3fff:0:0:b::/64 nh6 fd00:3::2"
		  " flavors coc,psp lblen 64\n"
		  "sid add " LBS_COC16 ":: action End.LBS block 8000:b:c000::/36"
		  " flavors coc16 lblen 48\n"
		  "sid add " LBS_NEXT ":: action End.LBS block 8000:b:c::/48 flavors next-csid\n"
		  "sid add " XLBS_NEXT ":: action End.XLBS block 3fff:b000::/20 nh6 fd00:3::2"
		  " flavors next-csid\n"
		  "remote add 8000:b:0:2:1::,8000:b:0:3:1:: flavors coc lblen 48\n"
		  "policy add swap segs " LBS_COC "::,8000:b:0:2:1::,8000:b:0:3:1::\n"
		  "route add 198.51.100.0/24 policy swap\n");
	return 0;
}

/* The fields of a row in which a binding SID turns @packet into @outer. */
#define BOUND(sid, name, packet, outer)                                                       \
	.in = (packet), .out = (outer), .to = LINK_CORE, .handed_on = true, .policy = (name), \
	.sids = { sid }, .sid_bytes = { (packet).length }

static struct packet to_s1(struct packet payload)
{
	return ip6(TUNNEL_SOURCE, S1, 64, payload);
}

static void a_binding_sid_advances_and_encapsulates(void **state)
{
	const struct packet inner = routed(LAST, 63, 0, LAST);

	(void)state;
	CHECK(BOUND(B6, "two", routed(B6, 64, 1, LAST), to_s1(srh(1, S2 " " S1, inner))));
	CHECK(BOUND(B6_RED, "two", routed(B6_RED, 64, 1, LAST), to_s1(srh(1, S2, inner))));
	CHECK(BOUND(B6_ONE, "one", routed(B6_ONE, 64, 1, LAST), to_s1(inner)));
	CHECK(BOUND(B6_ONE, "one", routed(B6_ONE, 2, 1, UNROUTED6),
		    to_s1(routed(UNROUTED6, 1, 0, UNROUTED6))));
	CHECK(BOUND(B6_ONE, "one", with_class(routed(B6_ONE, 64, 1, LAST), 0xb9),
		    with_class(to_s1(with_class(inner, 0xb9)), 0xb9)));
}

static void a_binding_sid_may_be_compressed(void **state)
{
	(void)state;
	CHECK(BOUND(B6_COC, "one", routed(B6_COC, 64, 1, "::2:1"),
		    to_s1(routed("2001:db8:0:a:2:1:0:3", 63, 0, "::2:1"))));
	CHECK(BOUND(B6_NEXT, "one", ip6(SENDER6, "2001:db8:100:200::", 64, udp(8)),
		    to_s1(ip6(SENDER6, "2001:db8:200::", 63, udp(8)))));
	CHECK(BOUND(B6_NEXT, "one", routed(B6_NEXT, 64, 1, LAST),
		    to_s1(routed(LAST, 63, 0, LAST))));
}

static void a_bound_policy_may_start_here(void **state)
{
	const struct packet in = routed(B6_LOCAL, 64, 1, LAST);

	(void)state;
	CHECK(.in = in, .out = ip6(TUNNEL_SOURCE, S2, 63, srh(0, S2, routed(LAST, 63, 0, LAST))),
	      .to = LINK_SIDE, .handed_on = true, .policy = "local", .sids = { B6_LOCAL, END_X },
	      .sid_bytes = { in.length });
}

static void a_binding_sid_checks_the_srh(void **state)
{
	(void)state;
	CHECK_TIME_EXCEEDED6(routed(B6, 1, 1, LAST));
	CHECK_PARAMETER_PROBLEM(routed(B6, 64, 2, LAST), REASON_BAD_SRH, 0, AT_SEGMENTS_LEFT);
	CHECK_PARAMETER_PROBLEM(routed(B6, 64, 0, LAST), REASON_UPPER_LAYER, 4, 64);
	CHECK(.in = routed(B6, 64, 1, "ff02::1"), .fate = DROPPED, .reason = REASON_BAD_ADDRESS,
	      .handed_on = true, .sids = { B6 });
}

static void too_big_for_the_binding_quotes_the_packet_as_it_arrived(void **state)
{
	const size_t mtu = 1500 - 40 - 40, fits = mtu - 40 - 24 - 8;
	const struct packet large = ip6(SENDER6, B6, 64, srh(1, LAST, udp(fits + 1)));

	(void)state;
	CHECK(BOUND(B6, "two", ip6(SENDER6, B6, 64, srh(1, LAST, udp(fits))),
		    to_s1(srh(1, S2 " " S1, ip6(SENDER6, LAST, 63, srh(0, LAST, udp(fits)))))));
	CHECK(.in = large, .fate = ANSWERED, .reason = REASON_TOO_BIG,
	      .out = router_error(2, 0, mtu, large), .sids = { B6 });
}

#define HOP(da, sl, next, next_sl, entries) \
	.in = routed(da, 64, sl, entries), .out = routed(next, 63, next_sl, entries), .sids = { da }

static void replace_csids_move_to_the_new_block(void **state)
{
	(void)state;
	CHECK(HOP(LBS_COC "::", 1, "8000:b:0:2:1::3", 0, "::3:1:2:1"), .to = LINK_CORE);
	CHECK(HOP(LBS_COC ":0:3", 0, "8000:b:0:3:1::2", 0, "::3:1:2:1"), .to = LINK_CORE);
	CHECK(HOP(LBS_COC16 "::", 1, "8000:b:c123:4000::7", 0, "::1234"), .to = LINK_CORE);
	CHECK(HOP(XLBS_COC "::", 1, "3fff::b:2:1:0:3", 0, "::3:1:2:1"), .to = LINK_SIDE);
	CHECK(.in = routed(XLBS_COC "::", 64, 1, "::2:1"), .to = LINK_SIDE,
	      .out = ip6(SENDER6, "3fff::b:2:1:0:3", 63, customer6(64)), .sids = { XLBS_COC "::" });
}

static void next_csids_move_to_the_new_block(void **state)
{
	(void)state;
	CHECK(HOP(LBS_NEXT ":200:300::", 1, "8000:b:c:200:300::", 1, LAST), .to = LINK_CORE);
	CHECK(HOP(XLBS_NEXT ":1234:5678::", 1, "3fff:b123:4567:8000::", 1, LAST), .to = LINK_SIDE);
	CHECK(.in = ip6(SENDER6, LBS_NEXT ":1:2:3:4:5", 64, udp(8)), .to = LINK_CORE,
	      .out = ip6(SENDER6, "8000:b:c:1:2:3:4:5", 63, udp(8)), .sids = { LBS_NEXT "::" });
}

static void a_whole_sid_keeps_its_block(void **state)
{
	(void)state;
	CHECK(HOP(LBS_COC ":0:3", 1, LAST, 0, LAST " ::2:1"), .to = LINK_CORE);
	CHECK(HOP(LBS_NEXT "::", 1, LAST, 0, LAST), .to = LINK_CORE);
	CHECK(HOP(XLBS_NEXT "::", 1, LAST, 0, LAST), .to = LINK_SIDE);
}

static void the_headend_continues_a_run_across_the_swap(void **state)
{
	(void)state;
	CHECK(.in = customer4(64), .to = LINK_CORE, .handed_on = true, .policy = "swap",
	      .out = ip6(TUNNEL_SOURCE, "8000:b:0:2:1::3", 63, srh(0, "::3:1:2:1", customer4(63))),
	      .sids = { LBS_COC "::" });
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_binding_sid_advances_and_encapsulates),
		cmocka_unit_test(a_binding_sid_may_be_compressed),
		cmocka_unit_test(a_bound_policy_may_start_here),
		cmocka_unit_test(a_binding_sid_checks_the_srh),
		cmocka_unit_test(too_big_for_the_binding_quotes_the_packet_as_it_arrived),
		cmocka_unit_test(replace_csids_move_to_the_new_block),
		cmocka_unit_test(next_csids_move_to_the_new_block),
		cmocka_unit_test(a_whole_sid_keeps_its_block),
		cmocka_unit_test(the_headend_continues_a_run_across_the_swap),
	};

	return cmocka_run_group_tests(tests, configure, lab_destroy);
}
