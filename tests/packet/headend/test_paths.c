/* Several paths in one policy: preference, weights, liveness and fallback (RFC 9256). */
#include <linux/bpf.h>
#include <linux/if_ether.h>
#include <linux/pkt_cls.h>

#include "../support/row.h"

/* The last byte of a first segment tells which path a packet took. */
#define S1 "2001:db8:b::1"
#define S2 "2001:db8:b::2"
#define S3 "2001:db8:b::3"
#define SERVICE "2001:db8:c::9"
#define BINDING "2001:db8:a::1"
#define AT_LAST_OF_DESTINATION (ETH_HLEN + 39)

#define FLOWS 10000
#define FEW_FLOWS 200

#define WATCHED " sbfd 7 endpoint 2001:db8:e::1"
#define PATH(id, words) "policy add p path " id " segs " words "\n"
#define ROUTES "route add 198.51.100.0/24 policy p\nroute add " RECEIVER6 " policy p\n"
#define EQUAL_PATHS(words) PATH("a", S1 words) PATH("b", S2 words) PATH("c", S3 words)

typedef struct packet (*flow_maker)(uint16_t flow);

static struct packet flow4(uint16_t flow)
{
	return ip4(SENDER4, RECEIVER4, 64, udp_from(flow + 1, 8));
}

static struct packet flow6(uint16_t flow)
{
	return ip6(SENDER6, RECEIVER6, 64, udp_from(flow + 1, 8));
}

static struct packet bound_flow(uint16_t flow)
{
	return with_label(routed(BINDING, 64, 1, SERVICE), flow + 1);
}

/* What XDP hands on goes to tc. */
static uint8_t path_of(enum hook hook, struct packet packet)
{
	struct packet frame = row_frame(&(struct row){ .in = packet });
	int verdict = probe_run(hook, link_ifindex(LINK_IN), &frame);

	if (hook == HOOK_XDP && verdict == XDP_PASS) {
		hook = HOOK_TC;
		verdict = probe_run(hook, link_ifindex(LINK_IN), &frame);
	}
	assert_int_equal(verdict, hook == HOOK_XDP ? XDP_REDIRECT : TC_ACT_REDIRECT);
	assert_in_range(frame.bytes[AT_LAST_OF_DESTINATION], 1, 3);
	return frame.bytes[AT_LAST_OF_DESTINATION];
}

struct spread {
	uint8_t paths[FLOWS];
	unsigned int shares[4];
};

static struct spread spread_of(enum hook hook, flow_maker make, uint16_t flows)
{
	struct spread spread = { 0 };

	for (uint16_t flow = 0; flow < flows; flow++) {
		spread.paths[flow] = path_of(hook, make(flow));
		spread.shares[spread.paths[flow]]++;
	}
	return spread;
}

/* Three points of the whole are six standard deviations or more. */
static void assert_share(const struct spread *spread, int path, unsigned int percent)
{
	assert_in_range(spread->shares[path], (percent - 3) * FLOWS / 100,
			(percent + 3) * FLOWS / 100);
}

static void flows_are_shared_by_weight_and_counted_by_path(void **state)
{
	struct spread spread;
	struct tally tally;

	(void)state;
	lab_apply("");
	lab_apply(PATH("a", S1) PATH("b", S2 " weight 3") PATH("c", S3 " weight 6") ROUTES);
	spread = spread_of(HOOK_TC, flow4, FLOWS);
	assert_share(&spread, 1, 10);
	assert_share(&spread, 2, 30);
	assert_share(&spread, 3, 60);
	probe_tally(&tally);
	assert_int_equal(tally.count, 3);
	for (size_t i = 0; i < tally.count; i++) {
		unsigned int share = spread.shares[as_path(probe_counted(i))->id[0] - 'a' + 1];

		assert_int_equal(tally.counters[i].packets, share);
		assert_int_equal(tally.counters[i].bytes, share * (40 + 20 + 16));
	}
}

static void the_largest_weights_do_not_overflow(void **state)
{
	struct spread spread;

	(void)state;
	lab_apply(PATH("a", S1 " weight 0xffffffff") PATH("b", S2 " weight 0x55555555") ROUTES);
	spread = spread_of(HOOK_TC, flow6, FLOWS);
	assert_share(&spread, 1, 75);
}

static void assert_only_b_moved(const struct spread *before, flow_maker make)
{
	struct spread after = spread_of(HOOK_TC, make, FEW_FLOWS);

	assert_int_equal(after.shares[2], 0);
	for (int flow = 0; flow < FEW_FLOWS; flow++)
		if (before->paths[flow] != 2)
			assert_int_equal(after.paths[flow], before->paths[flow]);
}

