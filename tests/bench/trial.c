/*
 * Times a program alone. A repeated test run does not restore the packet, so each run is a call of
 * its own, and alternates with one of an empty program, which shows what the kernel's timing costs.
 */
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <bpf/bpf.h>

#include "base/cleanup.h"
#include "base/error.h"
#include "flows.h"
#include "tool.h"

/* More than this many packets in a row cannot be for verifying a neighbour. */
#define MAX_DETOURS 4

struct programs {
	int timed, empty, tc;
};

struct outcome {
	__u32 verdict, ns;
	struct frame frame;
};

static int run_once(int program, bool xdp, const struct trial *trial, const struct frame *frame,
		    struct outcome *outcome)
{
	const struct xdp_md buffer = { .data_end = frame->length,
				       .ingress_ifindex = trial->ifindex };
	const struct __sk_buff skb = { .ifindex = trial->ifindex,
				       .ingress_ifindex = trial->ifindex };
	LIBBPF_OPTS(bpf_test_run_opts, run, .data_in = frame->bytes, .data_size_in = frame->length,
		    .data_out = outcome->frame.bytes, .data_size_out = sizeof(outcome->frame.bytes),
		    .ctx_in = xdp ? (const void *)&buffer : &skb,
		    .ctx_size_in = xdp ? sizeof(buffer) : sizeof(skb));
	int err = bpf_prog_test_run_opts(program, &run);

	if (err)
		return fail_system(err, "cannot run a program");
	outcome->verdict = run.retval;
	outcome->ns = run.duration;
	outcome->frame.length = run.data_size_out;
	return 0;
}

static int check_frame(const struct frame *frame, const struct pattern *expected)
{
	if (frame->length != expected->frame.length)
		return fail_system(0, "the program left %zu bytes, not %zu", frame->length,
				   expected->frame.length);
	for (size_t i = 0; i < frame->length; i++)
		if ((frame->bytes[i] ^ expected->frame.bytes[i]) & expected->mask.bytes[i])
			return fail_system(0, "the program left byte %zu wrong", i);
	return 0;
}

/* As on a device, tc gets what XDP hands on. Such a run is not timed. */
static int time_program(const struct programs *programs, const struct trial *trial,
			const struct frame *frame, struct outcome *outcome)
{
	for (int i = 0; i < MAX_DETOURS; i++) {
		int err = run_once(programs->timed, trial->xdp, trial, frame, outcome);

		if (err)
			return err;
		if (outcome->verdict == trial->verdict)
			return check_frame(&outcome->frame, &trial->expected);
		if (!trial->xdp || outcome->verdict != XDP_PASS)
			break;
		err = run_once(programs->tc, false, trial, frame, outcome);
		if (err)
			return err;
	}
	return fail_system(0, "the program's verdict is not %u", trial->verdict);
}

static int compare_times(const void *a, const void *b)
{
	const __u32 *first = a, *second = b;

	return (*first > *second) - (*first < *second);
}

/* Finer than the clock's step, unlike a median, and deaf to interrupts, unlike a mean. */
static double mean_of_middle_half(__u32 *times, unsigned int count)
{
	const unsigned int quarter = count / 4;
	double sum = 0;

	qsort(times, count, sizeof(*times), compare_times);
	for (unsigned int i = quarter; i < count - quarter; i++)
		sum += times[i];
	return sum / (count - 2 * quarter);
}

/* Also counts the runs that left another frame than the one before, as each new flow must. */
static int run_round(const struct programs *programs, const struct trial *trial,
		     struct flows *flows)
{
	static __u32 times[MAX_RUNS], empty_times[MAX_RUNS];
	struct outcome timed = { 0 }, empty = { 0 };
	struct frame previous = { 0 };
	unsigned int changes = 0;

	for (unsigned int i = 0; i < trial->runs; i++) {
		int err;

		flows_advance(flows);
		err = time_program(programs, trial, &flows->frame, &timed);
		if (!err)
			err = run_once(programs->empty, trial->xdp, trial, &flows->frame, &empty);
		if (err)
			return err;
		times[i] = timed.ns;
		empty_times[i] = empty.ns;
		changes += memcmp(timed.frame.bytes, previous.bytes, timed.frame.length) != 0;
		previous = timed.frame;
	}
	printf("{\"ns\": %.2f, \"empty\": %.2f, \"changes\": %u}\n",
	       mean_of_middle_half(times, trial->runs),
	       mean_of_middle_half(empty_times, trial->runs), changes);
	return 0;
}

int run_trial(const struct trial *trial)
{
	AUTO_CLOSE int timed = bpf_prog_get_fd_by_id(trial->xdp ?: trial->tc);
	AUTO_CLOSE int tc = bpf_prog_get_fd_by_id(trial->tc);
	AUTO_CLOSE int empty = -1;
	CLEANUP(flows_free) struct flows flows = { 0 };
	int err;

	if (timed < 0 || tc < 0)
		return fail_system(timed < 0 ? timed : tc, "cannot open the programs");
	err = flows_read(&trial->frame, &flows);
	err = err ?: open_named(trial->xdp ? "pass_xdp" : "pass_tc", &empty);
	for (unsigned int round = 0; !err && round < trial->rounds; round++)
		err = run_round(&(struct programs){ timed, empty, tc }, trial, &flows);
	return err;
}
