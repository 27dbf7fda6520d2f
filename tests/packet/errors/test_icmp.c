/* The rules that all ICMP errors share (RFC 4443, 2.4; RFC 1812, 4.3.2). */
#include <linux/pkt_cls.h>

#include "../support/row.h"

#define END "2001:db8:a::1"
#define LAST "2001:db8:c::1"

static int configure(void **state)
{
	lab_create(state);
	lab_apply("sid add " END " action End\n"
		  "route add 198.51.100.0/24 service " LAST "\n");
	return 0;
}

static struct packet expiring(const char *source, struct packet payload)
{
	return ip6(source, END, 1, srh(1, LAST, payload));
}

/* The sizes lie around the limits: 1232 quoted bytes for IPv6, and 548 for IPv4. */
static void an_error_quotes_as_much_as_fits(void **state)
{
	static const size_t sizes[] = { 0, 1, 519, 520, 521, 1159, 1160, 1161, 1400 };

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(sizes); i++) {
		CHECK_TIME_EXCEEDED6(expiring(SENDER6, udp(sizes[i])));
		CHECK_REFLECTED_ICMP(ip4(SENDER4, RECEIVER4, 1, udp(sizes[i])), REASON_HOP_LIMIT,
				     11, 0, 0);
	}
}

static void an_error_quotes_no_padding(void **state)
{
	struct packet packet = ip4(SENDER4, RECEIVER4, 1, udp(1));

	(void)state;
	CHECK(.in = packet, .padding = 17, .reflected = true, .fate = ANSWERED,
	      .reason = REASON_HOP_LIMIT, .out = router_error(11, 0, 0, packet));
}

static void an_error_without_a_route_goes_back_the_way_it_came(void **state)
{
	(void)state;
	CHECK_REFLECTED_ICMP(expiring(UNROUTED6, udp(8)), REASON_HOP_LIMIT, 3, 0, 0);
	CHECK_REFLECTED_ICMP(ip4(UNROUTED4, RECEIVER4, 1, udp(8)), REASON_HOP_LIMIT, 11, 0, 0);
}

static void an_error_follows_the_route_to_the_source(void **state)
{
	struct packet packet = expiring(SENDER6, udp(8));

	(void)state;
	CHECK(.in = packet, .from = LINK_SIDE, .fate = ANSWERED, .reason = REASON_HOP_LIMIT,
	      .out = icmp6_error("fd00:3::1", 3, 0, 0, packet), .to = LINK_IN);
}

static struct packet message(uint8_t protocol, uint8_t type)
{
	return with_byte(filler(protocol, 48), 0, type);
}

static void errors_and_later_fragments_get_no_error(void **state)
{
	const struct packet packets[] = {
		expiring(SENDER6, message(IPPROTO_ICMPV6, 1)),
		expiring(SENDER6, options(IPPROTO_DSTOPTS, message(IPPROTO_ICMPV6, 3))),
		expiring(SENDER6, message(IPPROTO_ICMPV6, 137)), /* Redirect */
		ip4(SENDER4, RECEIVER4, 1, message(IPPROTO_ICMP, 3)),
		ip4(SENDER4, RECEIVER4, 1, message(IPPROTO_ICMP, 11)),
		with_fragment(customer4(1), 100),
	};

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(packets); i++)
		CHECK(.in = packets[i], .fate = DROPPED, .reason = REASON_HOP_LIMIT,
		      .handed_on = true);
	/* An echo request is no error. */
	CHECK_TIME_EXCEEDED6(expiring(SENDER6, message(IPPROTO_ICMPV6, 128)));
	CHECK_REFLECTED_ICMP(ip4(SENDER4, RECEIVER4, 1, message(IPPROTO_ICMP, 8)), REASON_HOP_LIMIT,
			     11, 0, 0);
}

static int expire_one(void)
{
	struct packet frame = row_frame(&(struct row){ .in = expiring(SENDER6, udp(8)) });

	return probe_run(HOOK_TC, link_ifindex(LINK_IN), &frame);
}

static void the_rate_limit_allows_a_burst_and_counts_the_rest(void **state)
{
	struct tally before, after;

	(void)state;
	probe_tally(&before);
	probe_refill_icmp_limit();
	for (int i = 0; i < 50; i++)
		assert_int_equal(expire_one(), TC_ACT_REDIRECT);
	probe_exhaust_icmp_limit();
	assert_int_equal(expire_one(), TC_ACT_SHOT);

	probe_tally(&after);
	assert_int_equal(after.stats.events[EVENT_ICMP_SENT],
			 before.stats.events[EVENT_ICMP_SENT] + 50);
	assert_int_equal(after.stats.events[EVENT_ICMP_LIMITED],
			 before.stats.events[EVENT_ICMP_LIMITED] + 1);
	assert_int_equal(after.stats.drops[REASON_HOP_LIMIT],
			 before.stats.drops[REASON_HOP_LIMIT] + 51);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(an_error_quotes_as_much_as_fits),
		cmocka_unit_test(an_error_quotes_no_padding),
		cmocka_unit_test(an_error_without_a_route_goes_back_the_way_it_came),
		cmocka_unit_test(an_error_follows_the_route_to_the_source),
		cmocka_unit_test(errors_and_later_fragments_get_no_error),
		cmocka_unit_test(the_rate_limit_allows_a_burst_and_counts_the_rest),
	};

	return cmocka_run_group_tests(tests, configure, lab_destroy);
}
