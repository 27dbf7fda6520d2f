/* What becomes of a malformed UPDATE (RFC 7606), and of one that has looped. */
#include "../support/bgp_support.h"

#define WITH(attributes) UPDATE(VPN4 MANDATORY attributes)
#define WITH_PATH(segments) UPDATE(VPN4 ORIGIN "40 02 {" segments "}")
#define ROUTES(attribute) UPDATE(attribute MANDATORY)

#define TUNNELS(tlvs) UPDATE(POLICY6_REACH MANDATORY "c0 17 {" tlvs "}")
#define POLICY(parts) TUNNELS("000f [" parts "]")
#define LIST(parts) POLICY("80 [00" parts "]")

#define SERVICE(tlv) WITH("c0 28 {05 [00" tlv "]}")
#define STRUCTURE(bytes) SERVICE("01 [00" SID_1 "00 0013 00 01 [" bytes "]]")

#define NODE "02 0000000000000000 0100 [0203 [000000000001]]"
#define LS_SID "0006 [" NODE "0206 [" SID_1 "]]"
#define LS_ATTRIBUTE(tlvs) UPDATE(LS_REACH(LS_SID) MANDATORY "80 1d {" tlvs "}")
#define GOOD_TLVS "0452 [0005 00 00 00 00" SID_2 "] 04e2 [0001 00 00]"

/* Each has one route, and @words are in its complaint. */
struct row {
	const char *message, *words;
};

static void assert_outcome(const struct bgp_context *context, const struct row *row, bool announced,
			   const char *remedy)
{
	struct bgp_update update = read_update(context, row->message);

	if (update.announced.count != announced || update.withdrawn.count != !announced ||
	    !strstr(update.complaint, row->words) || !strstr(update.complaint, remedy) ||
	    (!*remedy && *update.complaint))
		fail_msg("%s: %zu announced, %zu withdrawn, \"%s\"", row->message,
			 update.announced.count, update.withdrawn.count, update.complaint);
	bgp_update_free(&update);
}

static void some_errors_reset_the_session(void **state)
{
	static const struct {
		const char *message;
		__u8 subcode;
	} rows[] = {
		{ "02 0001 0000", 1 },
		{ "02 0000 0001", 1 },
		{ WITH(VPN4), 1 },
		{ UPDATE("80 0f {0001 80} 80 0f {0002 80}"), 1 },
		{ UPDATE(MANDATORY "80 0e 20 0001 80"), 1 },
		{ UPDATE(VPN4 MANDATORY "80 0f 20 0001 80"), 1 },
		/* With no route in sight, the error may be hiding some. */
		{ UPDATE("40 01 40 00" VPN4), 1 },
		{ UPDATE("80 0f {0001 80" VPN4_NLRI "} 40 01 {07}"), 1 },
		{ WITH("40 63 {00}"), 2 },
		{ WITH("40 01 {07} 00 63 {}"), 2 },
		{ ROUTES("c0 0e {0001 80 {" NO_RD "c0000201} 00" VPN4_NLRI "}"), 9 },
		{ ROUTES("80 0e {0001 80 {" NO_RD "c0000201}}"), 9 },
		{ ROUTES("80 0e {0001 80 {c0000201} 00" VPN4_NLRI "}"), 9 },
		{ ROUTES("80 0e {0002 49 {} 00" POLICY6_NLRI "}"), 9 },
		{ UPDATE("80 0f {0001}"), 9 },
		{ ROUTES(VPN4_REACH("57 000031" RD)), 9 },
		{ ROUTES(VPN4_REACH("79 000031" RD "0a010203 80")), 9 },
		{ ROUTES(VPN4_REACH(VPN4_NLRI "68 000031" RD "0a")), 9 },
		{ UPDATE("80 0f {0001 49" POLICY6_NLRI "}"), 9 },
		{ UPDATE("80 0f {0001 49 60 00000001 00000064 0a0000}"), 9 },
		{ ROUTES(LS_REACH(LS_SID "0001 0020 02")), 9 },
		{ UPDATE(MANDATORY) "21 0a000000 00", 10 },
		{ "02 [18 0a00] 0000", 10 },
	};
	const struct bgp_context context = internal();

	(void)state;
	for (size_t i = 0; i < COUNT(rows); i++) {
		const struct bytes message = message_of(rows[i].message);
		struct bgp_update update = { .end_of_rib = 77 };
		struct bgp_notice notice = { 0 };
		int err = bgp_update_read(message.data, message.count, &context, &update, &notice);

		if (err != -EINVAL || notice.code != 3 || notice.subcode != rows[i].subcode)
			fail_msg("%s: %d, notice %u/%u", rows[i].message, err, notice.code,
				 notice.subcode);
		assert_int_equal(update.end_of_rib, 77);
	}
}

