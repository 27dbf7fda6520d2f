/* The UPDATEs that this node writes. */
#include "../support/bgp_support.h"

#define INTERNAL MANDATORY "40 05 {00000064}"
#define LOCAL_NODE "02 0000000000000000 0100 [0200 [0000fde8] 0203 [00000000000a]]"
#define TARGET "c0 10 {0002 fde8 00000001}"
#define SERVICE "c0 28 {05 [00 01 [00" SID_1 "00 0065 00 01 [40101020 00 00]]]}"

static const struct prefix hop4 = { { 0xc000020100000000, 0 }, 32, FAMILY_IP4 };
static const struct prefix hop6 = { { 0x20010db800000000, 1 }, 128, FAMILY_IP6 };
static const struct prefix net4 = { { 0x0a01000000000000, 0 }, 16, FAMILY_IP4 };
static const struct vpn vpn = {
	.rd = { { 0, 0, 0xfd, 0xe8, 0, 0, 0, 7 } },
	.exports = { 1, { { { 0, 2, 0xfd, 0xe8, 0, 0, 0, 1 } } } },
};
static const struct advertised_sid described = {
	.addr = { 0xfc00000000010000, 0 },
	.behavior = 101,
	.has_structure = true,
	.structure = { 64, 16, 16, 32 },
	.compressible = true,
	.algorithm = 128,
	.adjacent = { { 0, 0, 0, 0, 0, 0x0b } },
	.link_id = 7,
};
static const struct advertised_sid bare = { .addr = { 0xfc00000000020000, 0 } };

static struct advertised_node isis_node(void)
{
	return (struct advertised_node){ .as = 65000,
					 .router_id = 0xc0000209,
					 .system_id = { { 0, 0, 0, 0, 0, 0x0a } },
					 .codes = internal().codes };
}

static void assert_sent_to(const struct bgp_announcement *route, const struct bgp_context *context,
			   const struct prefix *next_hop, const char *expected)
{
	struct text out = { 0 };

	bgp_announcement_write(route, context, next_hop, &out);
	assert_written(&out, expected);
}

/* Frees @route. */
static void assert_sent(struct bgp_announcement *route, const struct prefix *next_hop,
			const char *expected)
{
	const struct bgp_context context = internal();

	assert_sent_to(route, &context, next_hop, expected);
	bgp_announcement_free(route);
}

static void link_state(void **state)
{
	const struct locator locator = { .prefix = { described.addr, 52, FAMILY_IP6 },
					 .algorithm = 128,
					 .metric = 10 };
	const struct advertised_sid sids[] = { described, bare };
	const struct advertised_node node = isis_node();
	struct bgp_announcement route;

	(void)state;
	assert_int_equal(bgp_announce_node(&node, &route), 0);
	assert_sent(&route, &hop4,
		    UPDATE(LS_REACH("0001 [" LOCAL_NODE "]") INTERNAL "80 1d {040e [2000 0000]}"));
	assert_int_equal(bgp_announce_locator(&node, &locator, &route), 0);
	assert_sent(&route, &hop4,
		    UPDATE(LS_REACH("0004 [" LOCAL_NODE "0109 [34 fc000000000100]]") INTERNAL
			   "80 1d {048a [00 80 0000 0000000a]}"));
	assert_int_equal(bgp_announce_sid(&node, &described, &route), 0);
	assert_sent(&route, &hop4,
		    UPDATE(LS_REACH("0006 [" LOCAL_NODE "0206 [" SID_1 "]]") INTERNAL
			   "80 1d {04e2 [0065 08 80] 04e4 [40101020]}"));
	assert_int_equal(bgp_announce_link(&node, sids, 2, &route), 0);
	assert_sent(&route, &hop4,
		    UPDATE(LS_REACH("0002 [" LOCAL_NODE "0101 [0200 [0000fde8] 0203 [00000000000b]]"
				    "0102 [00000007 00000000]]") INTERNAL
			   "80 1d {0452 [0065 10 80 00 00" SID_1 "04e4 [40101020]]"
			   "0452 [ffff 00 00 00 00" SID_2 "]}"));
}

#define STATIC_NODE "05 0000000000000000 0100 [0200 [0000fde8] 0203 [c0000209]]"

static void link_state_without_isis_or_the_c_flag(void **state)
{
	struct advertised_node node = isis_node();
	struct advertised_sid sid = described;
	struct bgp_announcement route;

	(void)state;
	node.system_id = sid.adjacent = (struct system_id){ 0 };
	node.codes.c_flag = TOGGLE_OFF;
	assert_int_equal(bgp_announce_node(&node, &route), 0);
	assert_sent(&route, &hop4,
		    UPDATE(LS_REACH("0001 [" STATIC_NODE "]") INTERNAL "80 1d {040e [0000 0000]}"));
	assert_int_equal(bgp_announce_link(&node, &sid, 1, &route), 0);
	assert_sent(&route, &hop4,
		    UPDATE(LS_REACH("0002 [" STATIC_NODE "0101 [0200 [0000fde8] 0203 [00000000]]"
				    "0102 [00000007 00000000]]") INTERNAL
			   "80 1d {0452 [0065 00 80 00 00" SID_1 "04e4 [40101020]]}"));
}

