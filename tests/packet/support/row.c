#include "row.h"

#include <linux/bpf.h>
#include <linux/if_ether.h>
#include <linux/pkt_cls.h>
#include <string.h>

#include "model/object.h"

#define NAME(symbol, name, ...) name,
static const char *const reason_names[] = { "none", REASONS(NAME) };
static const char *const event_names[] = { EVENTS(NAME) };
#undef NAME

/* One pass of a row's packet through the node. */
struct run {
	const struct row *row;
	const char *name;
	struct packet frame;
	struct tally expected;
	bool failed;
};

static void complain(struct run *run, const char *what, long long got, long long expected)
{
	if (got == expected)
		return;
	print_error("%s: %s is %lld, not %lld\n", run->name, what, got, expected);
	run->failed = true;
}

static void print_frame(const char *title, const struct packet *frame)
{
	print_error("%s, %zu bytes:", title, frame->length);
	for (size_t i = 0; i < frame->length; i++)
		print_error("%s%02x",
			    i % 32 == ETH_HLEN ? "\n  "
			    : i % 2	       ? ""
					       : " ",
			    frame->bytes[i]);
	print_error("\n");
}

static void compare_frame(struct run *run, const struct packet *expected)
{
	if (run->frame.length == expected->length &&
	    !memcmp(run->frame.bytes, expected->bytes, expected->length))
		return;
	print_error("%s: the frame differs\n", run->name);
	print_frame("got", &run->frame);
	print_frame("expected", expected);
	run->failed = true;
}

struct packet row_frame(const struct row *row)
{
	struct mac to = link_router_mac(row->other_host ? LINK_COUNT : row->from);
	struct packet frame = row->in;

	if (frame.protocol != IPPROTO_ETHERNET)
		frame = ethernet(to, link_neighbor_mac(row->from), row->ethertype, frame);
	for (int i = ROW_TAGS - 1; i >= 0; i--)
		if (row->tags[i])
			frame = tagged(row->tags[i], frame);
	return joined(frame, filler(0, row->padding));
}

struct packet frame_to(enum link link, struct packet packet)
{
	if (packet.protocol == IPPROTO_ETHERNET)
		return packet;
	return ethernet(link_neighbor_mac(link), link_router_mac(link), 0, packet);
}

static bool gets_a_label(const struct row *row)
{
	return row->policy && !row->inserts && row->fate != DROPPED;
}

static struct packet expected_frame(const struct row *row, uint32_t label)
{
	struct packet out = gets_a_label(row) ? with_label(row->out, label) : row->out;

	if (row->fate == IGNORED)
		return row_frame(row);
	if (row->fate == VIA_NEIGHBOR || row->fate == DELIVERED)
		return ethernet(link_router_mac(row->from), link_neighbor_mac(row->from), 0, out);
	return frame_to(row->to, out);
}

static size_t bytes_at_sid(const struct row *row, size_t index)
{
	if (row->sid_bytes[index])
		return row->sid_bytes[index];
	/* A headend's own SID sees the packet with its new headers on. */
	return row->policy ? row->out.length : row->in.length;
}

static void expect_count(struct run *run, size_t counter, size_t bytes)
{
	run->expected.counters[counter].packets++;
	run->expected.counters[counter].bytes += bytes;
}

static void expect_counts(struct run *run, enum hook finisher)
{
	const struct row *row = run->row;
	struct stats *stats = &run->expected.stats;
	bool sent = row->fate == FORWARDED || row->fate == VIA_NEIGHBOR ||
		    (row->fate == ANSWERED && !row->reflected);

	stats->events[finisher == HOOK_XDP ? EVENT_XDP_FORWARDED : EVENT_TC_FORWARDED] = sent;
	stats->events[EVENT_VIA_NEIGHBOR] = row->fate == VIA_NEIGHBOR;
	stats->events[EVENT_ICMP_SENT] = row->fate == ANSWERED;
	stats->events[EVENT_DELIVERED] = row->fate == DELIVERED;
	stats->drops[row->reason] = row->reason != REASON_NONE;
	for (size_t i = 0; i < ROW_SIDS && row->sids[i]; i++)
		expect_count(run, probe_sid_counter(row->sids[i]), bytes_at_sid(row, i));
	if (row->policy && *row->policy)
		expect_count(run, probe_path_counter(row->policy), row->out.length);
}

static void compare_count(struct run *run, const char *what, __u64 before, __u64 after,
			  __u64 expected)
{
	complain(run, what, (long long)(after - before), (long long)expected);
}