static void check_leaving(flow_maker make)
{
	struct spread before = spread_of(HOOK_TC, make, FEW_FLOWS), again;

	for (int path = 1; path <= 3; path++)
		assert_int_not_equal(before.shares[path], 0);
	probe_set_path("p", "b", false);
	assert_only_b_moved(&before, make);
	probe_set_path("p", "b", true);
	again = spread_of(HOOK_XDP, make, FEW_FLOWS);
	assert_memory_equal(again.paths, before.paths, FEW_FLOWS);
	lab_command("policy del p path b");
	assert_only_b_moved(&before, make);
}

static void only_the_flows_of_a_leaving_path_move(void **state)
{
	(void)state;
	lab_apply(EQUAL_PATHS(WATCHED) ROUTES);
	check_leaving(flow4);
	lab_apply(EQUAL_PATHS(WATCHED " mode inline") "route add " RECEIVER6 " policy p\n");
	check_leaving(flow6);
	lab_apply(EQUAL_PATHS(WATCHED " mode l2encap.red") "route add dev in0 policy p\n");
	check_leaving(flow4);
	lab_apply(EQUAL_PATHS(WATCHED) "sid add " BINDING " action End.B6.Encaps.Red policy p\n");
	check_leaving(bound_flow);
}

static void the_fragments_of_a_datagram_stay_together(void **state)
{
	(void)state;
	lab_apply(EQUAL_PATHS("") ROUTES);
	for (uint16_t flow = 1; flow <= FEW_FLOWS; flow++) {
		struct packet first = ip6(SENDER6, RECEIVER6, 64, fragment6(1, udp_from(flow, 8)));
		struct packet last = ip6(SENDER6, RECEIVER6, 64, fragment6(16, udp(8)));

		assert_int_equal(path_of(HOOK_TC, with_label(first, flow)),
				 path_of(HOOK_TC, with_label(last, flow)));
		assert_int_equal(path_of(HOOK_TC, with_fragment(flow4(flow), 0x2000)),
				 path_of(HOOK_TC, with_fragment(flow4(0), 2)));
	}
}

static void the_best_preference_with_a_path_up_is_active(void **state)
{
	(void)state;
	lab_apply("");
	lab_apply(PATH("a", S1 WATCHED " preference 0") PATH("b", S2 WATCHED)
			  PATH("c", S3 WATCHED " preference 200") ROUTES);
	assert_int_equal(spread_of(HOOK_TC, flow4, FEW_FLOWS).shares[3], FEW_FLOWS);
	probe_set_path("p", "c", false);
	assert_int_equal(spread_of(HOOK_TC, flow4, FEW_FLOWS).shares[2], FEW_FLOWS);
	probe_set_path("p", "b", false);
	CHECK(.in = customer4(64), .out = ip6(TUNNEL_SOURCE, S1, 64, customer4(63)),
	      .to = LINK_CORE, .policy = "p");
	probe_set_path("p", "a", false);
	CHECK_DROPPED(customer4(64), REASON_NO_PATH);
	probe_set_path("p", "c", true);
	assert_int_equal(spread_of(HOOK_TC, flow4, FEW_FLOWS).shares[3], FEW_FLOWS);
}

static void fallback_uses_the_service_sid_alone(void **state)
{
	(void)state;
	lab_apply("");
	lab_apply(PATH("a", S1 WATCHED) "route add 198.51.100.0/24 policy p service " SERVICE "\n"
					"route add " RECEIVER6 " policy p\n");
	probe_set_path("p", "a", false);
	CHECK_DROPPED(customer4(64), REASON_NO_PATH);
	lab_command("policy replace p path a segs " S1 WATCHED " fallback service");
	CHECK(.in = customer4(64), .out = ip6(TUNNEL_SOURCE, SERVICE, 64, customer4(63)),
	      .to = LINK_CORE, .policy = NO_POLICY);
	CHECK_DROPPED(customer6(64), REASON_NO_PATH);
	probe_set_path("p", "a", true);
	CHECK(.in = customer4(64), .to = LINK_CORE, .policy = "p",
	      .out = ip6(TUNNEL_SOURCE, S1, 64, srh(1, SERVICE, customer4(63))));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(flows_are_shared_by_weight_and_counted_by_path),
		cmocka_unit_test(the_largest_weights_do_not_overflow),
		cmocka_unit_test(only_the_flows_of_a_leaving_path_move),
		cmocka_unit_test(the_fragments_of_a_datagram_stay_together),
		cmocka_unit_test(the_best_preference_with_a_path_up_is_active),
		cmocka_unit_test(fallback_uses_the_service_sid_alone),
	};

	return cmocka_run_group_tests(tests, lab_create, lab_destroy);
}
