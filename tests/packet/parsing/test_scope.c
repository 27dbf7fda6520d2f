/* Which packets are ours: what is left to the kernel, never steered, or refused at the edge. */
#include <linux/if_ether.h>
#include <string.h>

#include "../support/row.h"

#define END "2001:db8:a::1"
#define DT46 "2001:db8:a::2"
#define COC "2001:db8:0:a:1:1::"
#define REMOTE_COC "2001:db8:0:b:2:1::"
#define REMOTE "2001:db8:b::1"
#define FIRST "2001:db8:b::2"

#define SIDS                                                \
	"sid add " END " action End\n"                      \
	"sid add " DT46 " action End.DT46\n"                \
	"sid add " COC " action End flavors coc lblen 64\n" \
	"remote add " REMOTE_COC " flavors coc lblen 64\n"  \
	"remote add " REMOTE "\n"                           \
	"policy add p segs " FIRST "\n"

static int steer_little(void **state)
{
	(void)state;
	lab_apply(SIDS "route add 203.0.113.0/24 policy p\n");
	return 0;
}

static int steer_everything(void **state)
{
	(void)state;
	lab_apply(SIDS "route add 0.0.0.0/0 policy p\nroute add ::/0 policy p\n");
	return 0;
}

static struct packet addressed(const char *to, uint8_t ttl)
{
	return strchr(to, ':') ? ip6(SENDER6, to, ttl, udp(8)) : ip4(SENDER4, to, ttl, udp(8));
}

#define STEERED(address)                                                               \
	.in = addressed(address, 64),                                                  \
	.out = ip6(TUNNEL_SOURCE, FIRST, 64, addressed(address, 63)), .to = LINK_CORE, \
	.policy = "p"

static void other_traffic_is_untouched(void **state)
{
	const struct packet packets[] = {
		customer4(64),
		customer6(64),
		customer4(1),
		customer6(1),
		with_byte(customer4(64), 8, 65),
		addressed(ROUTER6, 64),
		addressed(UNROUTED6, 64),
		routed(RECEIVER6, 64, 1, END),
		routed(RECEIVER6, 64, 200, END),
		routed("2001:db8:a::", 64, 1, RECEIVER6),
		cut(customer6(64), 50),
	};

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(packets); i++) {
		CHECK_IGNORED(packets[i]);
		CHECK(.in = packets[i], .from = LINK_EDGE, .fate = IGNORED);
	}
	CHECK_IGNORED(routed(REMOTE, 64, 1, RECEIVER6));
	CHECK_IGNORED(routed("2001:db8:0:a:1:2::", 64, 1, RECEIVER6));
	CHECK(.in = customer4(64), .padding = 9, .fate = IGNORED);
}

static void other_frames_are_untouched(void **state)
{
	(void)state;
	CHECK(.in = filler(0, 46), .ethertype = ETH_P_ARP, .fate = IGNORED);
	CHECK(.in = routed(END, 64, 1, RECEIVER6), .ethertype = ETH_P_MPLS_UC, .fate = IGNORED);
	CHECK(.in = routed(END, 64, 1, RECEIVER6), .other_host = true, .handed_on = true,
	      .fate = IGNORED);
	CHECK(.in = customer4(64), .other_host = true, .handed_on = true, .fate = IGNORED);
}

static void a_default_route_takes_routed_and_unrouted_traffic(void **state)
{
	static const char *const addresses[] = { RECEIVER4, RECEIVER6,	UNROUTED4,
						 UNROUTED6, "10.0.2.2", UNREACHABLE };

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(addresses); i++)
		CHECK(STEERED(addresses[i]));
}

static void some_destinations_are_never_steered(void **state)
{
	static const char *const addresses[] = {
		"224.0.0.5",   "239.1.2.3", "255.255.255.255", "10.0.0.255",
		"169.254.1.1", "ff02::1",   "ff0e::1",	       "fe80::1",
		ROUTER4,       ROUTER6,	    "10.0.5.1",	       "fd00:5::1",
	};

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(addresses); i++) {
		CHECK_IGNORED(addressed(addresses[i], 64));
		CHECK_IGNORED(addressed(addresses[i], 1));
		CHECK(.in = addressed(addresses[i], 64), .from = LINK_EDGE, .fate = IGNORED);
	}
}

static void an_address_added_later_is_not_steered(void **state)
{
	(void)state;
	CHECK(STEERED("203.0.113.77"));
	CHECK(STEERED("2001:db8:77::1"));
	lab_ip("address add 203.0.113.77/32 dev lo\naddress add 2001:db8:77::1/128 dev lo nodad\n");
	lab_let_caches_expire();
	CHECK_IGNORED(addressed("2001:db8:77::1", 64));
	CHECK_IGNORED(addressed("203.0.113.77", 64));
}

static void a_sid_comes_before_a_route(void **state)
{
	(void)state;
	CHECK(.in = routed(END, 64, 1, RECEIVER6), .out = routed(RECEIVER6, 63, 0, RECEIVER6),
	      .to = LINK_CORE, .sids = { END });
}

static void an_edge_drops_what_is_for_a_sid_or_a_block(void **state)
{
	static const char *const addresses[] = {
		END, DT46, COC, REMOTE, REMOTE_COC, "2001:db8:0:a:9:9::", "2001:db8:0:b:ffff::1",
	};

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(addresses); i++) {
		CHECK(.in = routed(addresses[i], 64, 1, RECEIVER6), .from = LINK_EDGE,
		      .fate = DROPPED, .reason = REASON_EDGE_FILTER);
		CHECK(.in = ip6(SENDER6, addresses[i], 1, customer4(64)), .from = LINK_EDGE,
		      .fate = DROPPED, .reason = REASON_EDGE_FILTER);
	}
	CHECK(STEERED("2001:db8:0:c::1"), .from = LINK_EDGE);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_setup(other_traffic_is_untouched, steer_little),
		cmocka_unit_test_setup(other_frames_are_untouched, steer_everything),
		cmocka_unit_test_setup(a_default_route_takes_routed_and_unrouted_traffic,
				       steer_everything),
		cmocka_unit_test_setup(some_destinations_are_never_steered, steer_everything),
		cmocka_unit_test_setup(an_address_added_later_is_not_steered, steer_everything),
		cmocka_unit_test_setup(a_sid_comes_before_a_route, steer_everything),
		cmocka_unit_test_setup(an_edge_drops_what_is_for_a_sid_or_a_block,
				       steer_everything),
	};

	return cmocka_run_group_tests(tests, lab_create, lab_destroy);
}
