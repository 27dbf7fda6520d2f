/* Path Segment (draft-ietf-spring-srv6-path-segment): the last entry of an SRH with the P flag. */
#include <arpa/inet.h>
#include <linux/bpf.h>
#include <string.h>

#include "model/model.h"
#include "node/open.h"
#include "../support/row.h"
#include "tables/tables.h"

#define END "2001:db8:a::1"
#define END_2 "2001:db8:a::2"
#define END_PSP "2001:db8:a::3"
#define DT6 "2001:db8:a::6"
#define BLOCK "2001:db8:0:a:"
#define COC BLOCK "1:1::"
#define USID "bbbb:bbbb:100::"
#define S1 "2001:db8:b::1"
#define S2 "2001:db8:b::2"

/* A locator with a local ID, a global ID that is no address, and one that this node lacks. */
#define LOCATED "2001:db8:a::f001"
#define GLOBAL "ff00::64"
#define UNKNOWN "2001:db8:a::f002"

#define P_FLAG 0x01

static int configure(void **state)
{
	lab_create(state);
	lab_apply("sid add " END "," END_2 " action End\n"
		  "sid add " END_PSP " action End flavors psp\n"
		  "sid add " DT6 " action End.DT6 table 100\n"
		  "sid add " COC " action End flavors coc,psp lblen 64\n"
		  "sid add " USID " action End flavors next-csid\n"
		  "remote add " BLOCK "2:1::," BLOCK "3:1:: flavors coc lblen 64\n"
		  "remote add bbbb:bbbb:200::,bbbb:bbbb:300:: flavors next-csid\n"
		  "psid add " LOCATED "\n"
		  "psid add " GLOBAL "\n"
		  "policy add p segs " S1 "\n"
		  "route add 2001:db8:eeee::/48 policy p\n");
	return 0;
}

static const char *const known[] = { LOCATED, GLOBAL };

static void read_counters(struct counter *counters)
{
	struct tables *tables;
	struct node *node;

	/* The probe holds the data plane's lock. */
	probe_close();
	assert_int_equal(node_open(NODE_READ, &node), 0);
	assert_int_equal(tables_open(node, &tables), 0);
	for (size_t i = 0; i < ARRAY_SIZE(known); i++) {
		struct psid like = { .object.kind = KIND_PSID };
		const struct object *psid;
		struct in6_addr wire;

		inet_pton(AF_INET6, known[i], &wire);
		like.addr = addr_load(&wire);
		assert_int_equal(model_get(tables_model(tables), &like.object, &psid), 0);
		assert_int_equal(tables_counter(tables, psid, &counters[i]), 0);
	}
	tables_close(tables);
	node_close(node);
	probe_open(link_ifindex(LINK_IN));
}

static void check_count_on(enum hook hook, const char *psid, const struct row *row)
{
	struct counter before[ARRAY_SIZE(known)], after[ARRAY_SIZE(known)];
	size_t bytes = row->policy ? row->out.length : row->in.length;
	struct packet frame = row_frame(row);

	read_counters(before);
	if (hook == HOOK_TC || probe_run(HOOK_XDP, link_ifindex(row->from), &frame) == XDP_PASS)
		probe_run(HOOK_TC, link_ifindex(row->from), &frame);
	read_counters(after);
	for (size_t i = 0; i < ARRAY_SIZE(known); i++) {
		bool counts = psid && !strcmp(psid, known[i]);

		if (after[i].packets - before[i].packets != counts ||
		    after[i].bytes - before[i].bytes != counts * bytes) {
			print_error("psid %s is miscounted\n", known[i]);
			_fail(row->file, row->line);
		}
	}
}

/* Checks a row, and that of the Path Segments only @psid, which may be NULL, counts it. */
static void check_counted(const char *psid, const struct row *row)
{
	row_check(row);
	check_count_on(HOOK_XDP, psid, row);
	check_count_on(HOOK_TC, psid, row);
}

#define CHECK_COUNTED(psid, ...) \
	check_counted(psid, &(struct row){ .file = __FILE__, .line = __LINE__, __VA_ARGS__ })

#define CHECK_REFUSED(packet, why, type, pointer)                              \
	CHECK_COUNTED(NULL, .in = (packet), .fate = ANSWERED, .reason = (why), \
		      .out = router_error(type, 0, pointer, packet))

static struct packet flagged(uint8_t flags, const char *to, uint8_t hop_limit, uint8_t sl,
			     const char *entries)
{
	return with_byte(routed(to, hop_limit, sl, entries), AT_FLAGS, flags);
}

#define marked(...) flagged(P_FLAG, __VA_ARGS__)

