/* End.DX6, End.DX4, End.DT6, End.DT4 and End.DT46 (RFC 8986, 4.4 to 4.8). */
#include "../support/row.h"

#define DT4 "2001:db8:a::1"
#define DT6 "2001:db8:a::2"
#define DT46 "2001:db8:a::3"
#define DT4_TABLE "2001:db8:a::4"
#define DT6_TABLE "2001:db8:a::5"
#define DT46_TABLE "2001:db8:a::6"
#define DX4 "2001:db8:a::7"
#define DX6 "2001:db8:a::8"
#define DX4_UNRESOLVED "2001:db8:a::9"
#define DX6_LINK_LOCAL "2001:db8:a::a"
#define DX4_TC "2001:db8:a::b"

static const struct service {
	const char *sid;
	struct packet (*customer)(uint8_t ttl);
	enum link to;
} services[] = {
	{ DT4, customer4, LINK_CORE },	      { DT6, customer6, LINK_CORE },
	{ DT46, customer4, LINK_CORE },	      { DT46, customer6, LINK_CORE },
	{ DT4_TABLE, customer4, LINK_SIDE },  { DT6_TABLE, customer6, LINK_SIDE },
	{ DT46_TABLE, customer4, LINK_SIDE }, { DT46_TABLE, customer6, LINK_SIDE },
	{ DX4, customer4, LINK_EDGE },	      { DX6, customer6, LINK_EDGE },
};

static int configure(void **state)
{
	lab_create(state);
	lab_apply("sid add " DT4 " action End.DT4\n"
		  "sid add " DT6 " action End.DT6\n"
		  "sid add " DT46 " action End.DT46\n"
		  "sid add " DT4_TABLE " action End.DT4 table 100\n"
		  "sid add " DT6_TABLE " action End.DT6 table 100\n"
		  "sid add " DT46_TABLE " action End.DT46 vrftable 100\n"
		  "sid add " DX4 " action End.DX4 nh4 10.0.1.2\n"
		  "sid add " DX6 " action End.DX6 nh6 fd00:1::2\n"
		  "sid add " DX4_UNRESOLVED " action End.DX4 nh4 10.0.1.99 oif edge1\n"
		  "sid add " DX6_LINK_LOCAL " action End.DX6 nh6 fe80::2 oif edge1\n"
		  "sid add " DX4_TC " action End.DX4 nh4 10.0.4.2\n"
		  "sid add 2001:db8:0:a:1:1:: action End.DT46 lblen 64 nflen 32\n");
	return 0;
}

static struct packet tunnel(const char *sid, struct packet payload)
{
	return ip6(SENDER6, sid, 64, payload);
}

/* The fields of a row in which @sid turns @payload into @inner. */
#define DECAP(sid, payload, inner) .in = tunnel(sid, payload), .out = (inner), .sids = { sid }

/* VPP 2653: with no SRH, and with Segments Left 0. */
static void each_service_decapsulates(void **state)
{
	(void)state;
	for (const struct service *s = services; s < services + ARRAY_SIZE(services); s++) {
		struct packet last = options(IPPROTO_DSTOPTS, s->customer(255));

		CHECK(DECAP(s->sid, s->customer(64), s->customer(63)), .to = s->to);
		CHECK(DECAP(s->sid, srh(0, "::1 ::2", s->customer(2)), s->customer(1)),
		      .to = s->to);
		CHECK(DECAP(s->sid, options(IPPROTO_HOPOPTS, srh(0, s->sid, last)),
			    s->customer(254)),
		      .to = s->to);
	}
}

static void the_outer_hop_limit_does_not_matter(void **state)
{
	(void)state;
	CHECK(.in = ip6(SENDER6, DT4, 1, customer4(64)), .out = customer4(63), .to = LINK_CORE,
	      .sids = { DT4 });
}

static void the_index_is_ignored(void **state)
{
	(void)state;
	CHECK(DECAP("2001:db8:0:a:1:1:0:3", srh(0, "4:1:3:1:2:1:1:1", customer4(64)),
		    customer4(63)),
	      .to = LINK_CORE);
}

/* The classes and TTLs take the checksum through its carries. */
static void the_ipv4_checksum_stays_right(void **state)
{
	(void)state;
	for (int ttl = 2; ttl <= 255; ttl++)
		CHECK(DECAP(DT4, with_class(customer4(ttl), ttl & 0xfc),
			    with_class(customer4(ttl - 1), ttl & 0xfc)),
		      .to = LINK_CORE);
	CHECK(DECAP(DT4, with_ip4_options(customer4(64)), with_ip4_options(customer4(63))),
	      .to = LINK_CORE);
}

static void a_fixed_next_hop_needs_no_route(void **state)
{
	(void)state;
	CHECK(DECAP(DX4, ip4(SENDER4, UNROUTED4, 64, udp(8)), ip4(SENDER4, UNROUTED4, 63, udp(8))),
	      .to = LINK_EDGE);
	CHECK(DECAP(DX6, ip6(SENDER6, UNROUTED6, 64, udp(8)), ip6(SENDER6, UNROUTED6, 63, udp(8))),
	      .to = LINK_EDGE);
}

static void slow_next_hops_are_left_to_tc(void **state)
{
	(void)state;
	CHECK(DECAP(DX4_TC, customer4(64), customer4(63)), .to = LINK_TC, .handed_on = true);
	CHECK(DECAP(DX4_UNRESOLVED, customer4(64), customer4(63)), .fate = VIA_NEIGHBOR);
	CHECK(DECAP(DX6_LINK_LOCAL, customer6(64), customer6(63)), .fate = VIA_NEIGHBOR);
}