static void the_notice_quotes_the_attribute(void **state)
{
	const struct bytes message = message_of(WITH("40 63 {abcd} 80 04 {00000001}"));
	const struct bgp_context context = internal();
	struct bgp_update update;
	struct bgp_notice notice;

	(void)state;
	assert_true(bgp_update_read(message.data, message.count, &context, &update, &notice));
	assert_bytes(notice.data, notice.data_bytes, "40 63 02 abcd");
	assert_string_equal(error_text(),
			    "malformed UPDATE: attribute 99 is unknown and not optional");
}

static const struct row withdrawing[] = {
	{ UPDATE(VPN4 EMPTY_PATH), "ORIGIN is missing" },
	{ UPDATE(VPN4 ORIGIN), "AS_PATH is missing" },
	{ UPDATE(VPN4 "40 01 {03}" EMPTY_PATH), "ORIGIN has the unknown value 3" },
	{ UPDATE("40 01 {0000}" EMPTY_PATH VPN4), "ORIGIN has the wrong length 2" },
	{ UPDATE(VPN4 "c0 01 {00}" EMPTY_PATH), "ORIGIN has the wrong flags 0xc0" },
	{ WITH("c0 04 {00000001}"), "MULTI_EXIT_DISC has the wrong flags" },
	{ WITH("80 04 08 00000001"), "attribute 4 overruns" },
	{ WITH("80 04"), "attribute 4 overruns" },
	{ WITH_PATH("05 01 00000001"), "unknown type" },
	{ WITH_PATH("02 00"), "empty segment" },
	{ WITH_PATH("02 02 00000001"), "cut short" },
	{ WITH_PATH("02 01 00000001 02"), "cut short" },
	{ WITH_PATH("02 01 00000000"), "AS 0" },
	{ WITH("40 03 {0a0000}"), "NEXT_HOP" },
	{ WITH("80 04 {0001}"), "MULTI_EXIT_DISC" },
	{ WITH("40 05 {}"), "LOCAL_PREF" },
	{ WITH("c0 08 {}"), "COMMUNITIES" },
	{ WITH("c0 08 {00000001 02}"), "COMMUNITIES" },
	{ WITH("80 09 {0a0000}"), "ORIGINATOR_ID" },
	{ WITH("80 0a {0a000001 0a00}"), "CLUSTER_LIST" },
	{ WITH("c0 10 {0002 fde8}"), "EXTENDED_COMMUNITIES" },
	{ WITH("c0 19 {0002" HOST_1 "}"), "IPV6_EXTENDED_COMMUNITIES" },
	{ WITH("c0 20 {00000001 00000002}"), "LARGE_COMMUNITY" },
	/* The stronger remedy wins, wherever it stands. */
	{ WITH("40 06 {00} 80 04 {} c0 07 {}"), "MULTI_EXIT_DISC" },

	{ UPDATE(POLICY6_REACH MANDATORY), "no TUNNEL_ENCAPSULATION" },
	{ TUNNELS(""), "cut short" },
	{ TUNNELS("000f 0001"), "cut short" },
	{ TUNNELS("0008 []"), "tunnel of type 8" },
	{ TUNNELS("000f [] 000f []"), "more than one tunnel" },
	{ POLICY("0c 06 0000"), "sub-TLV" },
	{ POLICY("0c {0000 0064}"), "preference" },
	{ POLICY("0d {00}"), "binding SID" },
	{ POLICY("0d {0000 00000000 00}"), "binding SID" },
	{ POLICY("14 {0000 00010000}"), "binding SID" },
	{ POLICY("80 []"), "segment list" },
	{ LIST("0d 12 0000"), "segment list" },
	{ LIST("09 {0000 01}"), "weight" },
	{ LIST("00 {}"), "reserved type" },
	{ LIST("0d {0000}"), "segment has" },
	{ LIST("0d {1000" SID_1 "0001 0000}"), "segment has" },
	{ LIST("0e {0000 20010db8}"), "segment has" },
	{ LIST("0d {1000" SID_1 "0001 0000 40201011}"), "more than 128 bits" },
	{ LIST("18 {0000 0001}"), "Path Segment" },
	{ LIST("7e {0000 4020}"), "SID Encoding has a wrong length" },
	{ LIST("7e {0000 4010 0000}"), "G-SIDs of 16 bits" },
	{ LIST("7e {0000 5920 0000}"), "block of 89 bits" },

	{ WITH("c0 28 {05 []}"), "service TLV" },
	{ WITH("c0 28 {05 0009 00}"), "service TLV" },
	{ WITH("c0 28 {06 [00 01 0009]}"), "service TLV" },
	{ SERVICE("01 [00" SID_1 "00 0013]"), "service TLV" },
	{ SERVICE("01 [00" SID_1 "00 0013 00 09 0001]"), "service TLV" },
	{ STRUCTURE("20 10 10 00"), "service TLV" },
	{ STRUCTURE("40 20 10 11 00 00"), "more than 128 bits" },
	{ STRUCTURE("20 10 10 00 00 30"), "offset without a length" },
	{ STRUCTURE("20 10 18 00 15 30"), "than a label holds" },
	{ STRUCTURE("20 10 10 40 14 30"), "than its function has" },
	{ STRUCTURE("20 10 10 00 10 31"), "beyond its structure" },
	{ STRUCTURE("20 10 10 00 10 2f"), "not zero" },
};

