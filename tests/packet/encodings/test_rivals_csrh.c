/* C-SRH (draft-li-spring-compressed-srv6-np-00, 4 and 5). */
#include <arpa/inet.h>
#include <string.h>

#include "../support/row.h"

/* No byte of these two is zero, and after 2001:db8 they have none in common. */
#define OWN "2001:db8:a1a2:a3a4:a5a6:a7a8:a9aa:abac"
#define OTHER "2001:db8:b1b2:b3b4:b5b6:b7b8:b9ba:bbbc"
#define END "2001:db8:b::201"
#define END_PSP "2001:db8:b::202"
#define END_X "2001:db8:b::203"
#define UNFLAVORED "2001:db8:b::204"
#define VPN "2001:db8:8::d100"
#define VPN_HEX "20010db800080000000000000000d100"
#define E_FLAG 0x80

static int configure(void **state)
{
	lab_create(state);
	lab_apply(
		"sid add " OWN "," END " action End flavors c-srh\n"
		"sid add " END_PSP " action End flavors c-srh,psp\n"
		"sid add " END_X " action End.X nh6 fd00:3::2 flavors c-srh\n"
		"sid add " UNFLAVORED " action End\n"
		"policy add p segs 2001:db8:b::301,2001:db8:b::401,2001:db8:b::501,2001:db8:b::601 encoding c-srh\n"
		"route add 198.51.100.0/24 policy p service " VPN "\n");
	return 0;
}

static struct packet compressed(const char *to, uint8_t hop_limit, uint8_t sl, const char *hex)
{
	return with_byte(ip6(SENDER6, to, hop_limit, routing_header(hex, customer6(64))),
			 AT_SEGMENTS_LEFT, sl);
}

/* Two entries, with Last Entry 1; and the same after a whole L[0]. */
#define SHORT "000104000100e0000401030100000000"
#define WITH_E "000304000280e000" VPN_HEX "0401030100000000"

/* A list of three, in which only the entry at @sl is not filled with 0xee. */
static struct packet tagged_list(uint8_t tag, uint8_t flags, uint8_t sl, const uint8_t *next)
{
	struct packet header = { .protocol = IPPROTO_ROUTING, .length = 8 };

	for (uint8_t entry = 0; entry < 3; entry++) {
		size_t bytes = !entry && flags ? 16 : 16 - tag;

		memset(header.bytes + header.length, 0xee, bytes);
		if (entry == sl)
			memcpy(header.bytes + header.length, next + 16 - bytes, bytes);
		header.length += bytes;
	}
	header.length = (header.length + 7) / 8 * 8;
	/* The 12 bits after the C-Tag are an ordinary tag. */
	memcpy(header.bytes,
	       (uint8_t[]){ IPPROTO_IPV6, header.length / 8 - 1, 4, sl, 2, flags, tag << 4 | 0xf,
			    0xff },
	       8);
	return joined(header, customer6(64));
}

static void check_tag(uint8_t tag, uint8_t flags, uint8_t sl)
{
	uint8_t own[16], next[16];
	char text[INET6_ADDRSTRLEN];
	struct packet list;

	inet_pton(AF_INET6, OWN, own);
	inet_pton(AF_INET6, OTHER, next);
	list = tagged_list(tag, flags, sl, next);
	if (sl || !flags)
		memcpy(next, own, tag);
	inet_ntop(AF_INET6, next, text, sizeof(text));
	CHECK(.in = with_byte(ip6(SENDER6, OWN, 64, list), AT_SEGMENTS_LEFT, sl + 1),
	      .out = ip6(SENDER6, text, 63, list), .to = LINK_CORE, .sids = { OWN });
}

static void every_tag_reads_every_entry(void **state)
{
	(void)state;
	for (uint8_t tag = 0; tag < 16; tag++) {
		for (uint8_t sl = 0; sl < 3; sl++) {
			check_tag(tag, 0, sl);
			check_tag(tag, E_FLAG, sl);
		}
	}
}

static void end_x_chooses_the_link(void **state)
{
	(void)state;
	CHECK(.in = compressed(END_X, 64, 2, SHORT),
	      .out = compressed("2001:db8:b::301", 63, 1, SHORT), .to = LINK_SIDE,
	      .sids = { END_X });
}

