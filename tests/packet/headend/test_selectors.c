/* Routes with selectors: what each one matches, and which of several wins. */
#include <stdio.h>
#include <stdlib.h>

#include "../support/row.h"

#define NET4 "198.51.100.0/24"
#define NET6 "2001:db8:eeee::/48"
#define POLICIES                            \
	"policy add a segs 2001:db8:b::a\n" \
	"policy add b segs 2001:db8:b::b\n" \
	"policy add c segs 2001:db8:b::c\n"
#define BOTH(words) "route add " NET4 " " words "\nroute add " NET6 " " words "\n"

#define MORE_FRAGMENTS4 0x2000
#define MORE_FRAGMENTS6 1
#define EF (46 << 2)

/* @built is an expression of `ttl`. */
#define TAKES(name, built, ...)                                                        \
	do {                                                                           \
		struct packet forms[2];                                                \
                                                                                       \
		for (uint8_t ttl = 63; ttl <= 64; ttl++)                               \
			forms[ttl - 63] = (built);                                     \
		CHECK(.in = forms[1], .out = tunnelled("2001:db8:b::" name, forms[0]), \
		      .to = LINK_CORE, .policy = name, __VA_ARGS__);                   \
	} while (0)

#define V4(payload) ip4(SENDER4, RECEIVER4, ttl, payload)
#define V6(payload) ip6(SENDER6, RECEIVER6, ttl, payload)

static struct packet tunnelled(const char *segment, struct packet inner)
{
	uint8_t traffic_class = inner.protocol == IPPROTO_IPIP
					? inner.bytes[1]
					: inner.bytes[0] << 4 | inner.bytes[1] >> 4;

	return with_class(ip6(TUNNEL_SOURCE, segment, 64, inner), traffic_class);
}

static struct packet ports(uint8_t protocol, uint16_t source, uint16_t destination)
{
	struct packet packet = udp_from(source, 32);

	packet.protocol = protocol;
	return with_byte(with_byte(packet, 2, destination >> 8), 3, destination & 0xff);
}

static struct packet udp_to(uint16_t port)
{
	return ports(IPPROTO_UDP, 40000, port);
}

#define BOTH_TAKE(name, payload)          \
	do {                              \
		TAKES(name, V4(payload)); \
		TAKES(name, V6(payload)); \
	} while (0)

static void port_ranges_include_their_ends(void **state)
{
	(void)state;
	lab_apply(POLICIES BOTH("policy a") BOTH("dport 500-600 policy b")
			  BOTH("sport 0-7 policy c"));
	BOTH_TAKE("a", udp_to(499));
	BOTH_TAKE("b", udp_to(500));
	BOTH_TAKE("b", ports(IPPROTO_TCP, 8, 600));
	BOTH_TAKE("a", ports(IPPROTO_TCP, 8, 601));
	BOTH_TAKE("c", ports(IPPROTO_SCTP, 7, 601));
	BOTH_TAKE("a", ports(IPPROTO_GRE, 7, 500));
}

static void source_protocol_and_dscp_select(void **state)
{
	(void)state;
	lab_apply(POLICIES BOTH("ipproto gre policy a") BOTH(
		"dscp 46 policy b") "route add " NET4 " from 192.0.2.128/25 policy c\n"
				    "route add " NET6 " from 2001:db8:ffff::80/121 policy c\n");
	BOTH_TAKE("a", filler(IPPROTO_GRE, 32));
	TAKES("b", with_class(V4(udp(32)), EF | 1));
	TAKES("b", with_class(V6(udp(32)), EF | 1));
	TAKES("c", ip4("192.0.2.128", RECEIVER4, ttl, udp(32)));
	TAKES("c", ip6("2001:db8:ffff::80", RECEIVER6, ttl, udp(32)));
	CHECK_IGNORED(with_class(customer4(64), EF + 4));
	CHECK_IGNORED(with_class(customer6(64), EF + 4));
}

/* Each route matches the packet, and wins over those after it. */
static void precedence_ignores_the_order_of_entry(void **state)
{
	static const char *const ranked[] = {
		"from 192.0.2.0/25",
		"from 192.0.2.0/24 dport 9",
		"dport 9",
		"dport 8-9",
		"dport 9-10",
		"sport 40000",
		"ipproto udp",
		"dscp 0",
		"",
	};
	char lines[512];

	(void)state;
	for (size_t i = 0; i + 1 < ARRAY_SIZE(ranked); i++) {
		for (size_t first = 0; first < 2; first++) {
			snprintf(lines, sizeof(lines),
				 POLICIES "route add " NET4 " %s policy %c\n"
					  "route add " NET4 " %s policy %c\n",
				 ranked[i + first], "ab"[first], ranked[i + !first], "ab"[!first]);
			lab_apply(lines);
			TAKES("a", V4(udp(32)));
		}
	}
}

