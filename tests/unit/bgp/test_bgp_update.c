/* Well-formed UPDATEs of every family. */
#include "../support/bgp_support.h"

#define POLICY(parts) UPDATE(POLICY6_REACH MANDATORY "d0 17 [000f [" parts "]]")
#define ISIS "02 0000000000000000"
#define LOCAL_NODE "0100 [0200 [0000fde8] 0203 [00000000000a]]"
#define REMOTE_NODE "0101 [0200 [0000fde8] 0203 [00000000000b01]]"
#define LINK_1 "0002 [" ISIS LOCAL_NODE REMOTE_NODE "0102 [00000001 00000000]]"
#define LINK_2 "0002 [" ISIS LOCAL_NODE REMOTE_NODE "0102 [00000002 00000000]]"

static bool same_id(const struct bgp_route *a, const struct bgp_route *b)
{
	return !memcmp(&a->id, &b->id, sizeof(a->id));
}

/* The first route that is withdrawn is the first that is announced, and no other is. */
static void assert_ids(const char *text, size_t others)
{
	struct bgp_update update = read_announced(text, 1 + others);

	for (size_t i = 0; i <= others; i++)
		assert_int_equal(same_id(ITEM(bgp_route, update.withdrawn, 0),
					 ITEM(bgp_route, update.announced, i)),
				 i == 0);
	bgp_update_free(&update);
}

static void shared_attributes(void **state)
{
	struct bgp_update update = read_announced(
		UPDATE(VPN4 ORIGIN
		       "40 02 {03 01 00000009  01 02 00000007 00000008"
		       "02 02 00000001 fa56ea00}"
		       "80 04 {00000005} 50 05 [000000c8] e0 08 {fde80001 ffffff02}"
		       "80 09 {0a000001} 80 0a {0a000002} c0 63 {ab}"
		       "c0 10 {0002 fde8 00000001  030b 4000 00000064  0102 c0000209 0000"
		       "4002 0000 00000000  0202 fa56ea00 0003  030b 0000 000000c8}"),
		1);
	const struct bgp_attributes *got = &update.attributes;

	(void)state;
	assert_prefix(&got->next_hop, "192.0.2.1", 32);
	assert_int_equal(got->as_path_length, 3);
	assert_int_equal(got->origin_as, 4200000000);
	assert_int_equal(got->med, 5);
	assert_int_equal(got->local_pref, 200);
	assert_int_equal(got->originator_id, 0x0a000001);
	assert_true(got->no_advertise);
	assert_bytes(got->route_targets.items, 8 * got->route_targets.count,
		     "0002 fde8 00000001  0102 c0000209 0000  0202 fa56ea00 0003");
	assert_int_equal(got->colors.count, 2);
	assert_int_equal(ITEM(bgp_color, got->colors, 0)->color, 100);
	assert_int_equal(ITEM(bgp_color, got->colors, 0)->color_only, 1);
	assert_int_equal(ITEM(bgp_color, got->colors, 1)->color, 200);
	assert_int_equal(ITEM(bgp_color, got->colors, 1)->color_only, 0);
	bgp_update_free(&update);

	update = read_announced(
		UPDATE(VPN4 MANDATORY "80 09 {0a000001} c0 10 {0103 0a000002 0000}"), 1);
	assert_int_equal(got->originator_id, 0x0a000002);
	assert_int_equal(got->local_pref, 100);
	assert_false(got->no_advertise || got->origin_as || got->as_path_length);
	bgp_update_free(&update);
}

static void the_first_of_two_attributes_counts(void **state)
{
	const struct bgp_context context = internal();
	struct bgp_update update =
		read_update(&context, UPDATE(VPN4 MANDATORY "80 04 {00000001} 80 04 {00000002}"));

	(void)state;
	assert_int_equal(update.attributes.med, 1);
	bgp_update_free(&update);
}

#define NARROW(attributes) UPDATE(VPN4 ORIGIN "40 02 {02 02 0007 5ba0}" attributes)

