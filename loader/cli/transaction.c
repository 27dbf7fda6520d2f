#include "cli/transaction.h"

int cli_open(const struct invocation *call, enum node_access access, struct transaction *txn)
{
	return cli_enter_namespace(call) ?: transaction_open(access, txn);
}

int cli_open_if_present(const struct invocation *call, struct transaction *txn)
{
	int err = cli_open(call, NODE_READ, txn);

	if (err == -ENOENT || (err && call->options.check && !is_bad_input(err)))
		return 0;
	return err;
}

int cli_open_or_check(const struct invocation *call, enum node_access access,
		      struct transaction *txn)
{
	return call->options.check ? cli_open_if_present(call, txn) : cli_open(call, access, txn);
}

int cli_commit(const struct invocation *call, struct transaction *txn,
	       const struct object_list *devices)
{
	int err = call->options.check ? tables_dry_run(txn->tables)
				      : transaction_commit(txn, devices);

	cli_warn_after_commit(txn);
	return err;
}

void cli_warn_after_commit(const struct transaction *txn)
{
	if (txn->fallback[0])
		fprintf(stderr, "warning: %s\n", txn->fallback);
	if (txn->untidy)
		fprintf(stderr, "warning: %s\n", error_text());
}
