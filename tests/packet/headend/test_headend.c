/* H.Encaps and H.Encaps.Red (RFC 8986, 5.1 and 5.2). */
#include "../support/row.h"

#define S1 "2001:db8:b::1"
#define S2 "2001:db8:b::2"
#define S3 "2001:db8:b::3"
#define VPN "2001:db8:c::100"
#define OWN_END "2001:db8:a::1"
#define OWN_END_2 "2001:db8:a::2"
#define OWN_END_X "2001:db8:a::3"
#define OWN_END_T "2001:db8:a::4"
#define BLOCK "2001:db8:0:a:"

static const char common[] =
	"sid add " OWN_END "," OWN_END_2 " action End\n"
	"sid add " OWN_END_X " action End.X nh6 fd00:3::2\n"
	"sid add " OWN_END_T " action End.T table 100\n"
	"sid add " BLOCK "1:1:: action End.X nh6 fd00:3::2 flavors coc lblen 64\n"
	"remote add " BLOCK "2:1::," BLOCK "3:1:: flavors coc lblen 64\n"
	"remote add " BLOCK "4:100:: action End.DT46 lblen 64 nflen 32\n";

/* Steers RECEIVER4 and RECEIVER6 into one policy. */
static void steer(const char *policy, const char *route)
{
	char lines[2048];
	int length = snprintf(lines, sizeof(lines),
			      "%1$spolicy add p %2$s\n"
			      "route add 198.51.100.0/24 %3$s\n"
			      "route add 2001:db8:eeee::/48 %3$s\n",
			      common, policy, route);

	assert_in_range(length, 0, sizeof(lines) - 1);
	lab_apply(lines);
}

/* The headers that a path adds, and where it leaves. */
struct outer {
	const char *da;
	uint8_t hop_limit;
	uint8_t sl;
	const char *entries; /* NULL for no SRH */
	struct row row;
};

static void check_both_families(const struct outer *outer)
{
	struct packet (*const customers[])(uint8_t) = { customer4, customer6 };
	struct row row = outer->row;

	row.policy = row.policy ? row.policy : "p";
	for (size_t i = 0; i < ARRAY_SIZE(customers); i++) {
		struct packet payload = customers[i](63);

		if (outer->entries)
			payload = srh(outer->sl, outer->entries, payload);
		row.in = customers[i](64);
		row.out = ip6(TUNNEL_SOURCE, outer->da, outer->hop_limit, payload);
		row_check(&row);
	}
}

#define CHECK_OUTER(da, hop_limit, sl, entries, ...) \
	check_both_families(&(struct outer){         \
		da, hop_limit, sl, entries, { .file = __FILE__, .line = __LINE__, __VA_ARGS__ } })

/* The fields of a row for the policy `segs S1`. */
#define TO_S1(packet, inner) \
	.in = (packet), .out = ip6(TUNNEL_SOURCE, S1, 64, inner), .to = LINK_CORE, .policy = "p"

/* grout 713, with the next test */
static void encaps_lists_every_sid(void **state)
{
	(void)state;
	steer("segs " S1 " mode encap", "policy p");
	CHECK_OUTER(S1, 64, 0, S1, .to = LINK_CORE);
	steer("segs " S1 "," S2 " mode encap", "policy p");
	CHECK_OUTER(S1, 64, 1, S2 " " S1, .to = LINK_CORE);
	steer("segs " S1 "," S2 "," S3 " mode encap", "policy p");
	CHECK_OUTER(S1, 64, 2, S3 " " S2 " " S1, .to = LINK_CORE);
}

static void encaps_red_leaves_out_the_first_sid(void **state)
{
	(void)state;
	steer("segs " S1, "policy p");
	CHECK_OUTER(S1, 64, 0, NULL, .to = LINK_CORE);
	steer("segs " S1 "," S2, "policy p");
	CHECK_OUTER(S1, 64, 1, S2, .to = LINK_CORE);
	steer("segs " S1 "," S2 "," S3, "policy p");
	CHECK_OUTER(S1, 64, 2, S3 " " S2, .to = LINK_CORE);
	lab_command("set hoplimit 17");
	CHECK_OUTER(S1, 17, 2, S3 " " S2, .to = LINK_CORE);
}