static void compare_counts(struct run *run, const struct tally *before)
{
	const struct tally *expected = &run->expected;
	struct tally after;

	probe_tally(&after);
	for (int i = 0; i < REASON_COUNT; i++)
		compare_count(run, reason_names[i], before->stats.drops[i], after.stats.drops[i],
			      expected->stats.drops[i]);
	/* Caches expire by the clock, so their misses and the path cannot be predicted. */
	for (int i = 0; i < EVENT_COUNT; i++)
		if (i != EVENT_MATCH_MISSES && i != EVENT_NEXT_HOP_MISSES && i != EVENT_SLOW_PATH)
			compare_count(run, event_names[i], before->stats.events[i],
				      after.stats.events[i], expected->stats.events[i]);
	for (size_t i = 0; i < after.count; i++) {
		struct object_text label = object_label(probe_counted(i));

		compare_count(run, label.text, before->counters[i].packets,
			      after.counters[i].packets, expected->counters[i].packets);
		compare_count(run, label.text, before->counters[i].bytes, after.counters[i].bytes,
			      expected->counters[i].bytes);
	}
}

/* Returns whether the packet goes on to tc. */
static bool run_xdp(struct run *run)
{
	const struct row *row = run->row;
	bool handed_on = row->handed_on || row->fate == VIA_NEIGHBOR || row->fate == ANSWERED ||
			 row->fate == DELIVERED;
	bool passes = handed_on || row->fate == IGNORED;
	int finished = row->fate == DROPPED ? XDP_DROP : XDP_REDIRECT;
	struct packet arrived = run->frame;
	int verdict = probe_run(HOOK_XDP, link_ifindex(row->from), &run->frame);

	complain(run, "XDP's verdict", verdict, passes ? XDP_PASS : finished);
	run->expected.stats.events[EVENT_HANDED_ON] = handed_on;
	if (verdict == XDP_PASS)
		compare_frame(run, &arrived);
	return verdict == XDP_PASS;
}

static void run_tc(struct run *run)
{
	static const int verdicts[] = {
		[FORWARDED] = TC_ACT_REDIRECT, [VIA_NEIGHBOR] = TC_ACT_REDIRECT,
		[DROPPED] = TC_ACT_SHOT,       [ANSWERED] = TC_ACT_REDIRECT,
		[DELIVERED] = TC_ACT_OK,       [IGNORED] = TC_ACT_UNSPEC,
	};

	complain(run, "tc's verdict", probe_run(HOOK_TC, link_ifindex(run->row->from), &run->frame),
		 verdicts[run->row->fate]);
}

/* The first run of a steered row sets @label, and the others must agree with it. */
static void run_once(const struct row *row, const char *name, enum hook hook, uint32_t *label)
{
	struct run run = { .row = row, .name = name, .frame = row_frame(row) };
	struct tally before;

	probe_refill_icmp_limit();
	probe_tally(&before);
	if (hook == HOOK_XDP && run_xdp(&run))
		hook = HOOK_TC;
	if (hook == HOOK_TC)
		run_tc(&run);

	if (gets_a_label(row) && !*label) {
		*label = label_of(run.frame.bytes + ETH_HLEN);
		complain(&run, "the number of zero flow labels", !*label, 0);
	}
	if (row->fate != DROPPED) {
		struct packet expected = expected_frame(row, *label);

		compare_frame(&run, &expected);
	}
	expect_counts(&run, hook);
	compare_counts(&run, &before);
	if (run.failed) {
		run.frame = row_frame(row);
		print_frame("input", &run.frame);
		_fail(row->file, row->line);
	}
}

static __u64 slow_packets(void)
{
	struct tally tally;

	probe_tally(&tally);
	return tally.stats.events[EVENT_SLOW_PATH];
}

uint32_t row_check(const struct row *row)
{
	uint32_t label = 0;
	__u64 slow;

	if (row->fast)
		probe_hold_clock(true);
	/* The first run meets the caches as the last row left them, stale entries included. */
	run_once(row, "XDP", HOOK_XDP, &label);
	run_once(row, "tc after XDP", HOOK_TC, &label);
	slow = slow_packets();
	run_once(row, "XDP with warm caches", HOOK_XDP, &label);
	run_once(row, "tc with warm caches", HOOK_TC, &label);
	if (row->fast)
		probe_hold_clock(false);
	if (row->fast && slow_packets() != slow) {
		print_error("with warm caches it still takes the slow path\n");
		_fail(row->file, row->line);
	}
	probe_empty_caches();
	run_once(row, "tc with empty caches", HOOK_TC, &label);
	run_once(row, "XDP after tc", HOOK_XDP, &label);
	return label;
}

struct packet router_error(uint8_t type, uint8_t code, uint32_t word, struct packet cause)
{
	if (cause.protocol == IPPROTO_IPIP)
		return icmp4_error(ROUTER4, type, code, word, cause);
	return icmp6_error(ROUTER6, type, code, word, cause);
}

struct packet customer4(uint8_t ttl)
{
	return ip4(SENDER4, RECEIVER4, ttl, udp(32));
}

struct packet customer6(uint8_t hop_limit)
{
	return ip6(SENDER6, RECEIVER6, hop_limit, udp(32));
}

struct packet routed(const char *to, uint8_t hop_limit, uint8_t segments_left, const char *entries)
{
	return ip6(SENDER6, to, hop_limit, srh(segments_left, entries, customer6(64)));
}
