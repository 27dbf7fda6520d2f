/* Packets that are cut short, at every length. */
#include <linux/bpf.h>

#include "../support/row.h"

#define END "2001:db8:a::1"
#define DT46 "2001:db8:a::2"
#define COC "2001:db8:0:a:1:1::"
#define LAST "2001:db8:c::1"

static int configure(void **state)
{
	lab_create(state);
	lab_apply("sid add " END " action End\n"
		  "sid add " DT46 " action End.DT46\n"
		  "sid add " COC " action End flavors coc lblen 64\n"
		  "route add 198.51.100.0/24 service " LAST "\n"
		  "route add 2001:db8:eeee::/48 service " LAST "\n");
	return 0;
}

/*
 * Without a whole IP header, nothing says that a packet is ours. Newer kernels refuse to run a tc
 * program on such a frame, so only XDP gets it.
 */
static void check_runt(struct packet packet)
{
	const struct packet arrived = row_frame(&(struct row){ .in = packet });
	struct packet frame = arrived;
	struct tally before, after;

	probe_tally(&before);
	assert_int_equal(probe_run(HOOK_XDP, link_ifindex(LINK_IN), &frame), XDP_PASS);
	probe_tally(&after);
	assert_int_equal(frame.length, arrived.length);
	assert_memory_equal(frame.bytes, arrived.bytes, arrived.length);
	assert_memory_equal(after.stats.drops, before.stats.drops, sizeof(after.stats.drops));
}

static void check_cut_frames(struct packet packet, size_t header_bytes)
{
	for (size_t length = 0; length < header_bytes; length++)
		check_runt(cut(packet, length));
	for (size_t length = header_bytes; length < packet.length; length++)
		CHECK_DROPPED(cut(packet, length), REASON_TRUNCATED);
}

static void a_frame_shorter_than_its_ip_length_is_dropped(void **state)
{
	(void)state;
	check_cut_frames(routed(END, 64, 1, LAST), 40);
	check_cut_frames(routed(COC, 64, 2, LAST " ::2:1"), 40);
	check_cut_frames(ip6(SENDER6, DT46, 64, srh(0, DT46, customer4(64))), 40);
	check_cut_frames(customer6(64), 40);
	check_cut_frames(customer4(64), 20);
}

/* The IP length marks the cut, and the bytes past it do not count even if the frame has them. */
static void check_cut_payloads(const char *sid, struct packet payload)
{
	for (size_t length = 0; length < payload.length; length++) {
		struct packet packet = ip6(SENDER6, sid, 64, cut(payload, length));

		CHECK_DROPPED(packet, REASON_TRUNCATED);
		CHECK_DROPPED(joined(cut(packet, 40), payload), REASON_TRUNCATED);
	}
}

static void a_packet_that_ends_inside_its_headers_is_dropped(void **state)
{
	struct packet nothing = filler(IPPROTO_NONE, 0);

	(void)state;
	check_cut_payloads(END, srh(1, LAST " " END, nothing));
	check_cut_payloads(END, options(IPPROTO_HOPOPTS, srh(1, LAST, nothing)));
	check_cut_payloads(COC, srh(1, "::2:1 " COC, nothing));
}

static void a_packet_that_ends_inside_the_inner_one_is_dropped(void **state)
{
	(void)state;
	check_cut_payloads(DT46, customer4(64));
	check_cut_payloads(DT46, customer6(64));
	check_cut_payloads(DT46, srh(0, DT46, with_ip4_options(customer4(64))));
}

static void transit_needs_nothing_after_the_srh(void **state)
{
	struct packet nothing = filler(IPPROTO_NONE, 0);

	(void)state;
	CHECK(.in = ip6(SENDER6, END, 64, srh(1, LAST, nothing)),
	      .out = ip6(SENDER6, LAST, 63, srh(0, LAST, nothing)), .to = LINK_CORE,
	      .sids = { END });
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_frame_shorter_than_its_ip_length_is_dropped),
		cmocka_unit_test(a_packet_that_ends_inside_its_headers_is_dropped),
		cmocka_unit_test(a_packet_that_ends_inside_the_inner_one_is_dropped),
		cmocka_unit_test(transit_needs_nothing_after_the_srh),
	};

	return cmocka_run_group_tests(tests, configure, lab_destroy);
}
