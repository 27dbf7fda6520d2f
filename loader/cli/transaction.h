/* node/transaction.h for a command: it follows -n and -c, and prints warnings. */
#pragma once

#include "cli/cli.h"
#include "node/transaction.h"

/* Enters the namespace of -n first. */
int cli_open(const struct invocation *call, enum node_access access, struct transaction *txn);

/*
 * Opens for reading where it can. It succeeds with txn->node NULL where there is no data plane,
 * and with -c also where the system refuses.
 */
int cli_open_if_present(const struct invocation *call, struct transaction *txn);

/* cli_open(), or with -c cli_open_if_present(). */
int cli_open_or_check(const struct invocation *call, enum node_access access,
		      struct transaction *txn);

/* Commits, or with -c only says whether that would succeed. */
int cli_commit(const struct invocation *call, struct transaction *txn,
	       const struct object_list *devices);

/* After a commit: prints its warning, if it has one. */
void cli_warn_after_commit(const struct transaction *txn);