static void most_errors_withdraw_the_routes(void **state)
{
	const struct bgp_context context = internal();

	(void)state;
	for (size_t i = 0; i < COUNT(withdrawing); i++)
		assert_outcome(&context, &withdrawing[i], false, "treated as withdrawn");
}

static void some_errors_discard_a_part(void **state)
{
	static const struct row rows[] = {
		{ WITH("40 01 {07}"), "attribute 1 comes a second time" },
		{ WITH("c0 63 {} 40 63 {}"), "attribute 99 comes a second time" },
		{ WITH("40 06 {00}"), "ATOMIC_AGGREGATE" },
		{ WITH("c0 07 {fde9 0a000001}"), "AGGREGATOR" },
		{ WITH("c0 11 {02 01 0000fde8}"), "AS4_PATH" },
		{ WITH("c0 12 {00}"), "AS4_AGGREGATOR" },
		{ WITH("c0 28 {01 0007 00}"), "PREFIX_SID" },
		{ ROUTES(LS_REACH("0006 [" NODE "]" LS_SID)), "NLRI of type 6" },
		{ ROUTES(LS_REACH("0006 [" NODE "0206 [fc00]]" LS_SID)), "NLRI of type 6" },
		{ ROUTES(LS_REACH("0002 [" NODE "]" LS_SID)), "NLRI of type 2" },
		{ ROUTES(LS_REACH("0002 [" NODE "0101 [0203 0006]]" LS_SID)), "NLRI of type 2" },
		{ ROUTES(LS_REACH("0002 [02]" LS_SID)), "NLRI of type 2" },
	};
	const struct bgp_context context = internal();

	(void)state;
	for (size_t i = 0; i < COUNT(rows); i++)
		assert_outcome(&context, &rows[i], true, "discarded");
}