static void check_psp(void)
{
	CHECK(.in = compressed(END_PSP, 64, 3, WITH_E),
	      .out = compressed("2001:db8:b::301", 63, 2, WITH_E), .to = LINK_CORE,
	      .sids = { END_PSP });
	CHECK(.in = compressed(END_PSP, 64, 1, WITH_E), .out = ip6(SENDER6, VPN, 63, customer6(64)),
	      .to = LINK_CORE, .sids = { END_PSP });
	CHECK(.in = compressed(END_PSP, 64, 1, SHORT),
	      .out = ip6(SENDER6, "2001:db8:b::401", 63, customer6(64)), .to = LINK_CORE,
	      .sids = { END_PSP });
}

static void psp_pops_at_the_last_entry(void **state)
{
	(void)state;
	check_psp();
}

static void the_e_flag_is_never_the_p_flag(void **state)
{
	(void)state;
	lab_command("set psid-flag 0x80");
	check_psp();
	lab_command("set psid-flag 0x01");
}

static void without_the_flavour_the_tag_is_only_a_tag(void **state)
{
	(void)state;
	CHECK(.in = with_byte(routed(UNFLAVORED, 64, 1, VPN), AT_TAG, 0xe0),
	      .out = with_byte(routed(VPN, 63, 0, VPN), AT_TAG, 0xe0), .to = LINK_CORE,
	      .sids = { UNFLAVORED });
	CHECK_PARAMETER_PROBLEM(compressed(UNFLAVORED, 64, 2, SHORT), REASON_BAD_SRH, 0,
				AT_SEGMENTS_LEFT);
}

static void the_last_entry_must_end_inside_the_header(void **state)
{
	const struct packet packets[] = {
		with_byte(compressed(END, 64, 2, SHORT), AT_LAST_ENTRY, 4),
		with_byte(compressed(END, 64, 2, SHORT), AT_LAST_ENTRY, 255),
		with_byte(compressed(END, 64, 1, SHORT), AT_FLAGS, E_FLAG),
		with_byte(compressed(END, 64, 2, WITH_E), AT_LAST_ENTRY, 5),
		compressed(END, 64, 1, "000004000000f000"),
		compressed(END, 64, 3, SHORT),
		/* The draft checks the list before the hop limit. */
		compressed(END, 1, 3, SHORT),
	};

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(packets); i++)
		CHECK_PARAMETER_PROBLEM(packets[i], REASON_BAD_SRH, 0, AT_SEGMENTS_LEFT);
	CHECK(.in = with_byte(compressed(END, 64, 2, SHORT), AT_LAST_ENTRY, 3),
	      .out = with_byte(compressed("2001:db8:b::301", 63, 1, SHORT), AT_LAST_ENTRY, 3),
	      .to = LINK_CORE, .sids = { END });
}

static void other_errors_are_those_of_an_srh(void **state)
{
	(void)state;
	CHECK_TIME_EXCEEDED6(compressed(END, 1, 2, SHORT));
	CHECK_PARAMETER_PROBLEM(compressed(END, 64, 0, SHORT), REASON_UPPER_LAYER, 4, 40 + 16);
	CHECK_DROPPED(with_byte(compressed(END, 64, 2, SHORT), AT_HDR_EXT_LEN, 99),
		      REASON_TRUNCATED);
}

static void a_headend_keeps_the_service_sid_whole(void **state)
{
	(void)state;
	CHECK(.in = customer4(64), .to = LINK_CORE, .policy = "p",
	      .out = ip6(TUNNEL_SOURCE, "2001:db8:b::301", 64,
			 routing_header("000304040380e000" VPN_HEX "0601050104010000",
					customer4(63))));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(every_tag_reads_every_entry),
		cmocka_unit_test(end_x_chooses_the_link),
		cmocka_unit_test(psp_pops_at_the_last_entry),
		cmocka_unit_test(the_e_flag_is_never_the_p_flag),
		cmocka_unit_test(without_the_flavour_the_tag_is_only_a_tag),
		cmocka_unit_test(the_last_entry_must_end_inside_the_header),
		cmocka_unit_test(other_errors_are_those_of_an_srh),
		cmocka_unit_test(a_headend_keeps_the_service_sid_whole),
	};

	return cmocka_run_group_tests(tests, configure, lab_destroy);
}
