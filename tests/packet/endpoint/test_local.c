/* Consecutive SIDs of one node, and packets that end at a SID (RFC 9259, 2.1 and 2.2). */
#include "../support/row.h"

#define END "2001:db8:a::1"
#define END_PSP "2001:db8:a::2"
#define END_USD "2001:db8:a::3"
#define DT46 "2001:db8:a::4"
#define END_USP "2001:db8:a::5"
#define COC "2001:db8:0:a:1:1"
#define COC_PSP "2001:db8:0:a:1:2"
#define USID "2001:db8:100"
#define LAST "2001:db8:c::1"

#define END_4 END " " END " " END " " END
#define SIDS_4 END, END, END, END

static int configure(void **state)
{
	lab_create(state);
	lab_apply("sid add " END " action End\n"
		  "sid add " END_PSP " action End flavors psp\n"
		  "sid add " END_USD " action End flavors usd\n"
		  "sid add " END_USP " action End flavors usp\n"
		  "sid add " DT46 " action End.DT46\n"
		  "sid add " COC ":: action End flavors coc lblen 64\n"
		  "sid add " COC_PSP ":: action End flavors coc,psp lblen 64\n"
		  "sid add " USID ":: action End flavors next-csid\n");
	return 0;
}

/* XDP takes one step to a SID of this node, unless that step removes a header. */
#define IN_XDP .to = LINK_CORE, .fast = true
#define LOCALLY .to = LINK_CORE, .handed_on = true

static void vinbero_159_consecutive_csids_run_with_and_without_psp(void **state)
{
	(void)state;
	CHECK(.in = routed(COC "::", 64, 1, "::2:1:1:1"), IN_XDP, .sids = { COC "::", COC "::" },
	      .out = routed("2001:db8:0:a:2:1:0:2", 62, 0, "::2:1:1:1"));
	CHECK(.in = routed(COC_PSP "::", 64, 1, "::2:1:1:2"), IN_XDP,
	      .sids = { COC_PSP "::", COC_PSP "::" },
	      .out = ip6(SENDER6, "2001:db8:0:a:2:1:0:2", 62, customer6(64)));
	CHECK(.in = routed(END, 64, 2, LAST " " END_PSP), IN_XDP, .sids = { END, END_PSP },
	      .out = ip6(SENDER6, LAST, 62, customer6(64)));
}

static void the_last_sid_may_follow_on_the_same_node(void **state)
{
	const size_t popped = 40 + customer6(64).length;

	(void)state;
	CHECK(.in = routed(END, 64, 1, DT46), .out = customer6(63), IN_XDP, .sids = { END, DT46 });
	CHECK(.in = routed(END_PSP, 64, 1, DT46), .out = customer6(63), LOCALLY,
	      .sids = { END_PSP, DT46 }, .sid_bytes = { 0, popped });
	CHECK(.in = routed(END_PSP, 64, 1, END_USD), .out = customer6(63), LOCALLY,
	      .sids = { END_PSP, END_USD }, .sid_bytes = { 0, popped });
}

static void a_decapsulated_packet_may_be_for_a_sid(void **state)
{
	const struct packet inner = routed(END, 64, 1, LAST);

	(void)state;
	CHECK(.in = ip6(SENDER6, END_USD, 64, inner), .out = routed(LAST, 62, 0, LAST), LOCALLY,
	      .sids = { END_USD, END }, .sid_bytes = { 0, inner.length });
}

static void a_packet_returns_to_the_node_at_most_eight_times(void **state)
{
	const char *nine = LAST " " END_4 " " END_4, *ten = LAST " " END_4 " " END_4 " " END;

	(void)state;
	CHECK(.in = routed(END, 64, 9, nine), .out = routed(LAST, 55, 0, nine), LOCALLY,
	      .sids = { SIDS_4, SIDS_4, END });
	CHECK(.in = routed(END, 64, 10, ten), .fate = DROPPED, .reason = REASON_LOCAL_LOOP,
	      .handed_on = true, .sids = { SIDS_4, SIDS_4 });
}

static void a_later_error_quotes_the_packet_as_it_arrived(void **state)
{
	const struct packet expiring = routed(END, 3, 3, LAST " " END " " END);
	const struct packet shifting = ip6(SENDER6, USID ":100:200::", 2, udp(8));
	const struct packet early = routed(END, 64, 2, LAST " " DT46);

	(void)state;
	CHECK(.in = expiring, .fate = ANSWERED, .reason = REASON_HOP_LIMIT,
	      .out = router_error(3, 0, 0, expiring), .sids = { END, END });
	CHECK(.in = shifting, .fate = ANSWERED, .reason = REASON_HOP_LIMIT,
	      .out = router_error(3, 0, 0, shifting), .sids = { USID "::" });
	CHECK(.in = early, .fate = ANSWERED, .reason = REASON_SEGMENTS_LEFT,
	      .out = router_error(4, 0, AT_SEGMENTS_LEFT, early), .sids = { END });
}

#define IDENTIFIER_AND_SEQUENCE 0x12340007

/* Without an IPv6 header. The checksum covers the address at which it ends (RFC 8200, 8.1). */
static struct packet request(const char *sid)
{
	struct packet message =
		skipped(icmp6(SENDER6, sid, 128, 0, IDENTIFIER_AND_SEQUENCE, filler(0, 57)), 40);

