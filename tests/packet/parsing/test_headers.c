/* Option headers, SRH TLVs, and routing headers of the greatest lengths. */
#include <string.h>

#include "base/cleanup.h"
#include "../support/row.h"

#define END "2001:db8:a::1"
#define END_PSP "2001:db8:a::2"
#define DT6 "2001:db8:a::3"
#define COC "2001:db8:0:a:1:1"
#define COC_PSP "2001:db8:0:a:1:2"
#define LAST "2001:db8:c::1"

#define MOST_ENTRIES 127  /* that Hdr Ext Len can count */
#define LONGEST_POLICY 32 /* whole SIDs in 520 bytes, which is more than XDP's headroom */

/* Pad1, PadN, an unknown type, and an HMAC (RFC 8754, 2.1). */
#define TLVS               \
	"00040100"         \
	"7c02abcd"         \
	"0526000000000007" \
	"000102030405060708090a0b0c0d0e0f101112131415161718191a1b1c1d1e1f"

/* The addresses 2001:db8:b::@from to 2001:db8:b::@to, in either direction. */
static char *numbered(int from, int to, const char *separator)
{
	int step = from < to ? 1 : -1;
	char *text = NULL;
	size_t size;
	FILE *file = open_memstream(&text, &size);

	assert_non_null(file);
	for (int i = from; i != to + step; i += step)
		fprintf(file, "%s2001:db8:b::%d", i == from ? "" : separator, i);
	assert_int_equal(fclose(file), 0);
	return text;
}

static int configure(void **state)
{
	AUTO_FREE char *segments = numbered(1, LONGEST_POLICY, ",");
	AUTO_FREE char *fewer = numbered(1, LONGEST_POLICY - 1, ",");
	AUTO_FREE char *lines = NULL;

	lab_create(state);
	lab_ip("link set core2 mtu 3000\n");
	assert_true(asprintf(&lines,
			     "sid add " END " action End\n"
			     "sid add " END_PSP " action End flavors psp\n"
			     "sid add " DT6 " action End.DT6\n"
			     "sid add " COC ":: action End flavors coc lblen 64\n"
			     "sid add " COC_PSP ":: action End flavors coc,psp lblen 64\n"
			     "policy add long segs %s mode encap\n"
			     "policy add inline segs %s mode inline\n"
			     "route add 198.51.100.0/24 policy long\n"
			     "route add " UNROUTED6 " policy inline\n",
			     segments, fewer) > 0);
	lab_apply(lines);
	return 0;
}

/* The option headers around the SRH. */
struct chain_shape {
	bool hop_by_hop;
	int before, after; /* Destination Options */
};

static struct packet behind_options(int count, struct packet payload)
{
	while (count--)
		payload = options(IPPROTO_DSTOPTS, payload);
	return payload;
}

static struct packet chained(const struct chain_shape *shape, const char *to, uint8_t hop_limit,
			     struct packet payload)
{
	payload = behind_options(shape->before, payload);
	return ip6(SENDER6, to, hop_limit,
		   shape->hop_by_hop ? options(IPPROTO_HOPOPTS, payload) : payload);
}

static void check_chain(const struct chain_shape *shape)
{
	const struct packet rest = behind_options(shape->after, customer6(64));
	/* XDP removes only a header that comes first. */
	bool deep = shape->hop_by_hop || shape->before;

	CHECK(.in = chained(shape, END, 64, srh(1, LAST, rest)), .to = LINK_CORE,
	      .out = chained(shape, LAST, 63, srh(0, LAST, rest)), .sids = { END });
	CHECK(.in = chained(shape, END_PSP, 64, srh(1, LAST, rest)), .to = LINK_CORE,
	      .out = chained(shape, LAST, 63, rest), .handed_on = deep, .sids = { END_PSP });
	CHECK(.in = chained(shape, COC_PSP "::", 64, srh(1, "::2:1", rest)), .to = LINK_CORE,
	      .out = chained(shape, "2001:db8:0:a:2:1:0:3", 63, rest), .handed_on = deep,
	      .sids = { COC_PSP "::" });
	CHECK(.in = chained(shape, DT6, 64, srh(0, DT6, rest)), .out = customer6(63),
	      .to = LINK_CORE, .sids = { DT6 });
	CHECK(.in = chained(shape, DT6, 64, rest), .out = customer6(63), .to = LINK_CORE,
	      .sids = { DT6 });
}

