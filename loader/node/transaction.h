/*
 * The one way in which commands and `run` read and change a node: open, change tables_model(),
 * commit, close. The node's lock is held from open to close. A commit changes everything or
 * nothing.
 */
#pragma once

#include "base/cleanup.h"
#include "node/open.h"
#include "tables/tables.h"

/* Starts as { 0 }, and is that again after a failed open. */
struct transaction {
	struct node *node;
	struct tables
		*tables; /* NULL only with NODE_REMOVE, where the layout is not this build's */
	/*
	 * transaction_replace() accepts what only reload() can complete: missing devices, and a
	 * node with no source. In a new data plane it leaves every device to reload(), so that one
	 * that refuses its mode does not cost the others their filters.
	 */
	bool lenient;
	bool committed;
	bool untidy;	    /* the commit is in force, but error_text() says what failed after it */
	char fallback[128]; /* says which device runs in another mode than it was given, or is empty
			     */
};

/* Gives -ENOENT, with a message that names `load`, where there is no data plane. */
int transaction_open(enum node_access access, struct transaction *txn);

/* Stores the changes of tables_model(), and attaches @devices, which may be NULL. */
int transaction_commit(struct transaction *txn, const struct object_list *devices);

/*
 * Makes *@model the whole configuration, and attaches its devices. Once all of it has compiled, the
 * model is freed to make room, and *@model is NULL.
 */
int transaction_replace(struct transaction *txn, struct model **model);

/* A data plane that the transaction made goes again, unless something was committed. */
void transaction_close(struct transaction *txn);

#define AUTO_TRANSACTION CLEANUP(transaction_close)
