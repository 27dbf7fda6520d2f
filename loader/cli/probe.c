#include "cli/transaction.h"
#include "config/command_words.h"
#include "oam/stamp_sender.h"
#include "service/loop.h"

/* What a measurement needs once the node's lock is let go. */
struct measurement {
	struct stamp_session sessions[MAX_PATHS];
	size_t count;
	struct transport_plan *plan;
};

static void measurement_free(struct measurement *measurement)
{
	transport_plan_free(measurement->plan);
}

static int add_path(struct measurement *measurement, struct tables *tables, const struct path *path)
{
	struct stamp_session *session = &measurement->sessions[measurement->count++];

	memcpy(session->path, path->id, sizeof(session->path));
	return transport_route(tables, path, &session->route);
}

static int prepare(const struct invocation *call, const struct probe_words *words,
		   struct measurement *measurement)
{
	AUTO_TRANSACTION struct transaction txn = { 0 };
	struct policy policy;
	int err = cli_open_or_check(call, NODE_READ, &txn);

	if (err || !txn.node)
		return err;
	err = model_policy(tables_model(txn.tables), words->policy, &policy);
	if (err || !policy.count)
		return err ?: fail_input("there is no policy %s", words->policy);
	for (__u32 i = 0; !err && i < policy.count; i++)
		if (!*words->path || !strcmp(words->path, policy.paths[i]->id))
			err = add_path(measurement, txn.tables, policy.paths[i]);
	if (!measurement->count)
		return fail_input("policy %s has no path %s", words->policy, words->path);
	return err ?: transport_plan_read(txn.node, txn.tables, &measurement->plan);
}

static double to_thousandths(double value)
{
	return (double)(__u64)(value * 1000 + 0.5) / 1000;
}

static void print_delays(struct printer *printer, const struct stamp_results *results)
{
	const struct {
		const char *word, *key;
		double nanoseconds;
	} delays[] = {
		{ "min", "min_ms", (double)results->least },
		{ "avg", "avg_ms", results->sum / (results->received ?: 1) },
		{ "max", "max_ms", (double)results->most },
		{ "jitter", "jitter_ms",
		  results->received > 1 ? results->variation / (results->received - 1) : 0 },
	};

	for (size_t i = 0; i < ARRAY_SIZE(delays); i++) {
		double milliseconds = to_thousandths(delays[i].nanoseconds / MILLISECOND);

		if (!results->received)
			print_string(printer, delays[i].key, NULL);
		else if (printer_is_json(printer))
			print_real(printer, delays[i].key, milliseconds);
		else
			print_words(printer, "%s %.3f", delays[i].word, milliseconds);
	}
	if (results->received)
		print_words(printer, "ms");
}

static void print_session(struct printer *printer, const char *policy,
			  const struct stamp_session *session)
{
	const struct stamp_results *results = &session->results;
	__u32 lost = results->sent - results->received;
	double loss = to_thousandths(100.0 * lost / results->sent);

	print_object_begin(printer, NULL);
	print_subject(printer, "policy", policy);
	print_string(printer, "path", session->path);
	print_number(printer, "sent", results->sent);
	print_number(printer, "received", results->received);
	print_number(printer, "lost", lost);
	if (printer_is_json(printer))
		print_real(printer, "loss", loss);
	print_words(printer, "loss %g%%", loss);
	print_delays(printer, results);
	print_object_end(printer);
}

int command_probe(const struct invocation *call)
{
	CLEANUP(measurement_free) struct measurement measurement = { 0 };
	struct probe_words words;
	int err = config_parse_probe(call->argc, call->argv, &words);

	err = err ?: prepare(call, &words, &measurement);
	if (err || call->options.check)
		return err;
	err = stamp_measure(measurement.sessions, measurement.count, measurement.plan,
			    (struct stamp_schedule){ words.count, words.interval * MILLISECOND });
	if (err)
		return err;
	print_list_begin(call->printer, NULL);
	for (size_t i = 0; i < measurement.count; i++)
		print_session(call->printer, words.policy, &measurement.sessions[i]);
	print_list_end(call->printer);
	return 0;
}