static void a_service_sid_comes_last(void **state)
{
	(void)state;
	steer("segs " S1 "," S2, "policy p service " VPN);
	CHECK_OUTER(S1, 64, 2, VPN " " S2, .to = LINK_CORE);
	steer("segs " BLOCK "2:1::," BLOCK "3:1::", "policy p service " BLOCK "4:100::");
	CHECK_OUTER(BLOCK "2:1::", 64, 1, "::4:100:3:1", .to = LINK_CORE);
	steer("segs " S1, "service " VPN);
	CHECK_OUTER(VPN, 64, 0, NULL, .to = LINK_CORE, .policy = NO_POLICY);
}

static void a_local_first_sid_is_executed(void **state)
{
	(void)state;
	steer("segs " OWN_END "," S2 " mode encap", "policy p");
	CHECK_OUTER(S2, 63, 0, S2 " " OWN_END, .to = LINK_CORE, .sids = { OWN_END });
	steer("segs " OWN_END_X "," S2 "," S3, "policy p");
	CHECK_OUTER(S2, 63, 1, S3 " " S2, .to = LINK_SIDE, .sids = { OWN_END_X });
	steer("segs " OWN_END_T, "policy p service " VPN);
	CHECK_OUTER(VPN, 63, 0, VPN, .to = LINK_SIDE, .sids = { OWN_END_T });
	steer("segs " BLOCK "1:1::," BLOCK "2:1::," BLOCK "4:100::", "policy p");
	CHECK_OUTER(BLOCK "2:1:0:3", 63, 0, "::4:100:2:1", .to = LINK_SIDE,
		    .sids = { BLOCK "1:1::" });
	steer("segs " OWN_END "," OWN_END_2 "," S3, "policy p");
	CHECK_OUTER(S3, 62, 0, S3 " " OWN_END_2, .to = LINK_CORE, .handed_on = true,
		    .sids = { OWN_END, OWN_END_2 });
}

/* cilium 26136 */
static void the_first_sid_chooses_the_link(void **state)
{
	(void)state;
	steer("segs " BEHIND_SIDE, "policy p");
	CHECK_OUTER(BEHIND_SIDE, 64, 0, NULL, .to = LINK_SIDE);
	CHECK_OUTER(BEHIND_SIDE, 64, 0, NULL, .from = LINK_EDGE, .to = LINK_SIDE);
	steer("segs " BEHIND_BARE "," S2, "policy p");
	CHECK_OUTER(BEHIND_BARE, 64, 1, S2, .to = LINK_BARE, .handed_on = true);
	steer("segs " BEHIND_UNRESOLVED "," S2, "policy p");
	CHECK_OUTER(BEHIND_UNRESOLVED, 64, 1, S2, .fate = VIA_NEIGHBOR);
	steer("segs " UNROUTED6, "policy p");
	CHECK_REFLECTED_ICMP(customer4(64), REASON_NO_ROUTE, 3, 0, 0);
	CHECK_REFLECTED_ICMP(customer6(64), REASON_NO_ROUTE, 1, 0, 0);
}

static void the_longest_prefix_wins(void **state)
{
	(void)state;
	lab_apply("policy add wide segs " S2 "\n"
		  "policy add narrow segs " S1 "\n"
		  "route add 198.51.0.0/16 policy wide\n"
		  "route add 198.51.100.0/31 policy narrow\n"
		  "route add 2001:db8:eeee::/48 policy wide\n"
		  "route add 2001:db8:eeee::1/128 policy narrow\n");
	CHECK_OUTER(S1, 64, 0, NULL, .to = LINK_CORE, .policy = "narrow");
	CHECK(.in = ip4(SENDER4, "198.51.100.2", 64, udp(8)),
	      .out = ip6(TUNNEL_SOURCE, S2, 64, ip4(SENDER4, "198.51.100.2", 63, udp(8))),
	      .to = LINK_CORE, .policy = "wide");
	/* The same leading bits as 198.51.100.1, in the other family. */
	CHECK_IGNORED(ip6(SENDER6, "c633:6401::", 64, udp(8)));
}

/* grout 693 */
static void padding_is_left_out(void **state)
{
	(void)state;
	steer("segs " S1, "policy p");
	CHECK(TO_S1(ip4(SENDER4, RECEIVER4, 64, udp(0)), ip4(SENDER4, RECEIVER4, 63, udp(0))),
	      .padding = 60 - 14 - 28);
	CHECK(TO_S1(customer6(64), customer6(63)), .padding = 4);
}

