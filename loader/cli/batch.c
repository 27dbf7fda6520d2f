#include "cli/file.h"
#include "cli/transaction.h"

int command_batch(const struct invocation *call)
{
	AUTO_TRANSACTION struct transaction txn = { 0 };
	AUTO_CLOSE int fd = -1;
	const char *path = call->argv[0];
	struct saved_error cause;
	int err, fault;

	if (call->argc != 1)
		return fail_input("batch needs one FILE, or - for standard input");
	/* All of it is read before the lock is taken: the writer may be a `show` of this node. */
	err = file_open_whole(path, &fd);
	if (err)
		return err;
	err = cli_open_or_check(call, NODE_WRITE, &txn);
	if (txn.node) {
		err = file_run_batch(path, fd, tables_model(txn.tables));
		return err ?: file_locate_error(path, txn.tables, cli_commit(call, &txn, NULL));
	}
	/* The file's own faults come before whatever the system said. */
	cause = error_save();
	fault = file_run_batch(path, fd, NULL);
	if (!fault)
		error_restore(&cause);
	return fault ?: err;
}
