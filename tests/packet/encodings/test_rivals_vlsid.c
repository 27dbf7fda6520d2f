/* VLSID (draft-decraene-spring-srv6-vlsid-01, 3 and 7). */
#include <arpa/inet.h>
#include <string.h>

#include "../support/row.h"

/* No byte of these two is zero, and after 2001:db8 they have none in common. */
#define OWN "2001:db8:a1a2:a3a4:a5a6:a7a8:a9aa:abac"
#define OTHER "2001:db8:b1b2:b3b4:b5b6:b7b8:b9ba:bbbc"
#define BLOCK "2001:db8:0:ffff::"
#define VLSID8 " flavors vlsid nflen 8"

static int configure(void **state)
{
	lab_create(state);
	lab_apply("sid add " BLOCK "1 action End" VLSID8 "\n"
		  "sid add " BLOCK "2 action End.X nh6 fd00:3::2" VLSID8 "\n"
		  "sid add " BLOCK "3 action End flavors vlsid,psp nflen 8\n"
		  "sid add " BLOCK "c action End.Context table 7" VLSID8 "\n"
		  "sid add " BLOCK "10 context 7 action End.DT6 table 100" VLSID8 "\n"
		  "sid add " BLOCK "11 context 7 action End.X nh6 fd00:3::2" VLSID8 "\n"
		  "sid add " BLOCK "12 context 7 action End.Context table 8" VLSID8 "\n"
		  "sid add " BLOCK "13 context 8 action End.DT6" VLSID8 "\n"
		  "remote add " BLOCK "21," BLOCK "22" VLSID8 "\n"
		  "policy add p segs " BLOCK "2," BLOCK "21," BLOCK "22 encoding vlsid\n"
		  "route add 198.51.100.0/24 policy p service " BLOCK "46\n");
	return 0;
}

/* @list holds @count entries of @bytes, L[0] first. */
static struct packet vlsids(uint8_t sl, const void *list, size_t count, size_t bytes,
			    struct packet payload)
{
	size_t padded = (count * bytes + 15) / 16 * 16;
	struct packet header = { 8 + padded,
				 IPPROTO_ROUTING,
				 { payload.protocol, padded / 8, 4, sl, count - 1 } };

	memcpy(header.bytes + 8, list, count * bytes);
	return joined(header, payload);
}

static struct packet short_list(const char *to, uint8_t hop_limit, uint8_t sl, const char *list)
{
	return ip6(SENDER6, to, hop_limit, vlsids(sl, list, strlen(list), 1, customer6(64)));
}

static void check_entry(size_t bytes, uint8_t sl)
{
	uint8_t own[16], next[16], list[3 * 16];
	char text[INET6_ADDRSTRLEN];

	inet_pton(AF_INET6, OWN, own);
	inet_pton(AF_INET6, OTHER, next);
	memset(list, 0xee, sizeof(list));
	memcpy(list + sl * bytes, next + 16 - bytes, bytes);
	memcpy(next, own, 16 - bytes);
	inet_ntop(AF_INET6, next, text, sizeof(text));
	CHECK(.in = ip6(SENDER6, OWN, 64, vlsids(sl + 1, list, 3, bytes, customer6(64))),
	      .out = ip6(SENDER6, text, 63, vlsids(sl, list, 3, bytes, customer6(64))),
	      .to = LINK_CORE, .sids = { OWN });
}

/* The largest Last Entry is Hdr Ext Len * 64 / size - 1. */
static void check_bounds(size_t bytes)
{
	static const uint8_t list[3 * 16];
	struct packet packet = ip6(SENDER6, OWN, 64, vlsids(1, list, 3, bytes, customer6(64)));
	size_t too_far = packet.bytes[AT_HDR_EXT_LEN] * 64UL / (bytes * 8);

	CHECK_PARAMETER_PROBLEM(with_byte(packet, AT_LAST_ENTRY, too_far), REASON_BAD_SRH, 0,
				AT_SEGMENTS_LEFT);
	CHECK_PARAMETER_PROBLEM(with_byte(packet, AT_SEGMENTS_LEFT, 4), REASON_BAD_SRH, 0,
				AT_SEGMENTS_LEFT);
}

static void every_size_reads_every_entry_within_bounds(void **state)
{
	(void)state;
	for (size_t bytes = 1; bytes <= 16; bytes++) {
		char command[128];

		snprintf(command, sizeof(command),
			 "sid replace " OWN " action End flavors vlsid nflen %zu", bytes * 8);
		lab_command(command);
		for (uint8_t sl = 0; sl < 3; sl++)
			check_entry(bytes, sl);
		check_bounds(bytes);
	}
}

