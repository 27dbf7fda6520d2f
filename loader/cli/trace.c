/* `trace` runs until it is told to stop, so it writes to standard output itself, past the spool. */
#include <poll.h>
#include <signal.h>

#include "base/address.h"
#include "cli/cli.h"
#include "cli/trace_output.h"
#include "config/command_words.h"

#define CHECK_MILLISECONDS 250
/* So that a ring that never runs empty does not keep the loop from its checks. */
#define BATCH_EVENTS 4096

struct run {
	struct trace_output output;
	__u64 limit; /* or 0 */
	__u64 shown, unshown;
	bool stopped;	  /* the ring gets no more events */
	int output_error; /* the first negative errno */
};

static volatile sig_atomic_t interrupted;

static void interrupt(int number)
{
	interrupted = number;
}

/* Without SA_RESTART, so that a signal also ends a write that is blocked. */
static void catch_signals(void)
{
	const struct sigaction action = { .sa_handler = interrupt };
	struct sigaction hangup;

	sigaction(SIGINT, &action, NULL);
	sigaction(SIGTERM, &action, NULL);
	if (!sigaction(SIGHUP, NULL, &hangup) && hangup.sa_handler != SIG_IGN)
		sigaction(SIGHUP, &action, NULL);
}

static bool has_enough(const struct run *run)
{
	return run->limit && run->shown == run->limit;
}

static bool is_over(const struct run *run)
{
	return interrupted || run->output_error || has_enough(run);
}

static bool show(void *data, const struct trace_record *record)
{
	struct run *run = data;

	if (has_enough(run))
		return false;
	if (!run->output_error)
		run->output_error = trace_output_write(&run->output, record);
	if (run->output_error)
		run->unshown++;
	else
		run->shown++;
	return run->stopped || (!is_over(run) && run->shown % BATCH_EVENTS);
}

static int follow(struct trace *trace, struct run *run)
{
	struct pollfd watched[] = { { .fd = trace_descriptor(trace), .events = POLLIN },
				    { .fd = STDOUT_FILENO } };
	int err = 0;

	while (!err && !is_over(run)) {
		int ready = poll(watched, ARRAY_SIZE(watched), CHECK_MILLISECONDS);

		if (ready < 0)
			err = errno == EINTR ? 0 : fail_system(errno, "cannot wait for packets");
		else if (watched[1].revents)
			run->output_error = -EPIPE;
		else
			err = ready ? trace_read(trace) : trace_check(trace);
	}
	return err;
}

/* A reader that has gone, or a signal while waiting for one, is no failure. */
static int output_status(int err)
{
	return err == -EPIPE || err == -EINTR ? 0 : err;
}

static int run_trace(struct trace *trace, struct run *run)
{
	struct trace_losses losses;
	struct saved_error cause;
	int err = trace_start(trace), late;

	if (err)
		return err;
	cli_report("tracing; Ctrl-C ends it");
	err = follow(trace, run);
	cause = error_save();
	losses = trace_stop(trace);
	run->stopped = true;
	late = trace_read(trace);
	fprintf(stderr, "%llu shown, %llu missed\n", run->shown, losses.missed + run->unshown);
	if (losses.lapsed)
		cli_report(
			"warning: tracing was off while this process did not run, and what it missed then is not counted");
	if (err)
		error_restore(&cause);
	return err ?: late ?: run->output_error;
}

static struct trace_filter filter_of(const struct trace_words *words)
{
	return (struct trace_filter){
		.sid = words->sid,
		.psid = words->psid,
		.conditions = (addr_is_zero(words->sid) ? 0 : TRACE_IF_SID) |
			      (addr_is_zero(words->psid) ? 0 : TRACE_IF_PSID) |
			      (words->drops ? TRACE_IF_DROPPED : 0),
		.captures = words->file != NULL,
	};
}

static int trace_as_told(const struct invocation *call, const struct trace_words *words)
{
	const struct trace_filter filter = filter_of(words);
	CLEANUP(trace_release) struct trace *trace = NULL;
	struct run run = { .limit = words->count };
	int err = cli_enter_namespace(call) ?: trace_open(&filter, show, &run, &trace), closing;

	if (err)
		return err;
	if (!trace_knows_sid(trace))
		fprintf(stderr, "warning: %s is not a SID of this node\n", ADDR_TEXT(words->sid));
	catch_signals();
	err = trace_output_open(&run.output, call->options.json, words->file);
	err = output_status(err ?: run_trace(trace, &run));
	closing = output_status(trace_output_close(&run.output));
	return err ?: closing;
}

int command_trace(const struct invocation *call)
{
	struct trace_words words;
	int err = config_parse_trace(call->argc, call->argv, &words);

	return err || call->options.check ? err : trace_as_told(call, &words);
}