static void as4_path_completes_a_narrow_path(void **state)
{
	static const struct {
		const char *message;
		__u32 origin_as;
	} rows[] = {
		{ NARROW(""), 23456 },
		{ NARROW("c0 11 {02 01 fa56ea00}"), 4200000000 },
		{ NARROW("c0 11 {02 03 00000001 00000002 fa56ea00}"), 23456 },
		{ NARROW("c0 11 {02 02 fa56ea00}"), 23456 },
		{ NARROW("c0 07 {0007 0a000001} c0 11 {02 01 fa56ea00} c0 12 {fa56ea00 0a000002}"),
		  23456 },
		{ NARROW("c0 07 {5ba0 0a000002} c0 11 {02 01 fa56ea00} c0 12 {fa56ea00 0a000002}"),
		  4200000000 },
	};
	struct bgp_context context = internal();

	(void)state;
	context.as4 = false;
	for (size_t i = 0; i < COUNT(rows); i++) {
		struct bgp_update update = read_update(&context, rows[i].message);

		assert_int_equal(update.announced.count, 1);
		assert_int_equal(update.attributes.as_path_length, 2);
		assert_int_equal(update.attributes.origin_as, rows[i].origin_as);
		bgp_update_free(&update);
	}
}

static void updates_without_routes(void **state)
{
	static const struct {
		const char *message;
		unsigned int end_of_rib;
	} rows[] = {
		{ UPDATE("80 0f {0002 49}"), 1 << BGP_POLICY6 },
		{ UPDATE("90 0f [4004 47]"), 1 << BGP_LINK_STATE },
		{ UPDATE("80 0f {0002 49}" MANDATORY), 0 },
		{ UPDATE(""), 0 },
		{ UPDATE("80 0f {0002 01}"), 0 },
		{ UPDATE("80 0f {0001 80}"), 0 },
		{ UPDATE(VPN4 MANDATORY), 0 },
		{ "02 [08 0b] [" MANDATORY "40 03 {c0000201}] 18 0a0102", 0 },
		{ UPDATE("80 0e {0019 46 {c0000201} 00 ffff}" MANDATORY), 0 },
		{ UPDATE(LS_REACH("0001 [" ISIS LOCAL_NODE "] 0063 [ff]") MANDATORY), 0 },
	};
	struct bgp_context context = internal();

	(void)state;
	context.families &= ~BGP_FAMILY_BIT(BGP_VPN4);
	for (size_t i = 0; i < COUNT(rows); i++) {
		struct bgp_update update = read_update(&context, rows[i].message);

		assert_int_equal(update.end_of_rib, rows[i].end_of_rib);
		assert_false(update.announced.count || update.withdrawn.count || *update.complaint);
		bgp_update_free(&update);
	}
}

static void a_policy_and_its_lists(void **state)
{
	struct bgp_update update = read_announced(
		POLICY("0c {0000 000000c8} 0c {0000 00000001} 0f {05 00} 06 {00000000 0000}"
		       "82 [00 676f6c64]"
		       "80 [00 09 {0000 00000003} 09 {0000 00000004} 18 {0000" SID_99 "}"
		       "13 {0000 00000001}"
		       "0d {1000" SID_1 "0065 0000 40101020}"
		       "7e {0000 5820 0000} 0d {0000" SID_2 "0069 0000 40101020}"
		       "02 {0000" SID_3 "}"
		       "7e {0000 0080 0000} 0d {1000" SID_4 "ffff 0000 00000000}]"
		       "80 [00 18 {0000 00010000}] 80 [00 09 {0000 00000000}]"),
		1);
	const struct bgp_candidate *candidate = &update.attributes.candidate;
	const struct bgp_segment_list *list = ITEM(bgp_segment_list, candidate->lists, 0);
	const struct bgp_route *route = ITEM(bgp_route, update.announced, 0);
	static const struct {
		const char *sid;
		__u8 block_bits, gsid_bits;
	} segments[] = {
		{ "fc00:0:1:: 101 64/16/16/32", 0, 0 },
		{ "fc00:0:2:: 105 64/16/16/32", 88, 32 },
		{ "fc00:0:3:: 0", 88, 32 },
		{ "fc00:0:4:: 65535", 0, 128 },
	};

	(void)state;
	assert_int_equal(route->family, BGP_POLICY6);
	assert_true(route->policy.distinguisher == 1 && route->policy.color == 100);
	assert_prefix(&route->policy.endpoint, "2001:db8::9", 128);
	assert_prefix(&update.attributes.next_hop, "2001:db8::1", 128);
	assert_int_equal(candidate->preference, 200);
	assert_int_equal(candidate->lists.count, 3);
	assert_int_equal(list->weight, 3);
	assert_int_equal(list->foreign_type, 0);
	assert_string_equal(ADDR_TEXT(list->path_segment), "fc00:0:99::");
	assert_int_equal(list->segments.count, COUNT(segments));
	for (size_t i = 0; i < COUNT(segments); i++) {
		const struct bgp_segment *segment = ITEM(bgp_segment, list->segments, i);

		assert_sid(&segment->sid, segments[i].sid);
		assert_int_equal(segment->block_bits, segments[i].block_bits);
		assert_int_equal(segment->gsid_bits, segments[i].gsid_bits);
	}
	assert_true(list[1].weight == 1 && addr_is_zero(list[1].path_segment));
	assert_int_equal(list[2].weight, 0);
	bgp_update_free(&update);
}

