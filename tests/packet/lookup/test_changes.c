/* A change takes effect although the caches hold the old answer, and counters outlive it. */
#include "../support/row.h"

#define SID "2001:db8:a::1"
#define NEXT "2001:db8:b::1"
#define OTHER "2001:db8:b::2"

#define END "sid add " SID " action End\n"
#define ROUTE "route add 198.51.100.0/24 policy p\n"

#define HOP .in = routed(SID, 64, 1, NEXT), .out = routed(NEXT, 63, 0, NEXT), .sids = { SID }
#define STEERED(first) \
	.in = customer4(64), .out = ip6(TUNNEL_SOURCE, first, 64, customer4(63)), .policy = "p"

static void a_sid_is_added_replaced_and_removed(void **state)
{
	(void)state;
	lab_apply("");
	CHECK_IGNORED(routed(SID, 64, 1, NEXT));
	lab_command("sid add " SID " action End");
	CHECK(HOP, .to = LINK_CORE);
	lab_command("sid replace " SID " action End.T table 100");
	CHECK(HOP, .to = LINK_SIDE);
	lab_apply("sid add " SID " action End.X nh6 fd00:1::2\n");
	CHECK(HOP, .to = LINK_EDGE);
	lab_command("sid del " SID);
	CHECK_IGNORED(routed(SID, 64, 1, NEXT));
}

static void a_policy_is_replaced_and_its_route_removed(void **state)
{
	(void)state;
	lab_apply("policy add p segs " NEXT "\n" ROUTE);
	CHECK(STEERED(NEXT), .to = LINK_CORE);
	lab_command("policy replace p segs " BEHIND_SIDE);
	CHECK(STEERED(BEHIND_SIDE), .to = LINK_SIDE);
	lab_apply("policy add p segs " NEXT "\n");
	CHECK_IGNORED(customer4(64));
}

static void describing_a_sid_compresses_the_policy(void **state)
{
	(void)state;
	lab_apply("policy add p segs 8000::1:1:0:0,8000::2:1:0:0\n" ROUTE);
	CHECK(.in = customer4(64), .to = LINK_CORE, .policy = "p",
	      .out = ip6(TUNNEL_SOURCE, "8000::1:1:0:0", 64,
			 srh(1, "8000::2:1:0:0", customer4(63))));
	lab_command("remote add 8000::1:1:0:0,8000::2:1:0:0 flavors coc lblen 64");
	CHECK(.in = customer4(64), .to = LINK_CORE, .policy = "p",
	      .out = ip6(TUNNEL_SOURCE, "8000::1:1:0:0", 64, srh(1, "::2:1", customer4(63))));
}

static void counters_stay_with_their_objects(void **state)
{
	struct tally tally;

	(void)state;
	lab_apply("");
	lab_apply(END "policy add p segs " NEXT "\n" ROUTE);
	CHECK(HOP, .to = LINK_CORE);
	CHECK(STEERED(NEXT), .to = LINK_CORE);
	lab_apply("sid add 2001:db8:a:: action End\n" END "policy add p segs " OTHER "\n" ROUTE);

	probe_tally(&tally);
	assert_int_equal(tally.counters[probe_sid_counter(SID)].packets, ROW_RUNS);
	assert_int_equal(tally.counters[probe_sid_counter(SID)].bytes, ROW_RUNS * (40 + 24 + 80));
	assert_int_equal(tally.counters[probe_path_counter("p")].packets, ROW_RUNS);
	assert_int_equal(tally.counters[probe_path_counter("p")].bytes, ROW_RUNS * (40 + 60));
	assert_int_equal(tally.counters[probe_sid_counter("2001:db8:a::")].packets, 0);
}

static void change_kernel(const char *lines)
{
	lab_ip(lines);
	lab_let_caches_expire();
}

static void kernel_routes_and_neighbours_are_followed(void **state)
{
	(void)state;
	lab_apply(END);
	CHECK(HOP, .to = LINK_CORE);
	change_kernel("route add " NEXT " via fd00:3::7\n");
	CHECK(HOP, .fate = VIA_NEIGHBOR);
	change_kernel("neighbor replace fd00:3::7 dev side3 lladdr 02:00:00:00:03:02\n");
	CHECK(HOP, .to = LINK_SIDE);
	change_kernel("neighbor del fd00:3::7 dev side3\n");
	CHECK(HOP, .fate = VIA_NEIGHBOR);
	change_kernel("route replace blackhole " NEXT "\n");
	CHECK_DROPPED(routed(SID, 64, 1, NEXT), REASON_BLACKHOLE);
	change_kernel("route del " NEXT "\n");
	CHECK(HOP, .to = LINK_CORE);
}

static void set_forwarding(const char *value)
{
	lab_sysctl("/proc/sys/net/ipv6/conf/all/forwarding", value);
	lab_let_caches_expire();
}

static void forwarding_can_be_switched_off(void **state)
{
	(void)state;
	lab_apply(END);
	CHECK(HOP, .to = LINK_CORE);
	set_forwarding("0");
	CHECK_DROPPED(routed(SID, 64, 1, NEXT), REASON_FORWARDING_OFF);
	set_forwarding("1");
	CHECK(HOP, .to = LINK_CORE);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_sid_is_added_replaced_and_removed),
		cmocka_unit_test(a_policy_is_replaced_and_its_route_removed),
		cmocka_unit_test(describing_a_sid_compresses_the_policy),
		cmocka_unit_test(counters_stay_with_their_objects),
		cmocka_unit_test(kernel_routes_and_neighbours_are_followed),
		cmocka_unit_test(forwarding_can_be_switched_off),
	};

	return cmocka_run_group_tests(tests, lab_create, lab_destroy);
}
