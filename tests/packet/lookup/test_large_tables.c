/* Tables large enough for a hash table in front of the trie still give the longest match. */
#include <stdio.h>
#include <stdlib.h>

#include "../support/row.h"

#define ENTRIES 5000
#define NEXT "2001:db8:b::1"

#define HOP(sid) .in = routed(sid, 64, 1, NEXT), .out = routed(NEXT, 63, 0, NEXT), .sids = { sid }
#define STEERED(name, first) \
	.in = customer4(64), .out = ip6(TUNNEL_SOURCE, first, 64, customer4(63)), .policy = name

/* SIDs of 112 bits and routes of 24, of which the last is the receiver's. */
static void apply_large(const char *more)
{
	char *text;
	size_t size;
	FILE *file = open_memstream(&text, &size);

	assert_non_null(file);
	fprintf(file, "policy add p segs " NEXT "\npolicy add q segs " BEHIND_SIDE "\n%s", more);
	for (int i = 1; i <= ENTRIES; i++) {
		fprintf(file, "sid add 2001:db8:a::%x:0/112 action End\n", i);
		fprintf(file, "route add 10.%d.%d.0/24 policy q\n", i / 256, i % 256);
	}
	fprintf(file, "route add 198.51.100.0/24 policy p\n");
	assert_int_equal(fclose(file), 0);
	lab_apply(text);
	free(text);
}

static void entries_are_found_and_others_are_not(void **state)
{
	char sid[64];

	(void)state;
	apply_large("");
	for (int i = 1; i <= 20; i++) {
		snprintf(sid, sizeof(sid), "2001:db8:a::%x:0", i);
		CHECK(HOP(sid), .to = LINK_CORE);
	}
	CHECK_IGNORED(routed("2001:db8:a::ffff:0", 64, 1, NEXT));
	CHECK(STEERED("p", NEXT), .to = LINK_CORE);
}

static void a_longer_entry_in_the_file_wins(void **state)
{
	(void)state;
	apply_large("sid add 2001:db8:a::7:1 action End.T table 100\n"
		    "route add " RECEIVER4 "/32 policy q\n");
	CHECK(HOP("2001:db8:a::7:1"), .to = LINK_SIDE);
	CHECK(HOP("2001:db8:a::7:0"), .to = LINK_CORE);
	CHECK(STEERED("q", BEHIND_SIDE), .to = LINK_SIDE);
}

static void later_changes_win(void **state)
{
	(void)state;
	apply_large("");
	lab_command("sid add 2001:db8:a::7:1 action End.DT6");
	CHECK_PARAMETER_PROBLEM(routed("2001:db8:a::7:1", 64, 1, NEXT), REASON_SEGMENTS_LEFT, 0,
				43);
	lab_command("sid replace 2001:db8:a::8:0/112 action End.DT6");
	CHECK_PARAMETER_PROBLEM(routed("2001:db8:a::8:0", 64, 1, NEXT), REASON_SEGMENTS_LEFT, 0,
				43);
	lab_command("sid del 2001:db8:a::9:0");
	CHECK_IGNORED(routed("2001:db8:a::9:0", 64, 1, NEXT));
	lab_command("route replace 198.51.100.0/24 policy q");
	CHECK(STEERED("q", BEHIND_SIDE), .to = LINK_SIDE);
	lab_command("route del 198.51.100.0/24");
	CHECK_IGNORED(customer4(64));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(entries_are_found_and_others_are_not),
		cmocka_unit_test(a_longer_entry_in_the_file_wins),
		cmocka_unit_test(later_changes_win),
	};

	return cmocka_run_group_tests(tests, lab_create, lab_destroy);
}