#define CHECK_HOP(entries, da, sl, next_da, next_sl, counted)                        \
	CHECK_COUNTED(counted, .in = marked(da, 64, sl, entries),                    \
		      .out = marked(next_da, 63, next_sl, entries), .to = LINK_CORE, \
		      .sids = { da })

static void a_transit_node_counts_what_it_knows(void **state)
{
	(void)state;
	/* In full, and reduced, where Segments Left starts at Last Entry. */
	CHECK_HOP(S2 " " S1 " " END " " LOCATED, END, 2, S1, 1, LOCATED);
	CHECK_HOP(S2 " " S1 " " GLOBAL, END, 2, S1, 1, GLOBAL);
	CHECK_HOP(S2 " " S1 " " UNKNOWN, END, 2, S1, 1, NULL);
	CHECK_HOP("::3:1:2:1 " COC " " LOCATED, COC, 1, BLOCK "2:1:0:3", 0, LOCATED);
	CHECK_HOP("::3:1:2:1 " GLOBAL, COC, 1, BLOCK "2:1:0:3", 0, GLOBAL);
	CHECK_HOP(GLOBAL, "bbbb:bbbb:100:200::", 0, "bbbb:bbbb:200::", 0, GLOBAL);
}

static void a_node_counts_a_packet_once(void **state)
{
	(void)state;
	CHECK_COUNTED(GLOBAL, .in = marked(END, 64, 2, S1 " " END_2 " " GLOBAL),
		      .out = marked(S1, 62, 0, S1 " " END_2 " " GLOBAL), .to = LINK_CORE,
		      .sids = { END, END_2 });
}

static void the_egress_counts(void **state)
{
	(void)state;
	CHECK_COUNTED(LOCATED, .in = marked(DT6, 64, 0, DT6 " " S1 " " LOCATED),
		      .out = customer6(63), .to = LINK_SIDE, .sids = { DT6 });
	CHECK_COUNTED(GLOBAL, .in = marked(DT6, 64, 0, GLOBAL), .out = customer6(63),
		      .to = LINK_SIDE, .sids = { DT6 });
}

static void a_dropped_packet_is_not_counted(void **state)
{
	(void)state;
	CHECK_REFUSED(marked(END, 1, 1, S1 " " GLOBAL), REASON_HOP_LIMIT, 3, 0);
	CHECK_REFUSED(with_byte(marked(END, 64, 1, S1 " " GLOBAL), AT_LAST_ENTRY, 2),
		      REASON_BAD_SRH, 4, AT_SEGMENTS_LEFT);
}

static void psp_leaves_the_header(void **state)
{
	(void)state;
	CHECK_HOP(S1 " " GLOBAL, END_PSP, 1, S1, 0, GLOBAL);
	CHECK_HOP(S1 " " UNKNOWN, END_PSP, 1, S1, 0, NULL);
	CHECK_HOP("::2:1 " GLOBAL, COC, 1, BLOCK "2:1:0:3", 0, GLOBAL);
	CHECK_HOP(S1 " ::1:1 " GLOBAL, BLOCK "1:1:0:3", 1, S1, 0, GLOBAL);
}

static void it_never_becomes_the_destination(void **state)
{
	const struct packet packets[] = {
		marked(END, 64, 2, S1 " " UNKNOWN),
		marked(END, 64, 1, LOCATED),
		marked(USID, 64, 1, UNKNOWN),
		/* Nor is it read as a container of CSIDs. */
		marked(COC, 64, 2, S1 " " UNKNOWN),
		marked(BLOCK "1:1:0:1", 64, 1, S1 " " UNKNOWN),
		/* A known one is found in any place. */
		marked(END, 64, 2, S2 " " LOCATED " " UNKNOWN),
		marked(END, 64, 1, GLOBAL " " GLOBAL),
		marked(BLOCK "1:1:0:3", 64, 1, LOCATED " ::1:1 " GLOBAL),
	};

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(packets); i++)
		CHECK_REFUSED(packets[i], REASON_PSID_MISPLACED, 4, AT_SEGMENTS_LEFT);
}

/* @path is the policy's words after `segs`. */
static void check_headend(const char *path, const char *counted, struct packet out)
{
	char command[256];

	snprintf(command, sizeof(command), "policy replace p segs %s", path);
	lab_command(command);
	CHECK_COUNTED(counted, .in = customer6(64), .out = out, .to = LINK_CORE, .policy = "p");
}

static struct packet sent(const char *to, uint8_t hop_limit, uint8_t sl, const char *entries)
{
	return with_byte(ip6(TUNNEL_SOURCE, to, hop_limit, srh(sl, entries, customer6(63))),
			 AT_FLAGS, P_FLAG);
}

