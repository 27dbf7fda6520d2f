/*
 * Ordinary packets take the fast path, and it treats the odd one among them as the slow path does.
 */
#include <linux/bpf.h>
#include <linux/pkt_cls.h>
#include <string.h>

#include "../support/row.h"

#define END "2001:db8:a::1"
#define END_PSP "2001:db8:a::2"
#define END_X "2001:db8:a::3"
#define END_T "2001:db8:a::4"
#define DT46 "2001:db8:a::5"
#define DT46_TABLE "2001:db8:a::6"
#define DX4 "2001:db8:a::7"
#define COC "2001:db8:0:a:"
#define COC16 "2001:db8:0:b:"
#define USID "bbbb:bbbb:"
#define NEXT "2001:db8:c::1"
#define STEERED4 "203.0.113.9"
#define STEERED6 "2001:db8:dddd::1"

static const char sids[] = "sid add " END " action End\n"
			   "sid add " END_PSP " action End flavors psp\n"
			   "sid add " END_X " action End.X nh6 fd00:3::2\n"
			   "sid add " END_T " action End.T table 100\n"
			   "sid add " DT46 " action End.DT46\n"
			   "sid add " DT46_TABLE " action End.DT46 table 100\n"
			   "sid add " DX4 " action End.DX4 nh4 10.0.1.2\n"
			   "sid add " COC "1:1:: action End flavors coc lblen 64\n"
			   "sid add " COC16 "1:: action End flavors coc16 lblen 64\n"
			   "sid add " USID "100:: action End flavors next-csid\n"
			   "sid add " USID "200:e001::/64 action End flavors next-csid\n"
			   "sid add " USID "e001:: action End.X nh6 fd00:3::2 flavors next-csid\n"
			   "sid add " USID "e002::/48 action End.DT46 table 100\n";

static const char routes[] = "route add " STEERED4 " policy p\n"
			     "route add " STEERED6 " policy p\n";

static void steer(const char *policy)
{
	char lines[4096];

	assert_in_range(snprintf(lines, sizeof(lines), "%s%s%s\n", sids, routes, policy), 0,
			sizeof(lines) - 1);
	lab_apply(lines);
}

static int configure(void **state)
{
	lab_create(state);
	steer("policy add p segs " NEXT);
	return 0;
}

static struct packet bare(const char *to, uint8_t hop_limit, struct packet payload)
{
	return ip6(SENDER6, to, hop_limit, payload);
}

#define CHECK_FAST(...) CHECK(.fast = true, __VA_ARGS__)

static void every_common_step_is_fast(void **state)
{
	const struct packet payload = customer6(64);

	(void)state;
	CHECK_FAST(.in = routed(END, 64, 1, NEXT), .out = routed(NEXT, 63, 0, NEXT),
		   .to = LINK_CORE, .sids = { END });
	CHECK_FAST(.in = routed(END_PSP, 64, 1, NEXT), .out = bare(NEXT, 63, payload),
		   .to = LINK_CORE, .sids = { END_PSP });
	CHECK_FAST(.in = routed(END_X, 64, 1, NEXT), .out = routed(NEXT, 63, 0, NEXT),
		   .to = LINK_SIDE, .sids = { END_X });
	CHECK_FAST(.in = routed(END_T, 64, 1, NEXT), .out = routed(NEXT, 63, 0, NEXT),
		   .to = LINK_SIDE, .sids = { END_T });
	CHECK_FAST(.in = routed(COC "1:1::", 64, 1, "::2:1"),
		   .out = routed(COC "2:1:0:3", 63, 0, "::2:1"), .to = LINK_CORE,
		   .sids = { COC "1:1::" });
	CHECK_FAST(.in = routed(COC16 "1::", 64, 1, "::2"),
		   .out = routed(COC16 "2::7", 63, 0, "::2"), .to = LINK_CORE,
		   .sids = { COC16 "1::" });
	CHECK_FAST(.in = bare(USID "100:300::", 64, payload),
		   .out = bare(USID "300::", 63, payload), .to = LINK_CORE,
		   .sids = { USID "100::" });
	CHECK_FAST(.in = bare(USID "200:e001:300::", 64, payload),
		   .out = bare(USID "300::", 63, payload), .to = LINK_CORE,
		   .sids = { USID "200:e001::" });
}

