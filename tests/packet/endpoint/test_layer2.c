/* End.DX2, H.Encaps.L2 and H.Encaps.L2.Red (RFC 8986, 4.9, 5.3 and 5.4), and VLAN tags. */
#include <linux/if_ether.h>

#include "base/cleanup.h"
#include "../support/far_end.h"
#include "../support/row.h"

#define DX2 "2001:db8:a::1"
#define DX2_TC "2001:db8:a::2"
#define END "2001:db8:a::3"
#define DT4 "2001:db8:a::4"
#define S1 "2001:db8:b::1"
#define S2 "2001:db8:b::2"

#define C_TAG 0x8100a064 /* priority 5, VLAN 100 */
#define S_TAG 0x88a800c8
#define PRIORITY_TAG 0x8100a000

static const struct mac host_a = { { 2, 0xa, 0, 0, 0, 1 } };
static const struct mac host_b = { { 2, 0xb, 0, 0, 0, 1 } };
static const struct mac everyone = { { 0xff, 0xff, 0xff, 0xff, 0xff, 0xff } };

static int configure(void **state)
{
	lab_create(state);
	lab_apply("sid add " DX2 " action End.DX2 oif edge1\n"
		  "sid add " DX2_TC " action End.DX2 oif tc4\n"
		  "sid add " END " action End\n"
		  "sid add " DT4 " action End.DT4\n"
		  "policy add full segs " S1 "," S2 " mode l2encap\n"
		  "policy add red segs " S1 "," S2 " mode l2encap.red\n"
		  "policy add one segs " S1 " mode l2encap.red\n"
		  "route add dev side3 policy full\n"
		  "route add dev core2 policy red\n"
		  "route add dev tc4 policy one\n"
		  "route add 198.51.100.0/24 service " S1 "\n");
	return 0;
}

static void for_each_frame(void (*check)(struct packet frame))
{
	const struct packet frames[] = {
		ethernet(host_a, host_b, 0, customer4(1)),
		ethernet(host_a, host_b, 0, routed(END, 64, 1, S1)),
		ethernet(host_a, host_b, 0, joined(ip4(SENDER4, RECEIVER4, 9, udp(0)), udp(10))),
		ethernet(everyone, host_b, ETH_P_ARP, filler(0, 28)),
		ethernet(host_a, host_b, 46, filler(0, 46)), /* IEEE 802.3: a length */
		tagged(C_TAG, ethernet(host_a, host_b, 0, customer6(64))),
		tagged(S_TAG, tagged(C_TAG, ethernet(everyone, host_b, ETH_P_ARP, filler(0, 28)))),
	};

	for (size_t i = 0; i < ARRAY_SIZE(frames); i++)
		check(frames[i]);
}

static void check_cross_connect(struct packet frame)
{
	CHECK(.in = ip6(SENDER6, DX2, 1, frame), .out = frame, .to = LINK_EDGE, .sids = { DX2 });
	CHECK(.in = ip6(SENDER6, DX2, 64, srh(0, DX2, frame)), .padding = 3, .out = frame,
	      .to = LINK_EDGE, .sids = { DX2 });
}

static void end_dx2_sends_the_frame_as_it_is(void **state)
{
	(void)state;
	for_each_frame(check_cross_connect);
}

static void end_dx2_takes_only_frames_that_end_here_and_fit(void **state)
{
	const struct packet full = ethernet(host_a, host_b, ETH_P_ARP, filler(0, 1500));

	(void)state;
	CHECK_PARAMETER_PROBLEM(ip6(SENDER6, DX2, 64, customer4(64)), REASON_UPPER_LAYER, 4, 40);
	CHECK_PARAMETER_PROBLEM(ip6(SENDER6, DX2, 64, srh(1, S1, cut(full, 60))),
				REASON_SEGMENTS_LEFT, 0, AT_SEGMENTS_LEFT);
	CHECK_DROPPED(ip6(SENDER6, DX2, 64, cut(full, 13)), REASON_TRUNCATED);
	check_cross_connect(full);
	check_cross_connect(tagged(C_TAG, full));
	CHECK(.in = ip6(SENDER6, DX2, 64, joined(full, filler(0, 1))), .fate = DROPPED,
	      .reason = REASON_TOO_BIG, .handed_on = true);
}

/* XDP could not see a tag that the driver has taken off, so tc takes every frame. */
static void check_encapsulation(struct packet frame)
{
	CHECK(.in = frame, .from = LINK_SIDE, .to = LINK_CORE, .policy = "full", .handed_on = true,
	      .out = ip6(TUNNEL_SOURCE, S1, 64, srh(1, S2 " " S1, frame)));
	CHECK(.in = frame, .from = LINK_CORE, .to = LINK_CORE, .policy = "red", .handed_on = true,
	      .out = ip6(TUNNEL_SOURCE, S1, 64, srh(1, S2, frame)));
}

static void a_steered_device_carries_every_frame(void **state)
{
	(void)state;
	for_each_frame(check_encapsulation);
}

