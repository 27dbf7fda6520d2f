/* Packet Too Big, Fragmentation Needed, fragments, and errors about this node's own tunnels. */
#include <linux/bpf.h>
#include <linux/if_ether.h>
#include <linux/pkt_cls.h>

#include "base/cleanup.h"
#include "../support/far_end.h"
#include "../support/row.h"

#define END "2001:db8:a::1"
#define END_PSP "2001:db8:a::2"
#define DT46 "2001:db8:a::3"
#define S1 "2001:db8:b::1"
#define S2 "2001:db8:b::2"

/* Each is steered into the policy of that name. */
#define FAR4 "198.51.100.1"
#define FAR6 "2001:db8:eeee::1"
#define NARROW4 "198.51.100.2"
#define NARROW6 "2001:db8:eeee::2"
#define LOCAL4 "198.51.100.3"
#define LOCAL6 "2001:db8:eeee::3"
#define INLINE6 "2001:db8:eeee::4"
#define LOST4 "198.51.100.5"

#define OVERHEAD (40 + 24)
#define MORE_FRAGMENTS 0x2000

static int configure(void **state)
{
	lab_create(state);
	lab_apply("sid add " END " action End\n"
		  "sid add " END_PSP " action End flavors psp\n"
		  "sid add " DT46 " action End.DT46\n"
		  "policy add far segs " S1 "," S2 "\n"
		  "policy add narrow segs " S1 "," S2 "\n"
		  "policy add local segs " END "," END "," S2 "\n"
		  "policy add inline segs " END "," S2 " mode inline\n"
		  "policy add lost segs " END "," END "," UNROUTED6 "\n"
		  "route add " FAR4 " policy far\nroute add " FAR6 " policy far\n"
		  "route add " NARROW4 " policy narrow\nroute add " NARROW6 " policy narrow\n"
		  "route add " LOCAL4 " policy local\nroute add " LOCAL6 " policy local\n"
		  "route add " INLINE6 " policy inline\n"
		  "route add " LOST4 " policy lost\n");
	return 0;
}

static struct packet sized4(const char *to, uint8_t ttl, size_t length)
{
	return ip4(SENDER4, to, ttl, udp(length - 28));
}

static struct packet sized6(const char *to, uint8_t hop_limit, size_t length)
{
	return ip6(SENDER6, to, hop_limit, udp(length - 48));
}

static struct packet tunnelled(struct packet inner)
{
	return ip6(TUNNEL_SOURCE, S1, 64, srh(1, S2, inner));
}

static void check_limit(const char *policy, const char *to4, const char *to6, size_t mtu)
{
	CHECK(.in = sized4(to4, 64, mtu), .out = tunnelled(sized4(to4, 63, mtu)), .to = LINK_CORE,
	      .policy = policy);
	CHECK(.in = sized6(to6, 64, mtu), .out = tunnelled(sized6(to6, 63, mtu)), .to = LINK_CORE,
	      .policy = policy);
	CHECK_REFLECTED_ICMP(sized4(to4, 64, mtu + 1), REASON_TOO_BIG, 3, 4, mtu);
	CHECK_REFLECTED_ICMP(sized6(to6, 64, mtu + 1), REASON_TOO_BIG, 2, 0, mtu);
}

static void cilium_22294_the_headend_reports_the_mtu_less_its_headers(void **state)
{
	(void)state;
	check_limit("far", FAR4, FAR6, 1500 - OVERHEAD);
	CHECK_REFLECTED_ICMP(sized4(FAR4, 64, 1500), REASON_TOO_BIG, 3, 4, 1500 - OVERHEAD);
	CHECK_REFLECTED_ICMP(sized6(FAR6, 64, 1500), REASON_TOO_BIG, 2, 0, 1500 - OVERHEAD);
}

static void psp_makes_room(void **state)
{
	(void)state;
	CHECK(.in = ip6(SENDER6, END_PSP, 64, srh(1, S1, udp(1500 - 48))),
	      .out = sized6(S1, 63, 1500), .to = LINK_CORE, .sids = { END_PSP });
	CHECK_ICMP(ip6(SENDER6, END_PSP, 64, srh(1, S1, udp(1501 - 48))), REASON_TOO_BIG, 2, 0,
		   1500 + 24);
}