/* RFC 9800, 5.3 */
static void a_ua_or_udt_may_follow_a_un(void **state)
{
	const struct packet expiring = bare(USID "100:e001:300::", 2, customer6(64));

	(void)state;
	CHECK_FAST(.in = bare(USID "100:e001:300::", 64, customer6(64)),
		   .out = bare(USID "300::", 62, customer6(64)), .to = LINK_SIDE,
		   .sids = { USID "100::", USID "e001::" });
	CHECK(.in = expiring, .fate = ANSWERED, .reason = REASON_HOP_LIMIT,
	      .out = router_error(3, 0, 0, expiring), .sids = { USID "100::" });
	CHECK_FAST(.in = routed(USID "100:e001::", 64, 1, NEXT), .out = routed(NEXT, 62, 0, NEXT),
		   .to = LINK_SIDE, .sids = { USID "100::", USID "e001::" });
	CHECK_FAST(.in = bare(USID "100:e002::", 64, customer4(64)), .out = customer4(63),
		   .to = LINK_SIDE, .sids = { USID "100::", USID "e002::" });
	CHECK(.in = bare(USID "100:e002::", 64, with_byte(customer4(64), 10, 0)), .fate = DROPPED,
	      .reason = REASON_BAD_IP_HEADER, .sids = { USID "100::" });
}

static void xdp_undoes_its_step_before_it_hands_on(void **state)
{
	(void)state;
	CHECK(.in = routed(END, 64, 2, BEHIND_TC " " END),
	      .out = routed(BEHIND_TC, 62, 0, BEHIND_TC " " END), .to = LINK_TC, .handed_on = true,
	      .sids = { END, END });
}

static void decapsulation_is_fast(void **state)
{
	struct packet (*const customers[])(uint8_t) = { customer4, customer6 };

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(customers); i++) {
		const struct packet in = customers[i](64), out = customers[i](63);

		CHECK_FAST(.in = bare(DT46, 64, in), .out = out, .to = LINK_CORE, .sids = { DT46 });
		CHECK_FAST(.in = bare(DT46_TABLE, 64, srh(0, DT46_TABLE, in)), .padding = 7,
			   .out = out, .to = LINK_SIDE, .sids = { DT46_TABLE });
		CHECK(.in = with_class(bare(DT46, 64, in), 3), .fate = DROPPED,
		      .reason = REASON_ECN);
		CHECK(.in = with_class(bare(DT46, 64, with_class(in, 2)), 3),
		      .out = with_class(out, 3), .to = LINK_CORE, .sids = { DT46 });
	}
	CHECK_FAST(.in = bare(DX4, 64, customer4(64)), .out = customer4(63), .to = LINK_EDGE,
		   .sids = { DX4 });
}

/* The cache's key has no source, so it cannot be the cache that refuses these. */
static void a_cached_destination_takes_no_unroutable_source(void **state)
{
	static const char *const sources6[] = { "::", "::1", "fe80::1", "febf::1", "ff02::1" };
	static const char *const sources4[] = { "0.1.2.3", "127.0.0.1", "224.0.0.1",
						"255.255.255.255" };

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(sources6); i++) {
		every_common_step_is_fast(state);
		CHECK_DROPPED(ip6(sources6[i], END, 64, srh(1, NEXT, customer6(64))),
			      REASON_BAD_ADDRESS);
		decapsulation_is_fast(state);
		CHECK_DROPPED(bare(DT46, 64, ip6(sources6[i], RECEIVER6, 64, udp(8))),
			      REASON_BAD_ADDRESS);
		CHECK_IGNORED(ip6(sources6[i], STEERED6, 64, udp(8)));
	}
	for (size_t i = 0; i < ARRAY_SIZE(sources4); i++) {
		decapsulation_is_fast(state);
		CHECK_DROPPED(bare(DT46, 64, ip4(sources4[i], RECEIVER4, 64, udp(8))),
			      REASON_BAD_ADDRESS);
		CHECK_IGNORED(ip4(sources4[i], STEERED4, 64, udp(8)));
	}
}

static void check_steered(const char *first, uint8_t sl, const char *entries)
{
	const struct packet in[] = { ip4(SENDER4, STEERED4, 64, udp(0)),
				     bare(STEERED6, 64, udp(99)) };
	const struct packet out[] = { ip4(SENDER4, STEERED4, 63, udp(0)),
				      bare(STEERED6, 63, udp(99)) };

	for (size_t i = 0; i < ARRAY_SIZE(in); i++)
		CHECK_FAST(.in = in[i], .padding = i ? 0 : 18, .to = LINK_CORE, .policy = "p",
			   .out = ip6(TUNNEL_SOURCE, first, 64,
				      entries ? srh(sl, entries, out[i]) : out[i]));
}

