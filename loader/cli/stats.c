#include <inttypes.h>

#include "cli/counter_names.h"
#include "cli/transaction.h"

static void print_json_group(struct printer *printer, const char *group,
			     const struct counter_name *names, const __u64 *values)
{
	print_object_begin(printer, group);
	for (; names->name; names++)
		print_number(printer, names->name, values[names->index]);
	print_object_end(printer);
}

static void print_group(const struct invocation *call, const char *group,
			const struct counter_name *names, const __u64 *values)
{
	struct printer *printer = call->printer;
	bool empty = true;

	if (printer_is_json(printer)) {
		print_json_group(printer, group, names, values);
		return;
	}
	print_words(printer, "%s:", group);
	for (; names->name; names++) {
		uint64_t value = values[names->index];

		if (!value && !call->options.counters)
			continue;
		print_line_end(printer);
		print_words(printer, "    %-18s %12" PRIu64 "  %s", names->name, value,
			    names->meaning);
		empty = false;
	}
	if (empty)
		print_words(printer, "none");
	print_line_end(printer);
}

int command_stats(const struct invocation *call)
{
	AUTO_TRANSACTION struct transaction txn = { 0 };
	struct stats stats;
	int err = cli_expect_no_words(call);

	err = err ?: cli_open_or_check(call, NODE_READ, &txn);
	if (err || !txn.node)
		return err;
	err = tables_stats(txn.tables, &stats);
	if (err)
		return err;
	print_object_begin(call->printer, NULL);
	print_group(call, "drops", drop_names, stats.drops);
	print_group(call, "events", event_names, stats.events);
	print_object_end(call->printer);
	return 0;
}
