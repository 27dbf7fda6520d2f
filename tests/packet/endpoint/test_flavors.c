/* PSP, USP and USD in every combination, with every packing (RFC 8986, 4.16; RFC 9800, 4). */
#include "base/cleanup.h"
#include "../support/row.h"

#define LAST "2001:db8:c::1"

enum {
	PSP = 1,
	USP = 2,
	USD = 4,
	COMBINATIONS = 8
};

enum scheme {
	PLAIN,
	REPLACE32,
	REPLACE16,
	NEXT,
	SCHEMES
};

/* A SID is `before`, the digit of its combination, and a suffix. */
static const struct {
	const char *before;
	const char *structure;
	const char *flavor;
} schemes[SCHEMES] = {
	[PLAIN] = { "2001:db8:a:1", "lblen 48 nflen 16", "" },
	[REPLACE32] = { "2001:db8:0:a:1:1", "lblen 64", ",coc" },
	[REPLACE16] = { "2001:db8:b:10", "lblen 48", ",coc16" },
	[NEXT] = { "2001:db8:10", "lblen 32", ",next-csid" },
};

struct subject {
	enum scheme scheme;
	int flavors;
	enum link to;
};

struct address {
	char text[INET6_ADDRSTRLEN];
};

static struct address address_of(const struct subject *sid, const char *suffix)
{
	struct address address;

	snprintf(address.text, sizeof(address.text), "%s%d%s", schemes[sid->scheme].before,
		 sid->flavors, suffix);
	return address;
}

static struct subject subject_at(int index, enum link to)
{
	return (struct subject){ index / COMBINATIONS, index % COMBINATIONS, to };
}

static void configure(const char *action)
{
	AUTO_FREE char *text = NULL;
	size_t size;
	FILE *file = open_memstream(&text, &size);

	assert_non_null(file);
	for (int i = 0; i < SCHEMES * COMBINATIONS; i++) {
		const struct subject sid = subject_at(i, LINK_CORE);
		char list[64];

		snprintf(list, sizeof(list), "%s%s%s%s", schemes[sid.scheme].flavor,
			 sid.flavors & PSP ? ",psp" : "", sid.flavors & USP ? ",usp" : "",
			 sid.flavors & USD ? ",usd" : "");
		fprintf(file, "sid add %s action %s %s %s %s\n", address_of(&sid, "::").text,
			action, schemes[sid.scheme].structure, *list ? "flavors" : "",
			list + !!*list);
	}
	assert_int_equal(fclose(file), 0);
	lab_apply(text);
}

/*
 * One step from the SID with `suffix`. `last` says that the next SID will find the list finished.
 */
static const struct hop {
	enum scheme scheme;
	const char *suffix;
	const char *entries;
	const char *next;
	uint8_t sl, next_sl;
	bool last;
} hops[] = {
	{ PLAIN, "::", "::1 " LAST, LAST, 2, 1, false },
	{ PLAIN, "::", LAST " ::1", LAST, 1, 0, true },
	{ REPLACE32, "::", LAST " ::2:1", "2001:db8:0:a:2:1:0:3", 2, 1, false },
	{ REPLACE32, "::", "::3:1:2:1", "2001:db8:0:a:2:1:0:3", 1, 0, false },
	{ REPLACE32, "::", "::2:1", "2001:db8:0:a:2:1:0:3", 1, 0, true },
	{ REPLACE32, ":0:3", "::4:1:3:1:2:1", "2001:db8:0:a:3:1:0:2", 0, 0, false },
	{ REPLACE32, ":0:3", "::3:1:2:1", "2001:db8:0:a:3:1:0:2", 0, 0, true },
	{ REPLACE32, ":0:1", "5:1:4:1:3:1:2:1", "2001:db8:0:a:5:1::", 0, 0, true },
	{ REPLACE32, ":0:3", "::1 " LAST " ::2:1", LAST, 2, 1, false },
	{ REPLACE32, ":0:3", LAST " ::2:1", LAST, 1, 0, true },
	{ REPLACE16, "::", "::300:200", "2001:db8:b:200::7", 1, 0, false },
	{ REPLACE16, "::7", "::300:200", "2001:db8:b:300::6", 0, 0, true },
	{ REPLACE16, "::1", "9:8:7:6:5:4:3:2", "2001:db8:b:9::", 0, 0, true },
	{ REPLACE16, "::7", LAST " ::200", LAST, 1, 0, true },
	{ NEXT, "::", "::1 " LAST, LAST, 2, 1, false },
	{ NEXT, "::", "2001:db8:200:300::", "2001:db8:200:300::", 1, 0, true },
	/* A shift never pops. */
	{ NEXT, ":200::", LAST, "2001:db8:200::", 1, 1, false },
	{ NEXT, ":200::", LAST, "2001:db8:200::", 0, 0, false },
};

