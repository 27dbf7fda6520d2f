/* A command's hold on the data plane of its namespace. */
#pragma once

#include "base/cleanup.h"
#include "cli/cli.h"
#include "model/model.h"
#include "node/open.h"
#include "tables/tables.h"

/* Starts as { 0 }. */
struct session {
	struct node *node;
	struct tables *tables;
	bool committed;
};

/* Enters the namespace of -n and takes the node's lock. */
int session_open(const struct invocation *call, enum node_access access, struct session *session);

/*
 * Opens for reading where it can. It succeeds with session->node NULL where there is no data plane,
 * and with -c also where the system refuses.
 */
int session_open_if_present(const struct invocation *call, struct session *session);

/* session_open(), or with -c session_open_if_present(). */
int session_open_or_check(const struct invocation *call, enum node_access access,
			  struct session *session);

/*
 * Attaches @devices and stores the changes of the tables' model, or does neither. A @replacement
 * that is not NULL becomes the whole configuration.
 */
int session_commit(struct session *session, const struct object_list *devices,
		   struct model *replacement);

/* After a commit. A failure is only a warning, since the command has done what it was told. */
void session_tidy(struct session *session);

/* A data plane that the session made goes again unless something was committed. */
void session_close(struct session *session);

#define AUTO_SESSION CLEANUP(session_close)