#define LIST(parts) POLICY("80 [00" parts "]")
#define ADJACENCY "00000001" HOST_1 "00000002" HOST_2

static void segments_of_other_types(void **state)
{
	static const struct {
		const char *message, *sid;
		__u8 foreign_type;
	} rows[] = {
		{ LIST("0e {2000" HOST_1 SID_5 "}"), "fc00:0:5:: 0", 0 },
		{ LIST("0f {3000" ADJACENCY SID_5 "0005 0000 20101040}"),
		  "fc00:0:5:: 5 32/16/16/64", 0 },
		{ LIST("10 {2000" HOST_1 HOST_2 SID_5 "}"), "fc00:0:5:: 0", 0 },
		{ LIST("0e {0000" HOST_1 "}"), NULL, 14 },
		{ LIST("0e {3000" HOST_1 "00000000 00000000 00000000 00000000 0001 0000 20101040}"),
		  NULL, 14 },
		{ LIST("0f {0000" ADJACENCY "}"), NULL, 15 },
		{ LIST("10 {0000" HOST_1 HOST_2 "}"), NULL, 16 },
		{ LIST("01 {0000 00064000} 03 {0000 0a000001}"), NULL, 1 },
		{ LIST("63 {}"), NULL, 99 },
	};

	(void)state;
	for (size_t i = 0; i < COUNT(rows); i++) {
		struct bgp_update update = read_announced(rows[i].message, 1);
		const struct bgp_segment_list *list =
			ITEM(bgp_segment_list, update.attributes.candidate.lists, 0);

		assert_int_equal(update.attributes.candidate.preference, 100);
		assert_int_equal(list->foreign_type, rows[i].foreign_type);
		assert_int_equal(list->segments.count, rows[i].sid != NULL);
		if (rows[i].sid)
			assert_sid(&ITEM(bgp_segment, list->segments, 0)->sid, rows[i].sid);
		bgp_update_free(&update);
	}
}

static void binding_sids(void **state)
{
	static const struct {
		const char *message, *sid;
		bool drop_if_invalid;
	} rows[] = {
		{ POLICY("0d {4000}"), ":: 0", true },
		{ POLICY("0d {8000 00064000}"), ":: 0", false },
		{ POLICY("0d {0000" SID_B "}"), "fc00:0:b:: 0", false },
		{ POLICY("14 {6000" SID_B "000e 0000 20101000}"), "fc00:0:b:: 14 32/16/16/0",
		  true },
		{ POLICY("0d {0000" SID_A "} 14 {0000" SID_B "}"), "fc00:0:b:: 0", false },
		{ POLICY("14 {0000" SID_B "} 0d {0000" SID_A "}"), "fc00:0:b:: 0", false },
	};

	(void)state;
	for (size_t i = 0; i < COUNT(rows); i++) {
		struct bgp_update update = read_announced(rows[i].message, 1);

		assert_sid(&update.attributes.candidate.binding, rows[i].sid);
		assert_int_equal(update.attributes.candidate.drop_if_invalid,
				 rows[i].drop_if_invalid);
		bgp_update_free(&update);
	}
}