static void grout_309_the_header_chain_stays_whole(void **state)
{
	static const struct chain_shape shapes[] = {
		{ true, 0, 0 }, { false, 1, 0 }, { false, 0, 1 },
		{ true, 0, 1 }, { true, 1, 1 },	 { true, 3, 3 },
	};

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(shapes); i++)
		check_chain(&shapes[i]);
}

static void at_most_eight_extension_headers_are_skipped(void **state)
{
	const struct packet list = srh(1, LAST, udp(8));

	(void)state;
	CHECK(.in = ip6(SENDER6, END, 64, behind_options(8, list)), .to = LINK_CORE,
	      .out = ip6(SENDER6, LAST, 63, behind_options(8, srh(0, LAST, udp(8)))),
	      .sids = { END });
	CHECK_DROPPED(ip6(SENDER6, END, 64, behind_options(9, list)), REASON_HEADER_CHAIN);
	CHECK(.in = ip6(SENDER6, DT6, 64, srh(0, DT6, behind_options(7, customer6(64)))),
	      .out = customer6(63), .to = LINK_CORE, .sids = { DT6 });
	CHECK_DROPPED(ip6(SENDER6, DT6, 64, srh(0, DT6, behind_options(8, customer6(64)))),
		      REASON_HEADER_CHAIN);
}

static void hop_by_hop_options_must_come_first(void **state)
{
	const struct packet late = options(IPPROTO_HOPOPTS, srh(1, LAST, udp(8)));

	(void)state;
	CHECK_DROPPED(ip6(SENDER6, END, 64, options(IPPROTO_DSTOPTS, late)), REASON_HEADER_CHAIN);
}

static void outer_fragments_pass_in_transit(void **state)
{
	const struct packet piece = fragment6(1448, filler(IPPROTO_IPV6, 24));

	(void)state;
	CHECK(.in = ip6(SENDER6, END_PSP, 64, srh(1, LAST, piece)),
	      .out = ip6(SENDER6, LAST, 63, piece), .to = LINK_CORE, .sids = { END_PSP });
}

static struct packet with_all_tlvs(const char *to, uint8_t hop_limit, uint8_t segments_left,
				   const char *entries)
{
	return ip6(SENDER6, to, hop_limit,
		   with_tlvs(srh(segments_left, entries, customer6(64)), TLVS));
}

static void tlvs_travel_with_their_srh(void **state)
{
	(void)state;
	CHECK(.in = with_all_tlvs(END, 64, 1, LAST), .out = with_all_tlvs(LAST, 63, 0, LAST),
	      .to = LINK_CORE, .sids = { END });
	CHECK(.in = with_all_tlvs(COC "::", 64, 1, "::2:1"), .to = LINK_CORE,
	      .out = with_all_tlvs("2001:db8:0:a:2:1:0:3", 63, 0, "::2:1"), .sids = { COC "::" });
	CHECK(.in = with_all_tlvs(END_PSP, 64, 1, LAST), .to = LINK_CORE,
	      .out = ip6(SENDER6, LAST, 63, customer6(64)), .sids = { END_PSP });
	CHECK(.in = with_all_tlvs(DT6, 64, 0, DT6), .out = customer6(63), .to = LINK_CORE,
	      .sids = { DT6 });
}

