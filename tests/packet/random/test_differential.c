/*
 * Random nodes and packets, through both hooks and through the model in oracle.c.
 *
 * DIFFERENTIAL_SEED and DIFFERENTIAL_COUNT choose others. With the default seed, a count below
 * 2000 may cover too little, and then fails the second test.
 */
#include <errno.h>
#include <linux/bpf.h>
#include <linux/if_ether.h>
#include <linux/pkt_cls.h>
#include <string.h>

#include "base/cleanup.h"
#include "../support/chance.h"
#include "../support/probe.h"
#include "../support/testing.h"

#define DEFAULT_SEED 1
#define DEFAULT_COUNT 6000
#define PACKETS_PER_NODE 300

#define NAME(symbol, name, ...) name,
static const char *const reason_names[] = { "none", REASONS(NAME) };
#undef NAME

static const char *const fate_names[] = { "sent", "queued", "dropped", "delivered", "ignored" };

static const char *const must_occur[] = {
	/* Fates */
	"sent", "queued", "dropped", "delivered", "ignored",
	/* Reasons */
	"truncated", "bad-ip-header", "header-chain", "hop-limit", "bad-srh", "routing-type",
	"segments-left", "upper-layer", "port-unreachable", "outer-fragment", "bad-address",
	"no-route", "blackhole", "too-big", "ecn", "local-loop", "psid-misplaced", "bad-crh",
	"crh-unknown", "vpn-option-unknown",
	/* The model's notes */
	"whole entry", "replace 32", "replace 16", "replace leaves its run", "index after csid",
	"odd block length", "replace block swap", "next 16", "next 32", "next block swap", "c-srh",
	"c-srh with E", "vlsid", "crh 16", "crh 32", "psp", "psp after replace",
	"psp keeps a path segment", "usp", "usd", "consecutive sids", "binding sid", "inner ipv4",
	"inner ipv6", "inner frame", "encap", "encap.red", "inline", "local first segment", "echo",
	"icmp error", "icmpv6 error", "error withheld", "steered answer"
};

static unsigned long occurrences[COUNT_OF(must_occur)];

struct trial {
	unsigned long long number;
	struct packet frame;
	struct oracle_result expected;
};

static unsigned long long seed;
static struct tally counted; /* as of the last run */

static unsigned long long setting(const char *name, unsigned long long otherwise)
{
	const char *text = getenv(name);
	unsigned long long value;
	char *end;

	if (!text)
		return otherwise;
	errno = 0;
	value = strtoull(text, &end, 0);
	if (errno || end == text || *end || *text == '-')
		fail_msg("%s is not a number: %s", name, text);
	return value;
}

static void record(const char *what)
{
	for (size_t i = 0; i < COUNT_OF(must_occur); i++)
		occurrences[i] += !strcmp(must_occur[i], what);
}

static void record_coverage(const struct oracle_result *result)
{
	record(fate_names[result->fate]);
	record(result->reason);
	for (size_t i = 0; i < result->note_count; i++)
		record(result->notes[i]);
}

/* XDP is followed by tc, as on a device. Returns the verdict in tc's terms. */
static int run_hooks(enum hook hook, struct packet *frame)
{
	const int ifindex = link_ifindex(LINK_IN);

	if (hook == HOOK_XDP) {
		int verdict = probe_run(HOOK_XDP, ifindex, frame);

		if (verdict != XDP_PASS) {
			assert_true(verdict == XDP_REDIRECT || verdict == XDP_DROP);
			return verdict == XDP_DROP ? TC_ACT_SHOT : TC_ACT_REDIRECT;
		}
	}
	return probe_run(HOOK_TC, ifindex, frame);
}

static void observe(enum hook hook, const struct packet *frame, struct oracle_result *got)
{
	const struct stats before = counted.stats, *after = &counted.stats;
	unsigned long long drops = 0;
	int verdict;

	*got = (struct oracle_result){ .reason = "none", .frame = *frame };
	probe_refill_icmp_limit();
	verdict = run_hooks(hook, &got->frame);
	probe_tally(&counted);

	for (int i = 0; i < REASON_COUNT; i++) {
		drops += after->drops[i] - before.drops[i];
		if (after->drops[i] != before.drops[i])
			got->reason = drops > 1 ? "more than one" : reason_names[i];
	}
	got->answered = after->events[EVENT_ICMP_SENT] != before.events[EVENT_ICMP_SENT];
	if (verdict == TC_ACT_REDIRECT)
		got->fate = after->events[EVENT_VIA_NEIGHBOR] == before.events[EVENT_VIA_NEIGHBOR]
				    ? ENDS_SENT
				    : ENDS_QUEUED;
	else if (verdict == TC_ACT_SHOT)
		got->fate = ENDS_DROPPED;
	else
		got->fate = verdict == TC_ACT_OK ? ENDS_DELIVERED : ENDS_IGNORED;
}