static void shorter_prefixes_apply_in_turn(void **state)
{
	(void)state;
	lab_apply(POLICIES "route add " RECEIVER4 " dport 1 policy a\n"
			   "route add " NET4 " dport 1-2 policy b\n"
			   "route add 0.0.0.0/0 dport 1-3 policy c\n");
	TAKES("a", V4(udp_to(1)));
	TAKES("b", V4(udp_to(2)));
	TAKES("c", V4(udp_to(3)));
	CHECK_IGNORED(customer4(64));
	lab_command("route add 198.51.0.0/16 policy a");
	TAKES("b", V4(udp_to(2)));
	TAKES("a", V4(udp_to(3)));
	lab_command("route add 198.51.100.0/25 policy c");
	TAKES("a", V4(udp_to(1)));
	TAKES("c", V4(udp_to(2)));
}

static void ports_are_found_behind_options_and_headers(void **state)
{
	(void)state;
	lab_apply(POLICIES BOTH("policy a") BOTH("ipproto udp dport 9 policy b"));
	TAKES("b", with_ip4_options(V4(udp(32))));
	TAKES("a", with_ip4_options(V4(udp_to(10))));
	TAKES("b",
	      V6(options(IPPROTO_HOPOPTS, srh(0, RECEIVER6, options(IPPROTO_DSTOPTS, udp(32))))));
	TAKES("b", V6(fragment6(0, udp(32))));
	BOTH_TAKE("a", cut(udp(32), 3));
}

static void fragments_have_a_protocol_but_no_ports(void **state)
{
	(void)state;
	lab_apply(POLICIES BOTH("ipproto udp policy a") BOTH("dport 9 policy b"));
	BOTH_TAKE("b", udp(32));
	TAKES("a", with_fragment(V4(udp(32)), MORE_FRAGMENTS4));
	TAKES("a", with_fragment(V4(udp(32)), 5));
	TAKES("a", V6(fragment6(MORE_FRAGMENTS6, udp(32))));
	TAKES("a", V6(fragment6(40, udp(32))));
}

static void a_tenant_falls_back_to_its_own_table(void **state)
{
	(void)state;
	lab_apply(POLICIES BOTH("dport 1-2 policy a") BOTH("table 100 dport 1 policy b"));
	lab_command("load edge1 mode native edge table 100");
	TAKES("b", V4(udp_to(1)), .from = LINK_EDGE);
	TAKES("a", V4(udp_to(1)));
	CHECK(.in = ip4(SENDER4, RECEIVER4, 64, udp_to(2)), .from = LINK_EDGE,
	      .out = ip4(SENDER4, RECEIVER4, 63, udp_to(2)), .to = LINK_SIDE);
	lab_command("load edge1 mode native edge");
}

static void a_frame_keeps_its_tag_unless_it_is_steered(void **state)
{
	(void)state;
	lab_apply(POLICIES BOTH("dport 1 policy a"));
	TAKES("a", V4(udp_to(1)), .tags = { 0x81000007 }, .handed_on = true);
	CHECK(.in = customer4(64), .tags = { 0x81000007 }, .fate = IGNORED, .handed_on = true);
}

/* Enough routes of one length for a prefix hash, and a list that is full. */
static void changes_reach_large_tables(void **state)
{
	char *text;
	size_t size;
	FILE *file = open_memstream(&text, &size);

	(void)state;
	assert_non_null(file);
	fprintf(file, POLICIES "route add " NET4 " policy a\n");
	for (int i = 0; i < 5000; i++)
		fprintf(file, "route add 10.%d.%d.0/24 policy a\n", 1 + i / 256, i % 256);
	for (int port = 1; port < 64; port++)
		fprintf(file, "route add " NET4 " dport %d policy c\n", port);
	assert_int_equal(fclose(file), 0);
	lab_apply(text);
	free(text);
	TAKES("a", V4(udp_to(64)));
	lab_command("route add " NET4 " dport 64 policy b");
	TAKES("b", V4(udp_to(64)));
	lab_command("route replace " NET4 " dport 64 policy c");
	TAKES("c", V4(udp_to(64)));
	lab_command("route del " NET4 " dport 64");
	TAKES("a", V4(udp_to(64)));
	lab_command("route del " NET4);
	TAKES("c", V4(udp_to(63)));
	CHECK_IGNORED(ip4(SENDER4, RECEIVER4, 64, udp_to(64)));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(port_ranges_include_their_ends),
		cmocka_unit_test(source_protocol_and_dscp_select),
		cmocka_unit_test(precedence_ignores_the_order_of_entry),
		cmocka_unit_test(shorter_prefixes_apply_in_turn),
		cmocka_unit_test(ports_are_found_behind_options_and_headers),
		cmocka_unit_test(fragments_have_a_protocol_but_no_ports),
		cmocka_unit_test(a_frame_keeps_its_tag_unless_it_is_steered),
		cmocka_unit_test(changes_reach_large_tables),
		cmocka_unit_test(a_tenant_falls_back_to_its_own_table),
	};

	return cmocka_run_group_tests(tests, lab_create, lab_destroy);
}
