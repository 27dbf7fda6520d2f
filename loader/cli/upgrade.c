#include "cli/cli.h"
#include "node/open.h"

#include "base/cleanup.h"
#include "node/upgrade.h"

int command_upgrade(const struct invocation *call)
{
	CLEANUP(node_release) struct node *node = NULL;
	int err = cli_expect_no_words(call);

	if (err || call->options.check)
		return err;
	err = cli_enter_namespace(call);
	if (err)
		return err;
	err = node_open(NODE_UPGRADE, &node);
	/* A package runs this on machines that have loaded nothing. */
	return err == -ENOENT ? 0 : err ?: upgrade_run(node);
}
