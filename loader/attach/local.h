/* What the programs cannot find out by themselves about the node's devices and addresses. */
#pragma once

#include "attach/devices.h"

/*
 * Gives an entry to each device of a VRF that is not loaded, and renews the fixed entries of
 * gsrv6_local; see maps/local.h. Call it once the loaded devices have their entries.
 */
int local_sync(struct node *node, struct tables *tables, const struct link_snapshot *snapshot);

/* Whether the fixed entries are what local_sync() would write now. It changes nothing. */
int local_is_current(struct node *node, struct tables *tables, const struct link_snapshot *snapshot,
		     bool *out);