static void check_hop(const struct subject *sid, const struct hop *hop)
{
	const struct address da = address_of(sid, hop->suffix);
	bool pops = hop->last && (sid->flavors & PSP);

	CHECK(.in = routed(da.text, 64, hop->sl, hop->entries), .to = sid->to, .sids = { da.text },
	      .out = pops ? ip6(SENDER6, hop->next, 63, customer6(64))
			  : routed(hop->next, 63, hop->next_sl, hop->entries));
}

/* @in ends at the SID, and carries @inner with a TTL of 64. */
static void check_end(const struct subject *sid, const char *da, struct packet payload,
		      struct packet inner_after)
{
	struct packet in = ip6(SENDER6, da, 64, payload);

	if (sid->flavors & USD)
		CHECK(.in = in, .out = inner_after, .to = sid->to, .sids = { da });
	else
		CHECK_PARAMETER_PROBLEM(in, REASON_UPPER_LAYER, 4, in.length - inner_after.length);
}

static void check_last_segment(const struct subject *sid)
{
	const struct address da = address_of(sid, "::");

	check_end(sid, da.text, customer6(64), customer6(63));
	check_end(sid, da.text, srh(0, da.text, customer6(64)), customer6(63));
	check_end(sid, da.text, srh(0, da.text, customer4(64)), customer4(63));
	if (sid->scheme == REPLACE32)
		check_end(sid, address_of(sid, ":0:3").text, srh(0, "::2:1", customer6(64)),
			  customer6(63));
	if (sid->scheme == REPLACE16)
		check_end(sid, address_of(sid, "::7").text, srh(0, "::200", customer6(64)),
			  customer6(63));
}

/* USP shows where another routing header follows the finished one. */
static void check_second_header(const struct subject *sid)
{
	const struct address da = address_of(sid, "::");
	const char *entries = "2001:db8:c::2 " LAST;
	struct packet after = srh(1, entries, udp(8));

	if (sid->scheme == REPLACE32 || sid->scheme == REPLACE16)
		return;
	CHECK(.in = ip6(SENDER6, da.text, 64, srh(0, da.text, srh(2, entries, udp(8)))),
	      .out = ip6(SENDER6, LAST, 63, sid->flavors & USP ? after : srh(0, da.text, after)),
	      .to = sid->to, .handed_on = true, .sids = { da.text },
	      .sid_bytes = { sid->flavors & USP ? 40 + after.length : 0 });
}

static void check_action(const char *action, enum link to)
{
	configure(action);
	for (int i = 0; i < SCHEMES * COMBINATIONS; i++) {
		const struct subject sid = subject_at(i, to);

		for (const struct hop *hop = hops; hop < hops + ARRAY_SIZE(hops); hop++)
			if (hop->scheme == sid.scheme)
				check_hop(&sid, hop);
		check_last_segment(&sid);
		check_second_header(&sid);
	}
}

static void end_takes_every_combination(void **state)
{
	(void)state;
	check_action("End", LINK_CORE);
}

static void end_x_takes_every_combination(void **state)
{
	(void)state;
	check_action("End.X nh6 fd00:3::2", LINK_SIDE);
}

static void end_t_takes_every_combination(void **state)
{
	(void)state;
	check_action("End.T table 100", LINK_SIDE);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(end_takes_every_combination),
		cmocka_unit_test(end_x_takes_every_combination),
		cmocka_unit_test(end_t_takes_every_combination),
	};

	return cmocka_run_group_tests(tests, lab_create, lab_destroy);
}
