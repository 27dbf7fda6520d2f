/* The configuration that a command such as `encode` reads: a file's with -f, else the node's. */
#pragma once

#include "cli/transaction.h"

/* Starts as { 0 }. */
struct view {
	const char *file; /* or NULL */
	int argc;	  /* the words after -f FILE */
	char **argv;

	/* Set by view_open(). */
	struct model *model;
	__u8 psid_flag;

	struct transaction txn;
	struct model *owned;
};

/* Takes -f FILE off the command's words. */
int view_parse(const struct invocation *call, struct view *view);

/* With neither a file nor a data plane, the model is empty. */
int view_open(const struct invocation *call, struct view *view);
void view_close(struct view *view);

#define AUTO_VIEW CLEANUP(view_close)