static void vpn_routes(void **state)
{
	const struct prefix net6 = { { 0x20010db800000000, 0 }, 29, FAMILY_IP6 };
	struct bgp_announcement route;

	(void)state;
	assert_int_equal(bgp_announce_vpn(&vpn, &net4, &described, &route), 0);
	assert_sent(&route, &hop6,
		    UPDATE("80 0e {0001 80 {" NO_RD HOST_1 "} 00" VPN4_NLRI
			   "}" INTERNAL TARGET SERVICE));
	assert_int_equal(bgp_announce_vpn(&vpn, &net6, &described, &route), 0);
	assert_sent(&route, &hop4,
		    UPDATE("80 0e {0002 80 {" NO_RD "00000000 00000000 0000ffff c0000201} 00"
			   "75 000031" RD "20010db8}" INTERNAL TARGET SERVICE));
}

static void paths_to_another_as(void **state)
{
	struct bgp_context context = internal();
	struct bgp_announcement route;

	(void)state;
	assert_int_equal(bgp_announce_vpn(&vpn, &net4, &described, &route), 0);
	context.external = true;
	assert_sent_to(&route, &context, &hop4,
		       UPDATE(VPN4 ORIGIN "40 02 {02 01 0000fde8}" TARGET SERVICE));
	context.as4 = false;
	assert_sent_to(&route, &context, &hop4,
		       UPDATE(VPN4 ORIGIN "40 02 {02 01 fde8}" TARGET SERVICE));
	context.as = 4200000000;
	assert_sent_to(
		&route, &context, &hop4,
		UPDATE(VPN4 ORIGIN "40 02 {02 01 5ba0}" TARGET "c0 11 {02 01 fa56ea00}" SERVICE));
	bgp_announcement_free(&route);
}

static void policies(void **state)
{
	struct bgp_segment segments[] = {
		{ described, 0, 0 }, { bare, 32, 64 }, { bare, 32, 64 }, { bare, 0, 0 }
	};
	struct bgp_segment_list list = { .weight = 3,
					 .path_segment = bare.addr,
					 .segments = { segments, 4, 4 } };
	struct bgp_candidate candidate = { 200, described, true, { &list, 1, 1 } };
	struct bgp_route key = { .policy = { 1, 100, { { hop6.addr.hi, 9 }, 128, FAMILY_IP6 } } };
	const struct code_points codes = internal().codes;
	struct bgp_announcement route;

	(void)state;
	assert_int_equal(bgp_announce_policy(&key, &candidate, "gold", 0xc0000209, &codes, &route),
			 0);
	assert_sent(&route, &hop6,
		    UPDATE(POLICY6_REACH INTERNAL
			   "c0 10 {0102 c0000209 0000} c0 17 {000f [0c {0000 000000c8}"
			   "14 {6000" SID_1 "0065 0000 40101020}"
			   "80 [00 09 {0000 00000003} 18 {0000" SID_2 "}"
			   "0d {1000" SID_1 "0065 0000 40101020}"
			   "7e {0000 4020 0000} 0d {0000" SID_2 "} 0d {0000" SID_2 "}"
			   "7e {0000 0080 0000} 0d {0000" SID_2 "}] 82 [00 676f6c64]]}"));

	key.policy.endpoint = hop4;
	candidate = (struct bgp_candidate){ .preference = 100, .binding = bare };
	assert_int_equal(bgp_announce_policy(&key, &candidate, "", 0, &codes, &route), 0);
	assert_sent(&route, &hop4,
		    UPDATE("80 0e {0001 49 {c0000201} 00 60 00000001 00000064 c0000201}" INTERNAL
			   "c0 08 {ffffff02} c0 17 {000f [0c {0000 00000064} 0d {0000" SID_2
			   "}]}"));
}

static void withdrawals(void **state)
{
	struct bytes nlri = { 0 };
	struct text out = { 0 };

	(void)state;
	lay_out(&nlri, VPN4_NLRI);
	bgp_withdrawal_write(BGP_VPN4, nlri.data, nlri.count, &out);
	assert_written(&out, UPDATE("80 0f {0001 80 68 800000" RD "0a01}"));
	nlri.count = 0;
	lay_out(&nlri, POLICY6_NLRI);
	bgp_withdrawal_write(BGP_POLICY6, nlri.data, nlri.count, &out);
	assert_written(&out, UPDATE("80 0f {0002 49" POLICY6_NLRI "}"));

	bgp_keepalive_write(&out);
	bgp_end_of_rib_write(BGP_VPN6, &out);
	assert_bytes(out.data + 19, out.length - 19,
		     "ffffffff ffffffff ffffffff ffffffff 001d 02 0000 0006 80 0f 03 0002 80");
	text_free(&out);
}

/* 19 + 4 of framing, 24 + 69 of MP_REACH_NLRI, 14 of path, and 4 + 34 for each SID. */
static void a_link_has_at_most_116_sids(void **state)
{
	const struct advertised_node node = isis_node();
	const struct bgp_context context = internal();
	struct bgp_announcement route = { 0 };
	struct advertised_sid sids[117];
	struct text out = { 0 };

	(void)state;
	for (size_t i = 0; i < COUNT(sids); i++)
		sids[i] = described;
	assert_int_equal(bgp_announce_link(&node, sids, 117, &route), -EINVAL);
	assert_null(route.nlri.data);
	assert_int_equal(bgp_announce_link(&node, sids, 116, &route), 0);
	bgp_announcement_write(&route, &context, &hop6, &out);
	assert_int_equal(out.length, 134 + 34 * 116);
	assert_bytes(out.data + 130, 8, "90 1d 0f68 0452 001e");
	bgp_announcement_free(&route);
	text_free(&out);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(link_state),
		cmocka_unit_test(link_state_without_isis_or_the_c_flag),
		cmocka_unit_test(vpn_routes),
		cmocka_unit_test(paths_to_another_as),
		cmocka_unit_test(policies),
		cmocka_unit_test(withdrawals),
		cmocka_unit_test(a_link_has_at_most_116_sids),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
