/* What the S-BFD initiator must know of the configuration. */
#pragma once

#include "base/hash.h"
#include "base/text.h"
#include "oam/sbfd_session.h"
#include "oam/transport.h"
#include "store/liveness.h"

/* Padded with zeros. */
struct path_name {
	char policy[NAME_BYTES], id[NAME_BYTES];
};

/* A path with `sbfd`. */
struct sbfd_target {
	struct path_name name;
	__u32 counter;
	struct sbfd_settings settings;
	struct probe_route route;
	bool watched; /* for the initiator, while it adopts the plan */
};

struct sbfd_plan {
	struct hash targets; /* by name */
	size_t left_out;     /* paths that no probe can follow */
	struct text why;     /* for the first of them */
	/* NULL where there are no targets. */
	struct transport_plan *transport;
	struct liveness *liveness;
};

/* The `read` and `discard` of a service. */
int sbfd_plan_read(struct node *node, struct tables *tables, void **out);
void sbfd_plan_free(void *data);