static void the_egress_answers_the_inner_source(void **state)
{
	const struct packet inner4 = sized4(FAR4, 64, 1501), inner6 = sized6(FAR6, 64, 1501);

	(void)state;
	CHECK(.in = ip6(S1, DT46, 64, inner4), .fate = ANSWERED, .reason = REASON_TOO_BIG,
	      .out = icmp4_error("10.0.2.1", 3, 4, 1500, inner4));
	CHECK(.in = ip6(S1, DT46, 64, inner6), .fate = ANSWERED, .reason = REASON_TOO_BIG,
	      .out = icmp6_error("fd00:2::1", 2, 0, 1500, inner6));
}

/* Runs a packet once, since it changes what the next one meets. */
static void check_teaches(struct packet packet, enum link from, int verdict)
{
	struct packet frame = row_frame(&(struct row){ .in = packet, .from = from });
	struct tally before, after;

	probe_refill_icmp_limit();
	probe_tally(&before);
	assert_int_equal(probe_run(HOOK_XDP, link_ifindex(from), &frame), XDP_PASS);
	assert_int_equal(probe_run(HOOK_TC, link_ifindex(from), &frame), verdict);
	probe_tally(&after);
	assert_int_equal(after.stats.events[EVENT_PATH_MTU_LEARNED],
			 before.stats.events[EVENT_PATH_MTU_LEARNED] + 1);
}

static struct packet too_big_at_s1(struct packet inner, uint32_t mtu)
{
	return icmp6_error(S1, 2, 0, mtu, tunnelled(inner));
}

static void a_narrow_link_further_on_is_learned(void **state)
{
	(void)state;
	check_teaches(too_big_at_s1(sized4(NARROW4, 63, 1400), 1400), LINK_CORE, TC_ACT_UNSPEC);
	check_teaches(too_big_at_s1(sized6(NARROW6, 63, 1400), 1400), LINK_CORE, TC_ACT_UNSPEC);
	/* No customer is believed, nor is a larger MTU, nor one that IPv6 does not allow. */
	CHECK(.in = too_big_at_s1(sized4(NARROW4, 63, 1400), 1300), .from = LINK_EDGE,
	      .fate = IGNORED);
	CHECK_IGNORED(too_big_at_s1(sized4(NARROW4, 63, 1400), 1450));
	CHECK_IGNORED(too_big_at_s1(sized4(NARROW4, 63, 1400), 1279));
	check_limit("narrow", NARROW4, NARROW6, 1400 - OVERHEAD);
}

static void too_big_after_encapsulation_is_learned_here(void **state)
{
	const size_t mtu = 1500 - 40 - 40;

	(void)state;
	check_teaches(sized4(LOCAL4, 64, 1500), LINK_IN, TC_ACT_SHOT);
	CHECK_REFLECTED_ICMP(sized4(LOCAL4, 64, mtu + 1), REASON_TOO_BIG, 3, 4, mtu);
	check_teaches(sized6(LOCAL6, 64, 1500), LINK_IN, TC_ACT_SHOT);
	CHECK_REFLECTED_ICMP(sized6(LOCAL6, 64, mtu + 1), REASON_TOO_BIG, 2, 0, mtu);
}

static void too_big_after_insertion_is_learned_here(void **state)
{
	const size_t mtu = 1500 - 56;

	(void)state;
	check_teaches(sized6(INLINE6, 64, 1500), LINK_IN, TC_ACT_REDIRECT);
	CHECK_REFLECTED_ICMP(sized6(INLINE6, 64, mtu + 1), REASON_TOO_BIG, 2, 0, mtu);
}

/* It is for the tunnel's source, which is this node, and would show a customer the path. */
static void an_error_about_our_own_tunnel_never_leaves(void **state)
{
	(void)state;
	CHECK(.in = sized4(LOST4, 64, 100), .from = LINK_EDGE, .fate = DROPPED,
	      .reason = REASON_NO_ROUTE, .handed_on = true, .policy = "lost", .sids = { END },
	      .out = filler(0, 40 + 40 + 100));
}

static void an_error_after_insertion_goes_back_to_the_sender(void **state)
{
	const struct packet cause =
		ip6(SENDER6, END, 1, srh(2, INLINE6 " " S2 " " END, udp(100 - 48)));
	struct packet frame =
		row_frame(&(struct row){ .in = sized6(INLINE6, 2, 100), .from = LINK_EDGE });

	(void)state;
	probe_refill_icmp_limit();
	assert_int_equal(probe_run(HOOK_TC, link_ifindex(LINK_EDGE), &frame), TC_ACT_REDIRECT);
	assert_same_packet(frame, frame_to(LINK_EDGE, icmp6_error("fd00:1::1", 3, 0, 0, cause)));
}

