/* What the transport's own files share. */
#pragma once

#include "base/list.h"
#include "oam/transport.h"

struct transport_device {
	__u32 ifindex;
	bool core; /* neither an edge nor a tenant's */
};

struct reverse_paths;

struct transport_plan {
	struct addr source;  /* an address of this node, or zero */
	struct list devices; /* of struct transport_device: those that are loaded, the core first */
	struct reverse_paths *reverse;
};

/* NULL for a device that is not loaded. */
const struct transport_device *transport_plan_device(const struct transport_plan *plan,
						     __u32 ifindex);

/* probe_encode() with the SIDs and settings of @tables. */
int transport_encode(struct tables *tables, const struct path *path, struct addr endpoint,
		     struct probe_route *out);

int reverse_paths_read(struct node *node, struct tables *tables, struct reverse_paths **out);
void reverse_paths_free(struct reverse_paths *reverse);

/* Whether the request's Path Segment has a `reverse` policy with a path that is up. */
bool reverse_paths_choose(const struct reverse_paths *reverse, const struct datagram *request,
			  struct probe_route *out);
