#include "node/reload.h"
#include "cli/cli.h"

int command_reload(const struct invocation *call)
{
	CLEANUP(reload_refusals_free) struct reload_refusals refusals = { 0 };
	CLEANUP(restore_report_free) struct restore_report report = { 0 };
	const struct restore_note *last = NULL;
	int err = cli_expect_no_words(call);

	if (err || call->options.check)
		return err;
	err = cli_enter_namespace(call) ?: reload(&refusals, &report);
	/* The last error is left for main. */
	list_for_each(const struct restore_note, failure, &report.failures) {
		if (last)
			cli_report(last->text);
		last = failure;
	}
	if (last && err)
		cli_report(last->text);
	return last && !err ? fail_system(0, "%s", last->text) : err;
}