static void a_headend_adds_and_counts_it(void **state)
{
	(void)state;
	check_headend(S1 "," S2 " mode encap psid " LOCATED, LOCATED,
		      sent(S1, 64, 1, S2 " " S1 " " LOCATED));
	check_headend(S1 "," S2 " psid " GLOBAL, GLOBAL, sent(S1, 64, 1, S2 " " GLOBAL));
	check_headend(S1 " psid " UNKNOWN, NULL, sent(S1, 64, 0, UNKNOWN));
	check_headend(BLOCK "2:1::," BLOCK "3:1:: mode encap psid " GLOBAL, GLOBAL,
		      sent(BLOCK "2:1::", 64, 1, "::3:1 " BLOCK "2:1:: " GLOBAL));
	check_headend(BLOCK "2:1::," BLOCK "3:1:: psid " GLOBAL, GLOBAL,
		      sent(BLOCK "2:1::", 64, 1, "::3:1 " GLOBAL));
	check_headend("bbbb:bbbb:200::,bbbb:bbbb:300:: psid " GLOBAL, GLOBAL,
		      sent("bbbb:bbbb:200:300::", 64, 0, GLOBAL));
}

static void a_headend_counts_once_with_its_own_sids(void **state)
{
	(void)state;
	lab_command("policy replace p segs " END "," S1 " psid " GLOBAL);
	CHECK_COUNTED(GLOBAL, .in = customer6(64), .out = sent(S1, 63, 0, S1 " " GLOBAL),
		      .to = LINK_CORE, .policy = "p", .sids = { END });
	lab_command("policy replace p segs " END "," END_2 "," S1 " psid " GLOBAL);
	CHECK_COUNTED(GLOBAL, .in = customer6(64), .out = sent(S1, 62, 0, S1 " " END_2 " " GLOBAL),
		      .to = LINK_CORE, .policy = "p", .sids = { END, END_2 }, .handed_on = true);
}

static void an_inserted_header_carries_it(void **state)
{
	struct packet out = ip6(SENDER6, S1, 63, srh(1, RECEIVER6 " " S1 " " GLOBAL, udp(32)));

	(void)state;
	lab_command("policy replace p segs " S1 " mode inline psid " GLOBAL);
	CHECK_COUNTED(GLOBAL, .in = customer6(64), .out = with_byte(out, AT_FLAGS, P_FLAG),
		      .to = LINK_CORE, .policy = "p", .inserts = true);
}

static void only_the_flag_that_is_set_marks_it(void **state)
{
	(void)state;
	lab_command("policy replace p segs " S1 " psid " GLOBAL);
	lab_command("set psid-flag 0x10");
	CHECK_COUNTED(GLOBAL, .in = customer6(64),
		      .out = with_byte(sent(S1, 64, 0, GLOBAL), AT_FLAGS, 0x10), .to = LINK_CORE,
		      .policy = "p");
	CHECK_COUNTED(GLOBAL, .in = flagged(0x10, END_PSP, 64, 1, S1 " " GLOBAL), .to = LINK_CORE,
		      .out = flagged(0x10, S1, 63, 0, S1 " " GLOBAL), .sids = { END_PSP });
	CHECK_COUNTED(NULL, .in = flagged(0xef, END_PSP, 64, 1, S1 " " GLOBAL), .to = LINK_CORE,
		      .out = ip6(SENDER6, S1, 63, customer6(64)), .sids = { END_PSP });
	CHECK_HOP(LOCATED, END, 1, LOCATED, 0, NULL);
	CHECK_REFUSED(flagged(0x10, END, 64, 1, UNKNOWN), REASON_PSID_MISPLACED, 4,
		      AT_SEGMENTS_LEFT);
	lab_command("set psid-flag 0x01");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_transit_node_counts_what_it_knows),
		cmocka_unit_test(a_node_counts_a_packet_once),
		cmocka_unit_test(the_egress_counts),
		cmocka_unit_test(a_dropped_packet_is_not_counted),
		cmocka_unit_test(psp_leaves_the_header),
		cmocka_unit_test(it_never_becomes_the_destination),
		cmocka_unit_test(a_headend_adds_and_counts_it),
		cmocka_unit_test(a_headend_counts_once_with_its_own_sids),
		cmocka_unit_test(an_inserted_header_carries_it),
		cmocka_unit_test(only_the_flag_that_is_set_marks_it),
	};

	return cmocka_run_group_tests(tests, configure, lab_destroy);
}
