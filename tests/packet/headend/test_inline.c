/* `mode inline`: an SRH goes into the packet itself, and L[0] keeps its destination. */
#include "../support/row.h"

#define S1 "2001:db8:b::1"
#define S2 "2001:db8:b::2"
#define END_X "2001:db8:a::1"
#define BLOCK "2001:db8:0:a:"

#define PLAIN "2001:db8:eeee::1"
#define PACKED "2001:db8:eeee::2"
#define LOCAL "2001:db8:eeee::3"

static int configure(void **state)
{
	lab_create(state);
	lab_apply("sid add " END_X " action End.X nh6 fd00:3::2\n"
		  "remote add " BLOCK "1:1::," BLOCK "2:1::," BLOCK "3:1:: flavors coc lblen 64\n"
		  "policy add plain segs " S1 "," S2 " mode inline\n"
		  "policy add packed segs " BLOCK "1:1::," BLOCK "2:1::," BLOCK
		  "3:1:: mode inline\n"
		  "policy add local segs " END_X "," S2 " mode inline\n"
		  "route add " PLAIN " policy plain\n"
		  "route add " PACKED " policy packed\n"
		  "route add " LOCAL " policy local\n");
	return 0;
}

static struct packet with_list(struct packet payload)
{
	return srh(2, PLAIN " " S2 " " S1, payload);
}

#define INSERTED(before, after)                                                    \
	.in = ip6(SENDER6, PLAIN, 64, before), .out = ip6(SENDER6, S1, 63, after), \
	.to = LINK_CORE, .policy = "plain", .inserts = true

static void the_list_ends_at_the_destination(void **state)
{
	const struct packet nothing = filler(IPPROTO_NONE, 0);

	(void)state;
	CHECK(INSERTED(udp(32), with_list(udp(32))));
	CHECK(INSERTED(nothing, with_list(nothing)), .padding = 6);
	CHECK(.in = ip6(SENDER6, PACKED, 64, udp(8)), .to = LINK_CORE, .policy = "packed",
	      .inserts = true,
	      .out = ip6(SENDER6, BLOCK "1:1::", 63,
			 srh(2, PACKED " ::3:1:2:1 " BLOCK "1:1::", udp(8))));
}

static struct packet marked(struct packet packet)
{
	return with_label(with_class(packet, 0xb9), 0xabcde);
}

static void class_and_label_stay(void **state)
{
	(void)state;
	CHECK(.in = marked(ip6(SENDER6, PLAIN, 64, udp(8))), .to = LINK_CORE, .policy = "plain",
	      .out = marked(ip6(SENDER6, S1, 63, with_list(udp(8)))), .inserts = true);
}

static void only_hop_by_hop_options_come_before_the_srh(void **state)
{
	const struct packet rest = options(IPPROTO_DSTOPTS, fragment6(1, udp(8)));

	(void)state;
	CHECK(INSERTED(rest, with_list(rest)));
	CHECK(INSERTED(options(IPPROTO_HOPOPTS, rest), options(IPPROTO_HOPOPTS, with_list(rest))),
	      .handed_on = true);
	CHECK_DROPPED(ip6(SENDER6, PLAIN, 64, cut(options(IPPROTO_HOPOPTS, rest), 7)),
		      REASON_TRUNCATED);
}

static void a_local_first_sid_is_executed(void **state)
{
	(void)state;
	CHECK(.in = ip6(SENDER6, LOCAL, 64, udp(8)), .to = LINK_SIDE, .handed_on = true,
	      .out = ip6(SENDER6, S2, 62, srh(1, LOCAL " " S2 " " END_X, udp(8))),
	      .policy = "local", .inserts = true, .sids = { END_X });
}

static void errors_quote_the_packet_without_the_srh(void **state)
{
	const size_t mtu = 1500 - 56;

	(void)state;
	CHECK(INSERTED(udp(mtu - 48), with_list(udp(mtu - 48))));
	CHECK_REFLECTED_ICMP(ip6(SENDER6, PLAIN, 64, udp(mtu - 48 + 1)), REASON_TOO_BIG, 2, 0, mtu);
	CHECK_REFLECTED_ICMP(ip6(SENDER6, PLAIN, 1, udp(8)), REASON_HOP_LIMIT, 3, 0, 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_list_ends_at_the_destination),
		cmocka_unit_test(class_and_label_stay),
		cmocka_unit_test(only_hop_by_hop_options_come_before_the_srh),
		cmocka_unit_test(a_local_first_sid_is_executed),
		cmocka_unit_test(errors_quote_the_packet_without_the_srh),
	};

	return cmocka_run_group_tests(tests, configure, lab_destroy);
}