	message.protocol = IPPROTO_ICMPV6;
	return message;
}

#define REPLY(sid) \
	.fate = ANSWERED, .out = icmp6(sid, SENDER6, 129, 0, IDENTIFIER_AND_SEQUENCE, filler(0, 57))

static void every_kind_of_sid_answers_ping(void **state)
{
	static const char *const sids[] = { END, END_USD, END_USP, DT46, COC "::", USID "::" };

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(sids); i++) {
		const char *sid = sids[i];

		CHECK(.in = ip6(SENDER6, sid, 1, request(sid)), .padding = 5, REPLY(sid),
		      .sids = { sid });
		CHECK(.in = ip6(SENDER6, sid, 64,
				options(IPPROTO_HOPOPTS,
					srh(0, sid, options(IPPROTO_DSTOPTS, request(sid))))),
		      REPLY(sid), .sids = { sid });
	}
}

static void ping_follows_a_segment_list(void **state)
{
	(void)state;
	CHECK(.in = ip6(SENDER6, END, 64, srh(1, DT46, request(DT46))), REPLY(DT46),
	      .sids = { END, DT46 });
	CHECK(.in = ip6(SENDER6, COC "::", 64, srh(1, "::1:1", request(COC ":0:3"))),
	      REPLY(COC ":0:3"), .sids = { COC "::", COC "::" });
	CHECK(.in = ip6(SENDER6, END, 64, srh(1, LAST, request(LAST))), .to = LINK_CORE,
	      .out = ip6(SENDER6, LAST, 63, srh(0, LAST, request(LAST))), .sids = { END });
}

static void a_broken_request_gets_no_reply(void **state)
{
	(void)state;
	CHECK(.in = ip6(SENDER6, END, 64, cut(request(END), 7)), .fate = DROPPED,
	      .reason = REASON_TRUNCATED, .handed_on = true);
	CHECK(.in = ip6("ff02::1", END, 64, request(END)), .fate = DROPPED,
	      .reason = REASON_BAD_ADDRESS, .handed_on = true);
	CHECK(.in = ip6(SENDER6, END, 64, fragment6(1, request(END))), .fate = DROPPED,
	      .reason = REASON_OUTER_FRAGMENT, .handed_on = true);
}

static void traceroute_ends_with_port_unreachable(void **state)
{
	(void)state;
	CHECK_ICMP(ip6(SENDER6, END, 1, udp(8)), REASON_PORT_UNREACHABLE, 1, 4, 0);
	CHECK_ICMP(ip6(SENDER6, DT46, 1, srh(0, DT46, udp(8))), REASON_PORT_UNREACHABLE, 1, 4, 0);
}

static void vinbero_160_usd_forwards_nothing_expired_or_missing(void **state)
{
	(void)state;
	CHECK(.in = ip6(SENDER6, END_USD, 64, srh(0, END_USD, customer4(1))), .fate = ANSWERED,
	      .reason = REASON_HOP_LIMIT, .out = icmp4_error("10.0.2.1", 11, 0, 0, customer4(1)));
	CHECK(.in = ip6(SENDER6, END_USD, 64, customer6(1)), .fate = ANSWERED,
	      .reason = REASON_HOP_LIMIT, .out = icmp6_error("fd00:2::1", 3, 0, 0, customer6(1)));
	CHECK_DROPPED(ip6(SENDER6, END_USD, 64, srh(0, END_USD, cut(customer4(64), 0))),
		      REASON_TRUNCATED);
	CHECK_DROPPED(ip6(SENDER6, END_USD, 64, srh(0, END_USD, cut(customer6(64), 0))),
		      REASON_TRUNCATED);
}

/* XDP sends to the first address itself, and hands the second on. */
static void vinbero_149_the_hop_limit_drops_once_on_either_path(void **state)
{
	(void)state;
	CHECK(.in = routed(END, 64, 1, LAST), .out = routed(LAST, 63, 0, LAST), .to = LINK_CORE,
	      .sids = { END });
	CHECK(.in = routed(END, 64, 1, BEHIND_TC), .out = routed(BEHIND_TC, 63, 0, BEHIND_TC),
	      .to = LINK_TC, .handed_on = true, .sids = { END });
	CHECK_TIME_EXCEEDED6(routed(END, 1, 1, LAST));
	CHECK_TIME_EXCEEDED6(routed(END, 1, 1, BEHIND_TC));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(vinbero_159_consecutive_csids_run_with_and_without_psp),
		cmocka_unit_test(the_last_sid_may_follow_on_the_same_node),
		cmocka_unit_test(a_decapsulated_packet_may_be_for_a_sid),
		cmocka_unit_test(a_packet_returns_to_the_node_at_most_eight_times),
		cmocka_unit_test(a_later_error_quotes_the_packet_as_it_arrived),
		cmocka_unit_test(every_kind_of_sid_answers_ping),
		cmocka_unit_test(ping_follows_a_segment_list),
		cmocka_unit_test(a_broken_request_gets_no_reply),
		cmocka_unit_test(traceroute_ends_with_port_unreachable),
		cmocka_unit_test(vinbero_160_usd_forwards_nothing_expired_or_missing),
		cmocka_unit_test(vinbero_149_the_hop_limit_drops_once_on_either_path),
	};

	return cmocka_run_group_tests(tests, configure, lab_destroy);
}