static void a_frame_that_is_too_big_gets_no_error(void **state)
{
	const size_t fits = 1500 - 40 - 40 - ETH_HLEN - 28;

	(void)state;
	check_encapsulation(ethernet(host_a, host_b, 0, ip4(SENDER4, RECEIVER4, 9, udp(fits))));
	CHECK(.in = ip4(SENDER4, RECEIVER4, 9, udp(fits + 1)), .from = LINK_SIDE, .fate = DROPPED,
	      .reason = REASON_TOO_BIG, .handed_on = true);
}

/* A real device takes the outermost tag off before tc sees the frame. */
static void check_round_trip(struct packet frame)
{
	AUTO_CLOSE int core = far_end_listen(LINK_CORE);
	AUTO_CLOSE int customer = far_end_listen(LINK_TC);
	struct packet got;

	far_end_send(LINK_TC, frame);
	got = far_end_receive(core);
	assert_same_packet(got, frame_to(LINK_CORE, with_label(ip6(TUNNEL_SOURCE, S1, 64, frame),
							       label_of(got.bytes + ETH_HLEN))));
	far_end_send(LINK_IN, row_frame(&(struct row){ .in = ip6(SENDER6, DX2_TC, 64, frame) }));
	assert_same_packet(far_end_receive(customer), frame);
}

static void frames_cross_real_links_with_their_tags(void **state)
{
	(void)state;
	for_each_frame(check_round_trip);
}

#define HOP                                                                          \
	.in = routed(END, 64, 1, S1), .out = routed(S1, 63, 0, S1), .to = LINK_CORE, \
	.handed_on = true, .sids = { END }

static void a_tagged_packet_of_ours_loses_its_tags(void **state)
{
	(void)state;
	CHECK(HOP, .tags = { C_TAG });
	CHECK(HOP, .tags = { PRIORITY_TAG });
	CHECK(HOP, .tags = { S_TAG, C_TAG });
	CHECK(HOP, .tags = { S_TAG, C_TAG, C_TAG, C_TAG });
	CHECK(.in = ip6(SENDER6, DT4, 64, customer4(64)), .tags = { C_TAG }, .out = customer4(63),
	      .to = LINK_CORE, .handed_on = true, .sids = { DT4 });
	CHECK(.in = customer4(64), .tags = { C_TAG }, .to = LINK_CORE, .handed_on = true,
	      .out = ip6(TUNNEL_SOURCE, S1, 64, customer4(63)), .policy = NO_POLICY);
}

static void a_tag_that_the_device_took_off_is_lost_too(void **state)
{
	const struct row row = { HOP, .tags = { S_TAG, C_TAG } };
	AUTO_CLOSE int core = far_end_listen(LINK_CORE);

	(void)state;
	far_end_send(LINK_IN, row_frame(&row));
	assert_same_packet(far_end_receive(core), frame_to(LINK_CORE, row.out));
}

static void other_tagged_frames_are_untouched(void **state)
{
	(void)state;
	CHECK(.in = customer6(64), .tags = { C_TAG }, .handed_on = true, .fate = IGNORED);
	CHECK(.in = filler(0, 46), .ethertype = ETH_P_ARP, .tags = { S_TAG, C_TAG },
	      .handed_on = true, .fate = IGNORED);
	CHECK(.in = routed(END, 64, 1, S1), .tags = { C_TAG }, .other_host = true,
	      .handed_on = true, .fate = IGNORED);
	CHECK(.in = routed(END, 64, 1, S1), .tags = { S_TAG, C_TAG, C_TAG, C_TAG, C_TAG },
	      .handed_on = true, .fate = IGNORED);
}

#define AT_THE_EDGE \
	.in = routed(END, 64, 1, S1), .from = LINK_EDGE, .handed_on = true, .fate = DROPPED

static void no_tag_gets_a_packet_past_the_edge(void **state)
{
	(void)state;
	CHECK(AT_THE_EDGE, .tags = { PRIORITY_TAG }, .reason = REASON_EDGE_FILTER);
	CHECK(AT_THE_EDGE, .tags = { S_TAG, C_TAG }, .reason = REASON_EDGE_FILTER);
	CHECK(AT_THE_EDGE, .reason = REASON_HEADER_CHAIN,
	      .tags = { PRIORITY_TAG, PRIORITY_TAG, PRIORITY_TAG, PRIORITY_TAG, PRIORITY_TAG });
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(end_dx2_sends_the_frame_as_it_is),
		cmocka_unit_test(end_dx2_takes_only_frames_that_end_here_and_fit),
		cmocka_unit_test(a_steered_device_carries_every_frame),
		cmocka_unit_test(a_frame_that_is_too_big_gets_no_error),
		cmocka_unit_test(frames_cross_real_links_with_their_tags),
		cmocka_unit_test(a_tagged_packet_of_ours_loses_its_tags),
		cmocka_unit_test(a_tag_that_the_device_took_off_is_lost_too),
		cmocka_unit_test(other_tagged_frames_are_untouched),
		cmocka_unit_test(no_tag_gets_a_packet_past_the_edge),
	};

	return cmocka_run_group_tests(tests, configure, lab_destroy);
}
