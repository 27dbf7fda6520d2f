/* What is not steered though a route covers it, and what is steered though it came by a tunnel. */
#include <string.h>

#include "../support/row.h"

#define FAR "2001:db8:c::1"
#define OTHER "2001:db8:c::2"
#define DT46 "2001:db8:a::5"
#define DT46_TABLE "2001:db8:a::6"
#define SPOKE4 "203.0.113.9"
#define SPOKE6 "3fff::9"

#define DEFAULTS "route add 0.0.0.0/0 service " FAR "\nroute add ::/0 service " FAR "\n"

static struct packet customer(const char *to, uint8_t hops)
{
	return strchr(to, ':') ? ip6(SENDER6, to, hops, udp(20)) : ip4(SENDER4, to, hops, udp(20));
}

static void check_steered(const char *to, const char *service)
{
	CHECK(.in = customer(to, 64), .out = ip6(TUNNEL_SOURCE, service, 64, customer(to, 63)),
	      .to = LINK_CORE, .policy = NO_POLICY);
}

static void an_exception_hides_shorter_routes_and_not_longer_ones(void **state)
{
	(void)state;
	lab_apply(DEFAULTS "route add 198.51.0.0/16 kernel\n"
			   "route add 2001:db8:e000::/36 kernel\n"
			   "route add 198.51.7.0/24 service " OTHER "\n"
			   "route add 2001:db8:e007::/48 service " OTHER "\n"
			   "route add 198.0.0.0/8 service " OTHER " ipproto udp\n");
	CHECK_IGNORED(customer(RECEIVER4, 64));
	CHECK_IGNORED(customer(RECEIVER6, 64));
	check_steered("198.51.7.1", OTHER);
	check_steered("2001:db8:e007::1", OTHER);
	check_steered("198.52.0.1", OTHER);
	check_steered(SPOKE4, FAR);
	check_steered(SPOKE6, FAR);

	lab_command("route add 198.51.0.0/16 service " OTHER " dscp 0");
	check_steered(RECEIVER4, OTHER);
	lab_command("route replace 2001:db8:e000::/36 service " OTHER);
	check_steered(RECEIVER6, OTHER);
	lab_command("route replace 2001:db8:e000::/36 kernel");
	CHECK_IGNORED(customer(RECEIVER6, 64));
	lab_command("route del 2001:db8:e000::/36");
	check_steered(RECEIVER6, FAR);
}

static void an_exception_belongs_to_its_table(void **state)
{
	(void)state;
	lab_apply(DEFAULTS "route add 0.0.0.0/0 table 100 kernel\n"
			   "route add 198.51.100.0/24 table 100 kernel\n");
	check_steered(RECEIVER4, FAR);
}

static void a_vpn_keeps_its_own_prefixes_from_shorter_routes(void **state)
{
	(void)state;
	lab_apply(DEFAULTS "sid add " DT46 " action End.DT46\n"
			   "vpn add table main rd 1:1 export 1:1 service " DT46
			   " prefixes 198.51.100.0/24,2001:db8:eeee::/48\n");
	CHECK_IGNORED(customer(RECEIVER4, 64));
	CHECK_IGNORED(customer(RECEIVER6, 64));
	lab_command("route add 198.51.100.0/24 service " OTHER);
	check_steered(RECEIVER4, OTHER);
	lab_command("vpn del table main");
	check_steered(RECEIVER6, FAR);
}

/* The lab's kernel has no route to a spoke, and in both tables one to each receiver. */
static void a_hub_steers_what_its_table_has_no_way_for(void **state)
{
	const char *const spokes[] = { SPOKE4, SPOKE6 };

	(void)state;
	lab_apply(DEFAULTS "sid add " DT46 " action End.DT46\n"
			   "sid add " DT46_TABLE " action End.DT46 table 100\n"
			   "route add 0.0.0.0/0 table 100 service " OTHER "\n"
			   "route add ::/0 table 100 service " OTHER "\n");
	for (size_t i = 0; i < ARRAY_SIZE(spokes); i++) {
		CHECK(.in = ip6(SENDER6, DT46, 64, customer(spokes[i], 9)),
		      .out = ip6(TUNNEL_SOURCE, FAR, 64, customer(spokes[i], 8)), .to = LINK_CORE,
		      .handed_on = true, .sids = { DT46 }, .policy = NO_POLICY);
		CHECK(.in = ip6(SENDER6, DT46_TABLE, 64, customer(spokes[i], 9)),
		      .out = ip6(TUNNEL_SOURCE, OTHER, 64, customer(spokes[i], 8)), .to = LINK_CORE,
		      .handed_on = true, .sids = { DT46_TABLE }, .policy = NO_POLICY);
	}
	CHECK(.in = ip6(SENDER6, DT46_TABLE, 64, customer4(64)), .out = customer4(63),
	      .to = LINK_SIDE, .sids = { DT46_TABLE });
}

static void the_outer_dscp_is_copied_or_fixed_and_ecn_always_copied(void **state)
{
	static const struct {
		const char *command;
		uint8_t outer;
	} rows[] = {
		{ "set outer-dscp 10", 10 << 2 | 2 },
		{ "set outer-dscp 0", 2 },
		{ "set outer-dscp 63", 63 << 2 | 2 },
		{ "set outer-dscp copy", 46 << 2 | 2 },
	};
	const char *const spokes[] = { SPOKE4, SPOKE6 };
	const uint8_t inner = 46 << 2 | 2;

	(void)state;
	lab_apply(DEFAULTS);
	for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
		lab_command(rows[i].command);
		for (size_t k = 0; k < ARRAY_SIZE(spokes); k++) {
			const struct packet out = with_class(customer(spokes[k], 63), inner);

			CHECK(.in = with_class(customer(spokes[k], 64), inner), .fast = true,
			      .out = with_class(ip6(TUNNEL_SOURCE, FAR, 64, out), rows[i].outer),
			      .to = LINK_CORE, .policy = NO_POLICY);
		}
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(an_exception_hides_shorter_routes_and_not_longer_ones),
		cmocka_unit_test(an_exception_belongs_to_its_table),
		cmocka_unit_test(a_vpn_keeps_its_own_prefixes_from_shorter_routes),
		cmocka_unit_test(a_hub_steers_what_its_table_has_no_way_for),
		cmocka_unit_test(the_outer_dscp_is_copied_or_fixed_and_ecn_always_copied),
	};

	return cmocka_run_group_tests(tests, lab_create, lab_destroy);
}