/* Up to what the headroom of an XDP test run takes. */
static void a_headend_is_fast_with_headers_of_each_length(void **state)
{
	char segments[1024] = NEXT, entries[1024] = "", policy[1100], longer[1100];

	(void)state;
	check_steered(NEXT, 0, NULL);
	for (int count = 1; count <= 9; count++) {
		snprintf(strchr(segments, 0), 32, ",2001:db8:b::%d", count);
		snprintf(longer, sizeof(longer), "2001:db8:b::%d%s%s", count, *entries ? " " : "",
			 entries);
		memcpy(entries, longer, sizeof(entries));
		snprintf(policy, sizeof(policy), "policy add p segs %s", segments);
		steer(policy);
		check_steered(NEXT, count, entries);
	}
}

static void a_policy_with_a_standby_is_fast(void **state)
{
	(void)state;
	steer("policy add p segs " NEXT " sbfd 7 endpoint 2001:db8:c::9\n"
	      "policy add p path standby segs " BEHIND_SIDE " preference 50");
	check_steered(NEXT, 0, NULL);
}

static __u64 match_misses(void)
{
	struct tally tally;

	probe_tally(&tally);
	return tally.stats.events[EVENT_MATCH_MISSES];
}

static void pass_foreign(int number)
{
	char to6[INET6_ADDRSTRLEN], to4[INET_ADDRSTRLEN];

	snprintf(to6, sizeof(to6), "2001:db8:eeee::%x", number);
	snprintf(to4, sizeof(to4), "198.51.100.%d", number);
	for (int i = 0; i < 4; i++) {
		const struct row row = { .in = i % 2 ? bare(to6, 64, udp(8))
						     : ip4(SENDER4, to4, 64, udp(8)) };
		struct packet frame = row_frame(&row);

		assert_int_equal(
			probe_run(i < 2 ? HOOK_XDP : HOOK_TC, link_ifindex(LINK_IN), &frame),
			i < 2 ? XDP_PASS : TC_ACT_UNSPEC);
	}
}

static void a_transit_node_passes_foreign_traffic_without_a_lookup(void **state)
{
	__u64 misses;

	(void)state;
	lab_apply("sid add " END "," END_PSP " action End\n");
	probe_hold_clock(true);
	pass_foreign(1);
	misses = match_misses();
	for (int number = 2; number < 100; number++)
		pass_foreign(number);
	assert_int_equal(match_misses(), misses);

	lab_command("sid add 2001:db8:eeee::/64 action End");
	CHECK_FAST(.in = routed(RECEIVER6, 64, 1, NEXT), .out = routed(NEXT, 63, 0, NEXT),
		   .to = LINK_CORE, .sids = { RECEIVER6 });
	lab_command("remote add bbbb::1");
	CHECK(.in = bare("bbbb::1", 64, udp(8)), .from = LINK_EDGE, .fate = DROPPED,
	      .reason = REASON_EDGE_FILTER);
}

static void forwarding_changes_nothing_that_cpus_share(void **state)
{
	__u64 before;

	steer("policy add p segs " NEXT);
	check_steered(NEXT, 0, NULL); /* the first packets after a `load` take the census */
	probe_empty_caches();
	check_steered(NEXT, 0, NULL);
	before = probe_shared_digest();
	every_common_step_is_fast(state);
	decapsulation_is_fast(state);
	check_steered(NEXT, 0, NULL);
	assert_int_equal(probe_shared_digest(), before);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(every_common_step_is_fast),
		cmocka_unit_test(a_ua_or_udt_may_follow_a_un),
		cmocka_unit_test(xdp_undoes_its_step_before_it_hands_on),
		cmocka_unit_test(decapsulation_is_fast),
		cmocka_unit_test(a_cached_destination_takes_no_unroutable_source),
		cmocka_unit_test(a_headend_is_fast_with_headers_of_each_length),
		cmocka_unit_test(a_policy_with_a_standby_is_fast),
		cmocka_unit_test(a_transit_node_passes_foreign_traffic_without_a_lookup),
		cmocka_unit_test(forwarding_changes_nothing_that_cpus_share),
	};

	return cmocka_run_group_tests(tests, configure, lab_destroy);
}
