/* Keeps the node's learned objects equal to those of a RIB. For the worker's thread. */
#pragma once

#include "learn/rib.h"
#include "node/revision.h"

/* Starts as { 0 }, but for the first two members. */
struct installer {
	struct rib *rib;
	void (*report)(const char *line); /* gets what the log should say */
	struct revision revision;	  /* of the node as it was left */
	bool has_inherited;
	bool overflowed; /* a table was too full for some object */
	/* The node may differ in more than rib_changes() tells, and when that is to be seen to. */
	bool in_doubt;
	__u64 audit_due;
};

/* Takes in what an earlier `run` left, the first time that there is a data plane. */
int installer_inherit(struct installer *installer);

/* Makes one commit at most. It is to be called again at `audit_due` while `in_doubt`. */
int installer_run(struct installer *installer, bool rib_has_changed);
