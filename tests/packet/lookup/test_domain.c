/* Who may send to a SID, and what becomes of a packet for a SID that does not exist. */
#include "../support/row.h"

#define END "2001:db8:a::1"
#define DT46 "2001:db8:a::5"
#define NEXT "2001:db8:c::1"
#define STRANGER "2001:db8:fffe::1"
#define USID "bbbb:bbbb:"

#define SIDS                                                   \
	"sid add " END " action End\n"                         \
	"sid add " DT46 " action End.DT46\n"                   \
	"sid add " USID "100:: action End flavors next-csid\n" \
	"sid add " USID "e001:: action End.X nh6 fd00:3::2 flavors next-csid\n"

static struct packet from(const char *source, const char *to, uint8_t hop_limit)
{
	return ip6(source, to, hop_limit, customer6(64));
}

static void check_served(const char *source)
{
	CHECK(.in = ip6(source, END, 64, srh(1, NEXT, udp(8))), .fast = true,
	      .out = ip6(source, NEXT, 63, srh(0, NEXT, udp(8))), .to = LINK_CORE, .sids = { END });
	CHECK(.in = from(source, USID "100:300::", 64), .out = from(source, USID "300::", 63),
	      .fast = true, .to = LINK_CORE, .sids = { USID "100::" });
	CHECK(.in = from(source, DT46, 64), .out = customer6(63), .fast = true, .to = LINK_CORE,
	      .sids = { DT46 });
}

static void check_refused(const char *source)
{
	CHECK_DROPPED(ip6(source, END, 64, srh(1, NEXT, udp(8))), REASON_OUTSIDE_DOMAIN);
	CHECK_DROPPED(from(source, USID "100:300::", 64), REASON_OUTSIDE_DOMAIN);
	CHECK_DROPPED(from(source, DT46, 1), REASON_OUTSIDE_DOMAIN);
	CHECK_DROPPED(icmp6(source, END, 128, 0, 0, filler(0, 8)), REASON_OUTSIDE_DOMAIN);
	CHECK_IGNORED(from(source, NEXT, 64));
}

/* RFC 8754, 5.1 */
static void sids_take_packets_only_from_the_domain(void **state)
{
	(void)state;
	lab_apply(SIDS);
	check_served(STRANGER);
	lab_command("set domain fd00::/8,2001:db8:ffff::/48," STRANGER "0/127");
	check_served(SENDER6);
	check_served(STRANGER "1");
	check_refused(STRANGER);
	check_refused(STRANGER "2");
	lab_command("set hoplimit 9");
	check_refused(STRANGER);
	lab_command("set domain " STRANGER);
	check_served(STRANGER);
	check_refused(SENDER6);
	lab_command("set domain ::/0");
	check_served(SENDER6);
}

static void check_unallocated(struct packet packet)
{
	CHECK_ICMP(packet, REASON_UNALLOCATED, 1, 0, 0);
}

/* The lab routes all of 2001:db8::/32 and bbbb::/16 to the core. */
static void an_unallocated_sid_of_a_locator_is_unreachable(void **state)
{
	(void)state;
	lab_apply(SIDS);
	CHECK_IGNORED(from(SENDER6, "2001:db8:a::99", 64));
	lab_command("locator add 2001:db8:a::/48");
	check_served(SENDER6);
	check_unallocated(from(SENDER6, "2001:db8:a::99", 64));
	check_unallocated(routed(END, 64, 1, "2001:db8:a:1::"));
	CHECK_IGNORED(from(SENDER6, "2001:db8:b::99", 64));
	lab_command("locator del 2001:db8:a::/48");
	CHECK_IGNORED(from(SENDER6, "2001:db8:a::99", 64));
}

static void what_the_kernel_has_inside_a_locator_stays_reachable(void **state)
{
	(void)state;
	lab_ip("address add 2001:db8:a::7/128 dev lo\n"
	       "route add 2001:db8:a:8::/64 via fd00:3::2\n"
	       "route add 2001:db8:a:9::/64 via fd00:2::2\n");
	lab_apply(SIDS "locator add 2001:db8:a::/48\nroute add 2001:db8:a:9::/64 kernel\n");
	CHECK_IGNORED(from(SENDER6, "2001:db8:a::7", 64));
	CHECK_IGNORED(from(SENDER6, "2001:db8:a:8::1", 64));
	CHECK_IGNORED(from(SENDER6, "2001:db8:a:9::1", 64));
	CHECK(.in = routed(END, 64, 1, "2001:db8:a:8::1"), .to = LINK_SIDE, .sids = { END },
	      .out = routed("2001:db8:a:8::1", 63, 0, "2001:db8:a:8::1"));
}

static void a_covering_route_is_known_though_it_has_many_next_hops(void **state)
{
	char address[64];

	(void)state;
	lab_ip("route add 8000:1::/32 nexthop via fd00:2::2 nexthop via fd00:3::2 "
	       "nexthop via fd00:4::2\n"
	       "route add 8000:1:0:3::/64 via fd00:5::2\n");
	lab_apply("locator add 8000:1:0:2::/64\n");
	for (int number = 1; number < 20; number++) {
		snprintf(address, sizeof(address), "8000:1:0:2:%x::", number);
		check_unallocated(from(SENDER6, address, 64));
	}
}

/* RFC 9800, 5.2: on the next node the same CSID would mean something else. */
static void a_local_csid_that_the_node_lacks_is_unreachable(void **state)
{
	(void)state;
	lab_apply(SIDS "locator add " USID "100::/48\n");
	check_unallocated(from(SENDER6, USID "100:e002:300::", 64));
	check_unallocated(from(SENDER6, USID "ffff::", 64));
	CHECK(.in = from(SENDER6, USID "100:e001:300::", 64), .to = LINK_SIDE,
	      .out = from(SENDER6, USID "300::", 62), .sids = { USID "100::", USID "e001::" });
	CHECK(.in = from(SENDER6, USID "100:dfff::", 64), .out = from(SENDER6, USID "dfff::", 63),
	      .to = LINK_CORE, .sids = { USID "100::" });
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(sids_take_packets_only_from_the_domain),
		cmocka_unit_test(an_unallocated_sid_of_a_locator_is_unreachable),
		cmocka_unit_test(what_the_kernel_has_inside_a_locator_stays_reachable),
		cmocka_unit_test(a_covering_route_is_known_though_it_has_many_next_hops),
		cmocka_unit_test(a_local_csid_that_the_node_lacks_is_unreachable),
	};

	return cmocka_run_group_tests(tests, lab_create, lab_destroy);
}
