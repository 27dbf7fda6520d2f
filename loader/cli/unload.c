#include <strings.h>

#include "attach/attach.h"
#include "cli/transaction.h"

static int unload_everything(const struct invocation *call)
{
	AUTO_TRANSACTION struct transaction txn = { 0 };

	return cli_open(call, NODE_REMOVE, &txn) ?: attach_remove_all(txn.tables);
}

static int unload_devices(const struct invocation *call, char *const *names, size_t count)
{
	AUTO_TRANSACTION struct transaction txn = { 0 };
	int err = cli_open(call, NODE_WRITE, &txn);

	err = err ?: attach_remove(txn.tables, names, count);
	return err ?: cli_commit(call, &txn, NULL);
}

int command_unload(const struct invocation *call)
{
	char **names = call->argv; /* closes up over each `dev` */
	size_t count = 0;

	for (int i = 0; i < call->argc; i++) {
		if (!strcasecmp(call->argv[i], "dev") && ++i == call->argc)
			return fail_input("dev needs the name of a device");
		names[count++] = call->argv[i];
	}
	if (call->options.check)
		return 0;
	return count ? unload_devices(call, names, count) : unload_everything(call);
}
