#include "cli/transaction.h"
#include "config/config.h"

static int read_devices(const struct invocation *call, struct model *model,
			struct object_list *devices)
{
	AUTO_FREE char **words = NULL;
	int err = cli_whole_command(call, &words);

	err = err ?: config_run(model, call->argc + 1, words);
	return err ?: model_list(model, KIND_DEVICE, devices);
}

int command_load(const struct invocation *call)
{
	CLEANUP(model_release) struct model *model = NULL;
	CLEANUP(object_list_free) struct object_list devices = { 0 };
	AUTO_TRANSACTION struct transaction txn = { 0 };
	int err = model_new(NULL, &model) ?: read_devices(call, model, &devices);

	if (err || call->options.check)
		return err;
	return cli_open(call, NODE_CREATE, &txn) ?: cli_commit(call, &txn, &devices);
}
