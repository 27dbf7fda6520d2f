/* CRH-16 and CRH-32 (RFC 9631), and the VPN Service Option (RFC 9837). */
#include "../support/row.h"

#define OWN "2001:db8:a::1"
#define UNFLAVORED "2001:db8:a::2"
#define DT46 "2001:db8:a::46"
#define N2 "2001:db8:2::1"
#define N3 "2001:db8:3::1"
#define N4 "2001:db8:4::1"

/* Both are full: the IDs 4, 3, 2, 2, 2 and 0xbeef; and 4, 3 and 0xdeadbeef. */
#define CRH16 "0001050000040003000200020002beef"
#define CRH32 "000106000000000400000003deadbeef"

static int configure(void **state)
{
	lab_create(state);
	lab_apply("sid add " OWN " action End flavors crh\n"
		  "sid add " UNFLAVORED " action End\n"
		  "sid add " DT46 " action End.DT46\n"
		  "crh add 1 " OWN "\n"
		  "crh add 2 " N2 "\n"
		  "crh add 3 " N3 " nh6 fd00:3::2\n"
		  "crh add 4 " N4 "\n"
		  "crh add 0xbeef 2001:db8:16::1\n"
		  "crh add 0xdeadbeef 2001:db8:32::1\n"
		  "vpn-option add 0x01020304 table 100\n"
		  "policy add p16 segs " N2 "," N3 "," N4 " encoding crh16\n"
		  "policy add p32 segs " N2 "," N3 "," N4 " encoding crh32 mode encap\n"
		  "route add " RECEIVER4 "/32 policy p16 vpn-option 0xfffefdfc\n"
		  "route add " RECEIVER6 "/128 policy p32\n");
	return 0;
}

static struct packet crh(const char *to, uint8_t hop_limit, uint8_t sl, const char *hex)
{
	return with_byte(ip6(SENDER6, to, hop_limit, routing_header(hex, customer6(64))),
			 AT_SEGMENTS_LEFT, sl);
}

static struct packet destination_options(const char *hex, struct packet payload)
{
	struct packet packet = routing_header(hex, payload);

	packet.protocol = IPPROTO_DSTOPTS;
	return packet;
}

#define CHECK_HOP(hex, sl, next, link)                                                      \
	CHECK(.in = crh(OWN, 64, sl, hex), .out = crh(next, 63, (sl)-1, hex), .to = (link), \
	      .sids = { OWN })

static void the_table_turns_an_id_into_an_address(void **state)
{
	(void)state;
	CHECK_HOP(CRH16, 6, "2001:db8:16::1", LINK_CORE);
	CHECK_HOP(CRH16, 3, N2, LINK_CORE);
	CHECK_HOP(CRH16, 1, N4, LINK_CORE);
	CHECK_HOP(CRH32, 3, "2001:db8:32::1", LINK_CORE);
	CHECK_HOP(CRH32, 1, N4, LINK_CORE);
	CHECK_HOP("0000050000040002", 2, N2, LINK_CORE);
	CHECK_HOP("0000060000000004", 1, N4, LINK_CORE);
}

static void an_entry_may_name_an_adjacency(void **state)
{
	(void)state;
	CHECK_HOP(CRH16, 2, N3, LINK_SIDE);
	CHECK_HOP(CRH32, 2, N3, LINK_SIDE);
}

static void an_id_may_be_this_node(void **state)
{
	(void)state;
	CHECK(.in = crh(OWN, 64, 2, "0000050000040001"), .out = crh(N4, 62, 0, "0000050000040001"),
	      .to = LINK_CORE, .sids = { OWN, OWN });
}

static void a_list_shorter_than_segments_left_gets_code_6(void **state)
{
	const struct packet packets[] = {
		crh(OWN, 64, 7, CRH16),
		crh(OWN, 64, 4, CRH32),
		crh(OWN, 64, 3, "0000050000040002"),
		crh(OWN, 64, 2, "0000060000000004"),
		crh(OWN, 1, 255, CRH32),
	};

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(packets); i++)
		CHECK_PARAMETER_PROBLEM(packets[i], REASON_BAD_CRH, 6, AT_SEGMENTS_LEFT);
}

static void an_unknown_id_is_pointed_at(void **state)
{
	(void)state;
	CHECK_PARAMETER_PROBLEM(crh(OWN, 64, 2, "0000050000040009"), REASON_CRH_UNKNOWN, 0, 46);
	CHECK_PARAMETER_PROBLEM(crh(OWN, 64, 1, "0000060000010004"), REASON_CRH_UNKNOWN, 0, 44);
	CHECK_PARAMETER_PROBLEM(
		ip6(SENDER6, OWN, 64,
		    options(IPPROTO_HOPOPTS, routing_header("0000050100090004", customer6(64)))),
		REASON_CRH_UNKNOWN, 0, 52);
	/* The hop limit is the IPv6 module's business, which comes last (RFC 9631, 5). */
	CHECK_PARAMETER_PROBLEM(crh(OWN, 1, 1, "0000050000090004"), REASON_CRH_UNKNOWN, 0, 44);
	CHECK_TIME_EXCEEDED6(crh(OWN, 1, 1, CRH16));
}