static void tlvs_are_never_read_as_segments(void **state)
{
	(void)state;
	CHECK_PARAMETER_PROBLEM(with_all_tlvs(END, 64, 2, LAST), REASON_BAD_SRH, 0,
				AT_SEGMENTS_LEFT);
	CHECK_PARAMETER_PROBLEM(with_all_tlvs(COC ":0:3", 64, 1, "::2:1"), REASON_BAD_SRH, 0,
				AT_SEGMENTS_LEFT);
}

static void vinbero_156_last_entry_must_lie_in_the_header(void **state)
{
	static const char *const sids[] = { END, END_PSP, COC "::", COC ":0:3" };

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(sids); i++)
		CHECK_PARAMETER_PROBLEM(with_byte(routed(sids[i], 64, 3, LAST), AT_LAST_ENTRY, 3),
					REASON_BAD_SRH, 0, AT_SEGMENTS_LEFT);
}

/* Hdr Ext Len is 255, and L[n] is 2001:db8:b::n+1. */
static struct packet longest(const char *to, uint8_t hop_limit, uint8_t segments_left)
{
	AUTO_FREE char *entries = numbered(1, MOST_ENTRIES, " ");

	return ip6(SENDER6, to, hop_limit,
		   with_tlvs(srh(segments_left, entries, customer6(64)), "0406000000000000"));
}

static void the_longest_routing_header_is_processed(void **state)
{
	(void)state;
	CHECK(.in = longest(END, 64, 127), .out = longest("2001:db8:b::127", 63, 126),
	      .to = LINK_CORE, .sids = { END });
	CHECK(.in = longest(COC "::", 64, 127), .out = longest("2001:db8:0:a:0:127:0:3", 63, 126),
	      .to = LINK_CORE, .sids = { COC "::" });
	CHECK(.in = longest(END_PSP, 64, 1),
	      .out = ip6(SENDER6, "2001:db8:b::1", 63, customer6(64)), .to = LINK_CORE,
	      .sids = { END_PSP });
	CHECK(.in = longest(DT6, 64, 0), .out = customer6(63), .to = LINK_CORE, .sids = { DT6 });
	CHECK_PARAMETER_PROBLEM(longest(END, 64, 128), REASON_BAD_SRH, 0, AT_SEGMENTS_LEFT);
	CHECK_PARAMETER_PROBLEM(longest(END, 64, 0), REASON_UPPER_LAYER, 4, 40 + 2048);
}

static void headers_longer_than_the_headroom_are_left_to_tc(void **state)
{
	AUTO_FREE char *entries = numbered(LONGEST_POLICY, 1, " ");
	AUTO_FREE char *inserted = NULL;

	(void)state;
	CHECK(.in = customer4(64), .to = LINK_CORE, .handed_on = true, .policy = "long",
	      .out = ip6(TUNNEL_SOURCE, "2001:db8:b::1", 64, srh(31, entries, customer4(63))));
	assert_true(asprintf(&inserted, UNROUTED6 "%s", strchr(entries, ' ')) > 0);
	CHECK(.in = ip6(SENDER6, UNROUTED6, 64, udp(8)), .to = LINK_CORE, .handed_on = true,
	      .out = ip6(SENDER6, "2001:db8:b::1", 63, srh(31, inserted, udp(8))),
	      .policy = "inline", .inserts = true);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(grout_309_the_header_chain_stays_whole),
		cmocka_unit_test(at_most_eight_extension_headers_are_skipped),
		cmocka_unit_test(hop_by_hop_options_must_come_first),
		cmocka_unit_test(outer_fragments_pass_in_transit),
		cmocka_unit_test(tlvs_travel_with_their_srh),
		cmocka_unit_test(tlvs_are_never_read_as_segments),
		cmocka_unit_test(vinbero_156_last_entry_must_lie_in_the_header),
		cmocka_unit_test(the_longest_routing_header_is_processed),
		cmocka_unit_test(headers_longer_than_the_headroom_are_left_to_tc),
	};

	return cmocka_run_group_tests(tests, configure, lab_destroy);
}
