#include "cli/file.h"
#include "cli/transaction.h"

static int switch_to(const struct invocation *call, struct model **model)
{
	AUTO_TRANSACTION struct transaction txn = { 0 };
	__u32 devices = 0;
	int err = model_count(*model, KIND_DEVICE, &devices);

	err = err ?: cli_open(call, devices ? NODE_CREATE : NODE_WRITE, &txn);
	if (err)
		return err;
	err = transaction_replace(&txn, model);
	cli_warn_after_commit(&txn);
	return file_locate_error(call->argv[0], txn.tables, err);
}

int command_apply(const struct invocation *call)
{
	CLEANUP(model_release) struct model *model = NULL;
	struct saved_error cause;
	int err, fault;

	if (call->argc != 1)
		return fail_input("apply needs one FILE, or - for standard input");
	/* All of it is read before the lock is taken: the writer may be a `dump` of this node. */
	err = file_read(call->argv[0], &model);
	if (err || call->options.check)
		return err ?: file_check(call->argv[0], model);
	err = switch_to(call, &model);
	if (!err || !model)
		return err;
	/* The file's own faults are all listed, and come before whatever the system said. */
	cause = error_save();
	fault = file_check(call->argv[0], model);
	if (!fault)
		error_restore(&cause);
	return fault ?: err;
}