static struct packet piece(struct packet data, size_t from, size_t to, uint16_t field)
{
	return with_class(
		with_fragment(ip4(SENDER4, FAR4, 63, skipped(cut(data, to), from)), field), 0xb9);
}

static struct packet labelled_tunnel(struct packet inner, uint32_t label)
{
	return frame_to(LINK_CORE, with_label(with_class(tunnelled(inner), 0xb9), label));
}

/* A packet whose flags and offset are @field leaves in two, with one class and one label. */
static uint32_t check_fragmented(uint16_t field)
{
	const size_t first = (1500 - OVERHEAD - 20) & ~7U;
	const struct packet data = udp(1472);
	const struct row row = {
		.in = with_class(with_fragment(ip4(SENDER4, FAR4, 64, data), field), 0xb9),
		.from = LINK_TC,
	};
	AUTO_CLOSE int core = far_end_listen(LINK_CORE);
	struct packet got;
	uint32_t label;

	far_end_send(LINK_TC, row_frame(&row));
	got = far_end_receive(core);
	label = label_of(got.bytes + ETH_HLEN);
	assert_int_not_equal(label, 0);
	assert_same_packet(got,
			   labelled_tunnel(piece(data, 0, first, field | MORE_FRAGMENTS), label));
	assert_same_packet(
		far_end_receive(core),
		labelled_tunnel(piece(data, first, data.length, field + first / 8), label));
	return label;
}

static void ipv4_without_df_is_fragmented_before_the_tunnel(void **state)
{
	(void)state;
	/*
	 * Fragments made here keep their flow's label; those that arrived share their datagram's.
	 */
	assert_int_equal(check_fragmented(0),
			 CHECK(.in = ip4(SENDER4, FAR4, 64, udp(100)),
			       .out = tunnelled(ip4(SENDER4, FAR4, 63, udp(100))), .to = LINK_CORE,
			       .policy = "far"));
	assert_int_equal(check_fragmented(MORE_FRAGMENTS), check_fragmented(185));
}

static uint32_t label_of_fragment6(uint16_t field, struct packet data)
{
	const struct packet in = ip6(SENDER6, FAR6, 64, fragment6(field, data));
	const struct packet out = with_class(ip6(SENDER6, FAR6, 63, fragment6(field, data)), 0xba);

	return CHECK(.in = with_class(in, 0xba), .out = with_class(tunnelled(out), 0xba),
		     .to = LINK_CORE, .policy = "far");
}

static void ipv6_fragments_share_a_class_and_a_label(void **state)
{
	(void)state;
	assert_int_equal(label_of_fragment6(1, udp(1224)),
			 label_of_fragment6(1232, filler(IPPROTO_UDP, 100)));
}

static void fragments_are_decapsulated_like_any_packet(void **state)
{
	const struct packet data = filler(IPPROTO_UDP, 1);

	(void)state;
	CHECK(.in = with_class(ip6(S1, DT46, 64,
				   with_class(with_fragment(ip4(SENDER4, FAR4, 64, data), 185), 2)),
			       3),
	      .out = with_class(with_fragment(ip4(SENDER4, FAR4, 63, data), 185), 3),
	      .to = LINK_CORE, .sids = { DT46 });
	CHECK(.in = ip6(S1, DT46, 64, ip6(SENDER6, FAR6, 64, fragment6(1232, data))),
	      .out = ip6(SENDER6, FAR6, 63, fragment6(1232, data)), .to = LINK_CORE,
	      .sids = { DT46 });
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(cilium_22294_the_headend_reports_the_mtu_less_its_headers),
		cmocka_unit_test(psp_makes_room),
		cmocka_unit_test(the_egress_answers_the_inner_source),
		cmocka_unit_test(a_narrow_link_further_on_is_learned),
		cmocka_unit_test(too_big_after_encapsulation_is_learned_here),
		cmocka_unit_test(too_big_after_insertion_is_learned_here),
		cmocka_unit_test(an_error_about_our_own_tunnel_never_leaves),
		cmocka_unit_test(an_error_after_insertion_goes_back_to_the_sender),
		cmocka_unit_test(ipv4_without_df_is_fragmented_before_the_tunnel),
		cmocka_unit_test(ipv6_fragments_share_a_class_and_a_label),
		cmocka_unit_test(fragments_are_decapsulated_like_any_packet),
	};

	return cmocka_run_group_tests(tests, configure, lab_destroy);
}