static void the_inner_packet_is_checked(void **state)
{
	(void)state;
	steer("segs " S1, "policy p");
	CHECK(TO_S1(customer4(2), customer4(1)));
	CHECK(TO_S1(with_ip4_options(customer4(64)), with_ip4_options(customer4(63))));
	CHECK_REFLECTED_ICMP(customer4(1), REASON_HOP_LIMIT, 11, 0, 0);
	CHECK_REFLECTED_ICMP(customer6(1), REASON_HOP_LIMIT, 3, 0, 0);
	CHECK_DROPPED(with_byte(customer4(64), 8, 65), REASON_BAD_IP_HEADER);
	CHECK_IGNORED(ip4("127.0.0.1", RECEIVER4, 64, udp(8)));
	CHECK_IGNORED(ip6("fe80::2", RECEIVER6, 64, udp(8)));
}

static void the_traffic_class_is_copied_outward(void **state)
{
	(void)state;
	steer("segs " S1, "policy p");
	for (uint8_t class = 0xb8; class <= 0xbb; class ++) {
		CHECK(.in = with_class(customer4(64), class),
		      .out = with_class(
			      ip6(TUNNEL_SOURCE, S1, 64, with_class(customer4(63), class)), class),
		      .to = LINK_CORE, .policy = "p");
		CHECK(.in = with_class(customer6(64), class),
		      .out = with_class(
			      ip6(TUNNEL_SOURCE, S1, 64, with_class(customer6(63), class)), class),
		      .to = LINK_CORE, .policy = "p");
	}
}

static void too_big_gives_the_mtu_less_the_overhead(void **state)
{
	const size_t mtu = 1500 - 40;

	(void)state;
	steer("segs " S1, "policy p");
	CHECK(TO_S1(ip4(SENDER4, RECEIVER4, 64, udp(mtu - 28)),
		    ip4(SENDER4, RECEIVER4, 63, udp(mtu - 28))));
	CHECK_REFLECTED_ICMP(ip4(SENDER4, RECEIVER4, 64, udp(mtu - 28 + 1)), REASON_TOO_BIG, 3, 4,
			     mtu);
	CHECK_REFLECTED_ICMP(ip6(SENDER6, RECEIVER6, 64, udp(mtu - 48 + 1)), REASON_TOO_BIG, 2, 0,
			     mtu);
}

static uint32_t label4(struct packet payload, uint16_t fragment)
{
	return CHECK(TO_S1(with_fragment(ip4(SENDER4, RECEIVER4, 64, payload), fragment),
			   with_fragment(ip4(SENDER4, RECEIVER4, 63, payload), fragment)));
}

static uint32_t flow_label4(struct packet payload)
{
	return label4(payload, 0);
}

static uint32_t flow_label6(struct packet payload)
{
	return CHECK(
		TO_S1(ip6(SENDER6, RECEIVER6, 64, payload), ip6(SENDER6, RECEIVER6, 63, payload)));
}

/* Among 256 random labels of 20 bits, eight collisions have a chance below 1e-16. */
static void check_labels(uint32_t (*flow_label)(struct packet payload))
{
	uint32_t labels[256];
	int collisions = 0;

	for (size_t flow = 0; flow < ARRAY_SIZE(labels); flow++) {
		labels[flow] = flow_label(udp_from(1024 + flow, 8));
		for (size_t other = 0; other < flow; other++)
			collisions += labels[other] == labels[flow];
	}
	assert_in_range(collisions, 0, 7);
	assert_int_equal(flow_label(udp_from(1024, 333)), labels[0]);
}

/* cilium 21961 */
static void the_flow_label_follows_the_inner_flow(void **state)
{
	const uint16_t more_fragments = 0x2000;

	(void)state;
	steer("segs " S1, "policy p");
	check_labels(flow_label4);
	check_labels(flow_label6);
	assert_int_equal(label4(udp(8), more_fragments), label4(filler(IPPROTO_UDP, 16), 2));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(encaps_lists_every_sid),
		cmocka_unit_test(encaps_red_leaves_out_the_first_sid),
		cmocka_unit_test(a_service_sid_comes_last),
		cmocka_unit_test(a_local_first_sid_is_executed),
		cmocka_unit_test(the_first_sid_chooses_the_link),
		cmocka_unit_test(the_longest_prefix_wins),
		cmocka_unit_test(padding_is_left_out),
		cmocka_unit_test(the_inner_packet_is_checked),
		cmocka_unit_test(the_traffic_class_is_copied_outward),
		cmocka_unit_test(too_big_gives_the_mtu_less_the_overhead),
		cmocka_unit_test(the_flow_label_follows_the_inner_flow),
	};

	return cmocka_run_group_tests(tests, lab_create, lab_destroy);
}