static void only_the_flavour_reads_a_crh(void **state)
{
	(void)state;
	CHECK_PARAMETER_PROBLEM(crh(UNFLAVORED, 64, 1, CRH16), REASON_ROUTING_TYPE, 0,
				AT_ROUTING_TYPE);
	CHECK_PARAMETER_PROBLEM(crh(DT46, 64, 1, CRH32), REASON_SEGMENTS_LEFT, 0, AT_SEGMENTS_LEFT);
	CHECK(.in = crh(DT46, 64, 0, CRH32), .out = customer6(63), .to = LINK_CORE,
	      .sids = { DT46 });
	CHECK(.in = routed(OWN, 64, 1, N4), .out = routed(N4, 63, 0, N4), .to = LINK_CORE,
	      .sids = { OWN });
	CHECK_DROPPED(with_byte(crh(OWN, 64, 1, CRH16), AT_HDR_EXT_LEN, 99), REASON_TRUNCATED);
}

static struct packet with_option(const char *to, const char *hex, struct packet inner)
{
	return ip6(SENDER6, to, 64, routing_header(CRH16, destination_options(hex, inner)));
}

static void the_vpn_option_selects_the_table(void **state)
{
	static const char *const headers[] = {
		"00005e0401020304",
		"00010102ffff5e040102030401020000",
		"00010000000000000000"
		"5e0401020304",
	};

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(headers); i++) {
		CHECK(.in = with_option(OWN, headers[i], customer4(64)), .out = customer4(63),
		      .to = LINK_SIDE, .sids = { OWN });
		CHECK(.in = with_option(DT46, headers[i], customer6(64)), .out = customer6(63),
		      .to = LINK_SIDE, .sids = { DT46 });
	}
	CHECK(.in = ip6(SENDER6, OWN, 64, destination_options(headers[0], customer4(64))),
	      .out = customer4(63), .to = LINK_SIDE, .sids = { OWN });
	CHECK_PARAMETER_PROBLEM(with_option(OWN, "0000010400000000", customer4(64)),
				REASON_UPPER_LAYER, 4, 40 + 16 + 8);
}

/* None of these may fall back on the table of the SID. */
static void a_bad_vpn_option_is_discarded(void **state)
{
	(void)state;
	CHECK_DROPPED(with_option(DT46, "00005e0401020305", customer4(64)),
		      REASON_VPN_OPTION_UNKNOWN);
	CHECK_DROPPED(with_option(DT46, "000001005e020304", customer4(64)),
		      REASON_VPN_OPTION_UNKNOWN);
	CHECK_DROPPED(with_option(DT46, "000001005e040102", customer4(64)), REASON_TRUNCATED);
	CHECK_DROPPED(with_option(DT46, "0002000000000000000000000000000000005e0401020304",
				  customer4(64)),
		      REASON_HEADER_CHAIN);
}

static void a_headend_turns_addresses_into_ids(void **state)
{
	(void)state;
	CHECK(.in = customer4(64), .to = LINK_CORE, .policy = "p16",
	      .out = ip6(TUNNEL_SOURCE, N2, 64,
			 routing_header("0000050200040003",
					destination_options("00005e04fffefdfc", customer4(63)))));
	CHECK(.in = customer6(64), .to = LINK_CORE, .policy = "p32",
	      .out = ip6(TUNNEL_SOURCE, N2, 64,
			 routing_header("00010602000000040000000300000002", customer6(63))));
}

static void a_change_to_the_table_takes_effect(void **state)
{
	(void)state;
	lab_command("crh replace 0xbeef " BEHIND_SIDE);
	CHECK_HOP(CRH16, 6, BEHIND_SIDE, LINK_SIDE);
	lab_command("crh del 0xbeef");
	CHECK_PARAMETER_PROBLEM(crh(OWN, 64, 6, CRH16), REASON_CRH_UNKNOWN, 0, 54);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_table_turns_an_id_into_an_address),
		cmocka_unit_test(an_entry_may_name_an_adjacency),
		cmocka_unit_test(an_id_may_be_this_node),
		cmocka_unit_test(a_list_shorter_than_segments_left_gets_code_6),
		cmocka_unit_test(an_unknown_id_is_pointed_at),
		cmocka_unit_test(only_the_flavour_reads_a_crh),
		cmocka_unit_test(the_vpn_option_selects_the_table),
		cmocka_unit_test(a_bad_vpn_option_is_discarded),
		cmocka_unit_test(a_headend_turns_addresses_into_ids),
		cmocka_unit_test(a_change_to_the_table_takes_effect),
	};

	return cmocka_run_group_tests(tests, configure, lab_destroy);
}