static bool agree(const struct oracle_result *got, const struct oracle_result *expected)
{
	struct packet frame = got->frame;

	if (got->fate != expected->fate || got->answered != expected->answered ||
	    strcmp(got->reason, expected->reason))
		return false;
	if (got->fate == ENDS_DROPPED)
		return true;
	if (expected->new_label) {
		if (!label_of(frame.bytes + ETH_HLEN))
			return false;
		bits_put(frame.bytes + ETH_HLEN, 12, 20, 0);
	}
	return frame.length == expected->frame.length &&
	       !memcmp(frame.bytes, expected->frame.bytes, frame.length);
}

/* cmocka cuts a message at 1 KiB, so these write to standard error themselves. */
static void dump(const struct packet *frame)
{
	for (size_t i = 0; i < frame->length; i++)
		fprintf(stderr, "%s%02x",
			i % 40 == ETH_HLEN ? "\n  "
			: i % 2		   ? ""
					   : " ",
			frame->bytes[i]);
	fputc('\n', stderr);
}

static void describe(const char *who, const struct oracle_result *result)
{
	fprintf(stderr, "%s: %s%s, reason %s", who, result->answered ? "answer " : "",
		fate_names[result->fate], result->reason);
	for (size_t i = 0; i < result->note_count; i++)
		fprintf(stderr, "; %s", result->notes[i]);
	fputc('\n', stderr);
	if (result->fate != ENDS_DROPPED)
		dump(&result->frame);
}

static void check(const struct trial *trial, enum hook hook, bool cold, const char *configuration)
{
	struct oracle_result got;

	if (cold)
		probe_empty_caches();
	observe(hook, &trial->frame, &got);
	if (agree(&got, &trial->expected))
		return;
	fprintf(stderr, "%sinput:\n", configuration);
	dump(&trial->frame);
	describe("model", &trial->expected);
	describe("data plane", &got);
	fail_msg("DIFFERENTIAL_SEED=%llu: packet %llu differs on %s with %s caches", seed,
		 trial->number, hook == HOOK_XDP ? "XDP" : "tc", cold ? "empty" : "warm");
}

static void check_node(unsigned long long first, size_t count)
{
	static struct trial trials[PACKETS_PER_NODE];
	struct oracle_node node;
	AUTO_FREE char *configuration = chance_node(&node);

	lab_apply(configuration);
	probe_tally(&counted);
	/*
	 * Each packet meets what the ones before it left in the caches, and then its own entries.
	 */
	for (size_t i = 0; i < count; i++) {
		const struct packet packet = chance_packet(&node);

		trials[i].number = first + i;
		trials[i].frame = oracle_arrival(&packet);
		oracle_predict(&node, &packet, &trials[i].expected);
		check(&trials[i], HOOK_XDP, false, configuration);
		check(&trials[i], HOOK_TC, false, configuration);
		check(&trials[i], HOOK_XDP, false, configuration);
		check(&trials[i], HOOK_TC, false, configuration);
	}
	for (size_t i = 0; i < count; i++) {
		check(&trials[i], HOOK_XDP, true, configuration);
		check(&trials[i], HOOK_TC, true, configuration);
		record_coverage(&trials[i].expected);
	}
}

static void both_hooks_agree_with_the_model(void **state)
{
	const unsigned long long count = setting("DIFFERENTIAL_COUNT", DEFAULT_COUNT);

	(void)state;
	seed = setting("DIFFERENTIAL_SEED", DEFAULT_SEED);
	chance_seed(seed);
	lab_ip(ORACLE_EXTRA_ROUTES);
	for (unsigned long long done = 0; done < count; done += PACKETS_PER_NODE)
		check_node(done, count - done < PACKETS_PER_NODE ? count - done : PACKETS_PER_NODE);
}

static void every_fate_reason_and_rule_occurred(void **state)
{
	(void)state;
	for (size_t i = 0; i < COUNT_OF(must_occur); i++)
		if (!occurrences[i])
			fail_msg("DIFFERENTIAL_SEED=%llu: no packet met \"%s\"", seed,
				 must_occur[i]);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(both_hooks_agree_with_the_model),
		cmocka_unit_test(every_fate_reason_and_rule_occurred),
	};

	return cmocka_run_group_tests(tests, lab_create, lab_destroy);
}