static void a_list_may_fill_its_header(void **state)
{
	static const char list[] = "0123456789abcdef";

	(void)state;
	CHECK(.in = short_list(BLOCK "1", 64, 16, list),
	      .out = short_list(BLOCK "66", 63, 15, list), .to = LINK_CORE, .sids = { BLOCK "1" });
}

/*
 * In 5.1 all nodes use one block, so the next VLSID is the neighbour's even where we have it too.
 */
static void end_x_does_not_look_the_next_vlsid_up(void **state)
{
	(void)state;
	CHECK(.in = short_list(BLOCK "2", 64, 2, "\x21\x02"),
	      .out = short_list(BLOCK "2", 63, 1, "\x21\x02"), .to = LINK_SIDE,
	      .sids = { BLOCK "2" });
}

static void psp_pops_at_the_last_entry(void **state)
{
	(void)state;
	CHECK(.in = short_list(BLOCK "3", 64, 2, "\x22\x21"),
	      .out = short_list(BLOCK "21", 63, 1, "\x22\x21"), .to = LINK_CORE,
	      .sids = { BLOCK "3" });
	CHECK(.in = short_list(BLOCK "3", 64, 1, "\x22\x21"),
	      .out = ip6(SENDER6, BLOCK "22", 63, customer6(64)), .to = LINK_CORE,
	      .sids = { BLOCK "3" });
}

static void combined_vlsids_are_looked_up_in_their_context(void **state)
{
	(void)state;
	CHECK(.in = short_list(BLOCK "c", 64, 1, "\x10"), .out = customer6(63), .to = LINK_SIDE,
	      .handed_on = true, .sids = { BLOCK "c", BLOCK "10" });
	CHECK(.in = short_list(BLOCK "c", 64, 2, "\x21\x11"),
	      .out = short_list(BLOCK "21", 62, 0, "\x21\x11"), .to = LINK_SIDE, .handed_on = true,
	      .sids = { BLOCK "c", BLOCK "11" });
	CHECK(.in = short_list(BLOCK "c", 64, 2, "\x13\x12"), .out = customer6(63), .to = LINK_CORE,
	      .handed_on = true, .sids = { BLOCK "c", BLOCK "12", BLOCK "13" });
}

static void contexts_are_kept_apart(void **state)
{
	(void)state;
	CHECK_IGNORED(short_list(BLOCK "10", 64, 0, "\x10"));
	CHECK(.in = short_list(BLOCK "c", 64, 1, "\x13"), .fate = DROPPED,
	      .reason = REASON_CONTEXT_UNKNOWN, .handed_on = true, .sids = { BLOCK "c" });
	CHECK(.in = short_list(BLOCK "c", 64, 2, "\x21\x01"), .fate = DROPPED,
	      .reason = REASON_CONTEXT_UNKNOWN, .handed_on = true, .sids = { BLOCK "c" });
}

static void other_errors_are_those_of_an_srh(void **state)
{
	(void)state;
	CHECK_TIME_EXCEEDED6(short_list(BLOCK "1", 1, 1, "\x21"));
	CHECK_PARAMETER_PROBLEM(short_list(BLOCK "1", 64, 0, "\x21"), REASON_UPPER_LAYER, 4, 64);
	CHECK_PARAMETER_PROBLEM(short_list(BLOCK "c", 64, 0, "\x10"), REASON_UPPER_LAYER, 4, 64);
	CHECK_PARAMETER_PROBLEM(ip6(SENDER6, BLOCK "1", 64, srh(1, "", customer6(64))),
				REASON_BAD_SRH, 0, AT_SEGMENTS_LEFT);
	CHECK_DROPPED(with_byte(short_list(BLOCK "1", 64, 1, "\x21"), AT_HDR_EXT_LEN, 99),
		      REASON_TRUNCATED);
}

static void a_headend_takes_its_own_adjacency(void **state)
{
	(void)state;
	CHECK(.in = customer4(64), .to = LINK_SIDE, .policy = "p", .sids = { BLOCK "2" },
	      .out = ip6(TUNNEL_SOURCE, BLOCK "21", 63,
			 vlsids(2, "\x46\x22\x21", 3, 1, customer4(63))));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(every_size_reads_every_entry_within_bounds),
		cmocka_unit_test(a_list_may_fill_its_header),
		cmocka_unit_test(end_x_does_not_look_the_next_vlsid_up),
		cmocka_unit_test(psp_pops_at_the_last_entry),
		cmocka_unit_test(combined_vlsids_are_looked_up_in_their_context),
		cmocka_unit_test(contexts_are_kept_apart),
		cmocka_unit_test(other_errors_are_those_of_an_srh),
		cmocka_unit_test(a_headend_takes_its_own_adjacency),
	};

	return cmocka_run_group_tests(tests, configure, lab_destroy);
}