static void links_and_their_sids(void **state)
{
	const char *text = UPDATE(LS_REACH(LINK_1) MANDATORY
				  "80 1d {0447 [00000a]"
				  "0452 [0069 90 80 01 00" SID_1 "270f [] 04e4 [40101020]]"
				  "0453 [0005 ef 00 00 00 00000000000c" SID_2 "]"
				  "0454 [0006 10 00 00 00 0a000001" SID_3 "04e4 [20101040]]}");
	struct bgp_update update = read_announced(text, 1);
	const struct advertised_sid *sids = ITEM(advertised_sid, update.attributes.link_sids, 0);
	const struct bgp_route *route = ITEM(bgp_route, update.announced, 0);
	struct bgp_context context = internal();

	(void)state;
	assert_true(route->link_state.is_link && addr_is_zero(route->link_state.sid));
	assert_string_equal(route->link_state.node, "0000.0000.000a");
	assert_int_equal(update.attributes.link_sids.count, 3);
	assert_sid(&sids[0], "fc00:0:1:: 105 64/16/16/32 C");
	assert_true(sids[0].on_link && sids[0].algorithm == 128);
	assert_sid(&sids[1], "fc00:0:2:: 5");
	assert_bytes(&sids[1].adjacent, 6, "00000000000c");
	assert_sid(&sids[2], "fc00:0:3:: 6 32/16/16/64 C");
	bgp_update_free(&update);

	context.codes.c_flag = TOGGLE_OFF;
	update = read_update(&context, text);
	assert_false(ITEM(advertised_sid, update.attributes.link_sids, 0)->compressible);
	bgp_update_free(&update);
}

#define NODE_SID(descriptor, flags)                                                          \
	UPDATE(LS_REACH("0006 [" ISIS "0100 [" descriptor "] 0107 [0002] 0206 [" SID_1 "]]") \
		       MANDATORY "80 1d {04e2 [0065" flags "00] 04e4 [40101020]}")

static void the_sids_of_nodes(void **state)
{
	static const char *const rows[][3] = {
		{ NODE_SID("0203 [1921680000ab]", "08"), "1921.6800.00ab", ":: 101 64/16/16/32 C" },
		{ NODE_SID("0203 [0a000001] 0204 [0a000002]", "f7"), "10.0.0.1",
		  ":: 101 64/16/16/32" },
		{ NODE_SID("0204 [0a000002]", "00"), "10.0.0.2", ":: 101 64/16/16/32" },
		{ NODE_SID("0203 [" HOST_7 "]", "00"), "2001:db8::7", ":: 101 64/16/16/32" },
		{ NODE_SID("0200 [0000fde8]", "00"), "", ":: 101 64/16/16/32" },
	};

	(void)state;
	for (size_t i = 0; i < COUNT(rows); i++) {
		struct bgp_update update = read_announced(rows[i][0], 1);
		const struct bgp_route *route = ITEM(bgp_route, update.announced, 0);

		assert_false(route->link_state.is_link);
		assert_string_equal(ADDR_TEXT(route->link_state.sid), "fc00:0:1::");
		assert_string_equal(route->link_state.node, rows[i][1]);
		assert_sid(&update.attributes.node_sid, rows[i][2]);
		bgp_update_free(&update);
	}
}

#define END_DT4 "00 0013 00" /* between its flags and a reserved byte */
#define SERVICE(label, tlvs) UPDATE(VPN4_REACH("68" label RD "0a01") MANDATORY "c0 28 {" tlvs "}")
#define TRANSPOSED(label, structure) \
	SERVICE(label, "05 [00 01 [00" SID_1 END_DT4 "01 [" structure "]]]")