static void a_packet_for_the_router_is_delivered(void **state)
{
	struct packet inner4 = ip4(SENDER4, ROUTER4, 64, udp(8));
	struct packet inner6 = ip6(SENDER6, ROUTER6, 64, udp(8));

	(void)state;
	CHECK(DECAP(DT4, inner4, inner4), .fate = DELIVERED);
	CHECK(DECAP(DT6, srh(0, DT6, inner6), inner6), .fate = DELIVERED);
}

static void segments_must_not_be_left(void **state)
{
	(void)state;
	for (const struct service *s = services; s < services + ARRAY_SIZE(services); s++)
		CHECK_PARAMETER_PROBLEM(tunnel(s->sid, srh(1, RECEIVER6, s->customer(64))),
					REASON_SEGMENTS_LEFT, 0, AT_SEGMENTS_LEFT);
}

static void a_wrong_payload_is_a_parameter_problem(void **state)
{
	const struct packet packets[] = {
		tunnel(DT4, customer6(64)),
		tunnel(DX4, customer6(64)),
		tunnel(DT6, customer4(64)),
		tunnel(DX6, customer4(64)),
		tunnel(DT46, filler(IPPROTO_TCP, 20)),
		tunnel(DT46, filler(IPPROTO_ETHERNET, 60)),
	};

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(packets); i++)
		CHECK_PARAMETER_PROBLEM(packets[i], REASON_UPPER_LAYER, 4, 40);
	CHECK_PARAMETER_PROBLEM(tunnel(DT4, srh(0, DT4, customer6(64))), REASON_UPPER_LAYER, 4, 64);
}

static void a_malformed_inner_packet_is_dropped(void **state)
{
	(void)state;
	CHECK_DROPPED(tunnel(DT4, with_byte(customer4(64), 0, 0x65)), REASON_BAD_IP_HEADER);
	CHECK_DROPPED(tunnel(DT4, with_class(with_byte(customer4(64), 0, 0x44), 0)),
		      REASON_BAD_IP_HEADER);
	CHECK_DROPPED(tunnel(DT4, with_byte(customer4(64), 8, 65)), REASON_BAD_IP_HEADER);
	CHECK_DROPPED(tunnel(DT6, with_byte(customer6(64), 0, 0x40)), REASON_BAD_IP_HEADER);
	CHECK_DROPPED(tunnel(DT4, ip4(SENDER4, "127.0.0.1", 64, udp(8))), REASON_BAD_ADDRESS);
	CHECK_DROPPED(tunnel(DT6, ip6(SENDER6, "fe80::2", 64, udp(8))), REASON_BAD_ADDRESS);
}

/* The error is the inner packet's, and comes from the device that it was bound for. */
static void the_inner_ttl_runs_out(void **state)
{
	(void)state;
	CHECK(.in = tunnel(DT4, customer4(1)), .fate = ANSWERED, .reason = REASON_HOP_LIMIT,
	      .out = icmp4_error("10.0.2.1", 11, 0, 0, customer4(1)));
	CHECK(.in = tunnel(DT6, srh(0, DT6, customer6(1))), .fate = ANSWERED,
	      .reason = REASON_HOP_LIMIT, .out = icmp6_error("fd00:2::1", 3, 0, 0, customer6(1)));
}

static void a_missing_route_is_named(void **state)
{
	struct packet inner4 = ip4(SENDER4, UNROUTED4, 64, udp(8));
	struct packet inner6 = ip6(SENDER6, UNROUTED6, 64, udp(8));

	(void)state;
	CHECK(.in = tunnel(DT46, inner4), .fate = ANSWERED, .reason = REASON_NO_ROUTE,
	      .out = router_error(3, 0, 0, inner4));
	CHECK(.in = tunnel(DT46, inner6), .fate = ANSWERED, .reason = REASON_NO_ROUTE,
	      .out = router_error(1, 0, 0, inner6));
}

/* RFC 6040, figure 4: a row per inner codepoint, a column per outer one, and -1 for a drop. */
static void ecn_is_merged_and_the_inner_dscp_stays(void **state)
{
	static const int merged[4][4] = {
		{ 0, 0, 0, -1 }, { 1, 1, 1, 3 }, { 2, 1, 2, 3 }, { 3, 3, 3, 3 }
	};
	struct packet (*const customers[])(uint8_t) = { customer4, customer6 };

	(void)state;
	for (int i = 0; i < 2 * 4 * 4; i++) {
		int family = i / 16, inner = i / 4 % 4, outer = i % 4;
		struct packet in =
			with_class(tunnel(DT46, with_class(customers[family](64), 0x28 | inner)),
				   0xb8 | outer);

		if (merged[inner][outer] < 0)
			CHECK_DROPPED(in, REASON_ECN);
		else
			CHECK(.in = in,
			      .out = with_class(customers[family](63), 0x28 | merged[inner][outer]),
			      .to = LINK_CORE, .sids = { DT46 });
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(each_service_decapsulates),
		cmocka_unit_test(the_outer_hop_limit_does_not_matter),
		cmocka_unit_test(the_index_is_ignored),
		cmocka_unit_test(the_ipv4_checksum_stays_right),
		cmocka_unit_test(a_fixed_next_hop_needs_no_route),
		cmocka_unit_test(slow_next_hops_are_left_to_tc),
		cmocka_unit_test(a_packet_for_the_router_is_delivered),
		cmocka_unit_test(segments_must_not_be_left),
		cmocka_unit_test(a_wrong_payload_is_a_parameter_problem),
		cmocka_unit_test(a_malformed_inner_packet_is_dropped),
		cmocka_unit_test(the_inner_ttl_runs_out),
		cmocka_unit_test(a_missing_route_is_named),
		cmocka_unit_test(ecn_is_merged_and_the_inner_dscp_stays),
	};

	return cmocka_run_group_tests(tests, configure, lab_destroy);
}