static void a_bad_link_state_attribute_is_discarded_whole(void **state)
{
	static const struct row rows[] = {
		{ LS_ATTRIBUTE(GOOD_TLVS "04e4 0004 20"), "cut short" },
		{ LS_ATTRIBUTE(GOOD_TLVS "04e4 [201010]"), "structure" },
		{ LS_ATTRIBUTE("04e2 [0001 00 00 00]"), "behaviour" },
		{ LS_ATTRIBUTE(GOOD_TLVS "0453 [0005 00 00 00 00" SID_3 "]"), "End.X" },
		{ LS_ATTRIBUTE(GOOD_TLVS "0452 [0005 00 00 00 00" SID_3 "04e4 []]"), "End.X" },
	};
	const struct bgp_context context = internal();

	(void)state;
	for (size_t i = 0; i < COUNT(rows); i++) {
		struct bgp_update update = read_update(&context, rows[i].message);

		assert_outcome(&context, &rows[i], true, "discarded");
		assert_int_equal(update.attributes.link_sids.count, 0);
		assert_sid(&update.attributes.node_sid, ":: 0");
		bgp_update_free(&update);
	}
}

static void internal_attributes_from_another_as_do_not_count(void **state)
{
	static const struct row rows[] = {
		{ WITH("40 05 {000000c8}"), "LOCAL_PREF" },
		{ WITH("40 05 {}"), "LOCAL_PREF" },
		{ WITH("80 09 {c0000209}"), "ORIGINATOR_ID" },
		{ WITH("80 0a {00}"), "CLUSTER_LIST" },
	};
	struct bgp_context context = internal();
	struct bgp_update update;

	(void)state;
	context.external = true;
	for (size_t i = 0; i < COUNT(rows); i++)
		assert_outcome(&context, &rows[i], true, "discarded");
	update = read_update(&context, rows[0].message);
	assert_int_equal(update.attributes.local_pref, 100);
	bgp_update_free(&update);
	assert_outcome(&context, &(struct row){ WITH_PATH("03 01 00000001"), "confederation" },
		       false, "withdrawn");
}

static void loops_withdraw_in_silence(void **state)
{
	static const struct row rows[] = {
		{ WITH_PATH("02 02 00000001 0000fde8"), "" },
		{ WITH_PATH("01 02 0000fde8 00000001"), "" },
		{ WITH("80 09 {c0000209}"), "" },
		{ WITH("80 09 {c0000209} c0 10 {0103 0a000001 0000}"), "" },
	};
	const struct row narrow = { UPDATE(VPN4 ORIGIN "40 02 {02 01 5ba0} c0 11 {02 01 fa56ea00}"),
				    "" };
	struct bgp_context context = internal(), unchecked = internal();

	(void)state;
	unchecked.as = unchecked.router_id = 0;
	for (size_t i = 0; i < COUNT(rows); i++) {
		assert_outcome(&context, &rows[i], false, "");
		assert_outcome(&unchecked, &rows[i], true, "");
	}
	context.as4 = false;
	assert_outcome(&context, &narrow, true, "");
	context.as = 4200000000;
	assert_outcome(&context, &narrow, false, "");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(some_errors_reset_the_session),
		cmocka_unit_test(the_notice_quotes_the_attribute),
		cmocka_unit_test(most_errors_withdraw_the_routes),
		cmocka_unit_test(some_errors_discard_a_part),
		cmocka_unit_test(a_bad_link_state_attribute_is_discarded_whole),
		cmocka_unit_test(internal_attributes_from_another_as_do_not_count),
		cmocka_unit_test(loops_withdraw_in_silence),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