static void service_sids(void **state)
{
	static const char *const rows[][2] = {
		{ UPDATE(VPN4 MANDATORY), ":: 0" },
		{ SERVICE("000031", "06 [00 01 [00" SID_1 END_DT4 "]]"), ":: 0" },
		{ SERVICE("000031",
			  "01 [00 0000 00000001]"
			  "05 [00 09 [ff] 01 [00" SID_1 END_DT4 "09 []] 01 [00" SID_2 END_DT4 "]]"
			  "05 [00 01 [00" SID_3 END_DT4 "]]"),
		  "fc00:0:1:: 19" },
		{ TRANSPOSED("abcde1", "20 10 10 00 00 00"), "fc00:0:1:: 19 32/16/16/0" },
		{ TRANSPOSED("abcde1", "20 10 10 00 10 30"), "fc00:0:1:abcd:: 19 32/16/16/0" },
		/* The example of RFC 9252, 3.2.1, and bits on both sides of the middle. */
		{ TRANSPOSED("abcde1", "28 18 18 00 14 44"),
		  "fc00:0:1:0:abc:de00:: 19 40/24/24/0" },
		{ TRANSPOSED("abcde1", "28 10 10 00 10 38"), "fc00:0:1:ab:cd00:: 19 40/16/16/0" },
	};

	(void)state;
	for (size_t i = 0; i < COUNT(rows); i++) {
		struct bgp_update update = read_announced(rows[i][0], 1);

		assert_sid(&ITEM(bgp_route, update.announced, 0)->vpn.service, rows[i][1]);
		bgp_update_free(&update);
	}
}

#define VPN(afi, next_hop, nlri) \
	UPDATE("80 0e {" afi "80 {" NO_RD next_hop "} 00" nlri "}" MANDATORY)

static void vpn_prefixes_and_next_hops(void **state)
{
	static const struct {
		const char *message, *prefix, *next_hop;
		__u8 length, next_hop_length;
	} rows[] = {
		{ VPN("0001", "c0000201", "58 000031" RD), "0.0.0.0", "192.0.2.1", 0, 32 },
		{ VPN("0001", HOST_1, "6a 000030" RD "0a01ff"), "10.1.192.0", "2001:db8::1", 18,
		  128 },
		{ VPN("0002", HOST_1 NO_RD "fe800000 00000000 00000000 00000001",
		      "d8 000031" RD HOST_7),
		  "2001:db8::7", "2001:db8::1", 128, 128 },
		{ VPN("0002", "00000000 00000000 0000ffff c0000201", "77 000031" RD "20010db9"),
		  "2001:db8::", "192.0.2.1", 31, 32 },
	};

	(void)state;
	for (size_t i = 0; i < COUNT(rows); i++) {
		struct bgp_update update = read_announced(rows[i].message, 1);
		const struct bgp_route *route = ITEM(bgp_route, update.announced, 0);

		assert_bytes(&route->vpn.rd, 8, RD);
		assert_prefix(&route->vpn.prefix, rows[i].prefix, rows[i].length);
		assert_prefix(&update.attributes.next_hop, rows[i].next_hop,
			      rows[i].next_hop_length);
		bgp_update_free(&update);
	}
}

static void a_withdrawal_names_one_route(void **state)
{
	(void)state;
	assert_ids(UPDATE("80 0f {0001 80 67 800000" RD "0a01}" VPN4_REACH(
			   "67 123451" RD "0a00  68 123451" RD "0a00  67 123451" RD "0a02"
			   "67 123451" NO_RD "0a00") MANDATORY),
		   3);
	assert_ids(UPDATE("80 0f {0001 49 60 00000001 00000064 0a000001}"
			  "80 0e {0001 49 {c0000201} 00 60 00000001 00000064 0a000001"
			  "60 00000002 00000064 0a000001  60 00000001 00000065 0a000001"
			  "60 00000001 00000064 00000000}" MANDATORY "c0 17 {000f []}"),
		   3);
	assert_ids(UPDATE("80 0f {4004 47" LINK_1 "}" LS_REACH(LINK_1 LINK_2) MANDATORY), 1);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(shared_attributes),
		cmocka_unit_test(the_first_of_two_attributes_counts),
		cmocka_unit_test(as4_path_completes_a_narrow_path),
		cmocka_unit_test(updates_without_routes),
		cmocka_unit_test(a_policy_and_its_lists),
		cmocka_unit_test(segments_of_other_types),
		cmocka_unit_test(binding_sids),
		cmocka_unit_test(links_and_their_sids),
		cmocka_unit_test(the_sids_of_nodes),
		cmocka_unit_test(service_sids),
		cmocka_unit_test(vpn_prefixes_and_next_hops),
		cmocka_unit_test(a_withdrawal_names_one_route),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
