/* The egress program costs every packet that leaves, so it is there only while it has work. */
#pragma once

#include "store/maps.h"
#include "system/link.h"

static inline bool egress_needed(const struct settings *settings)
{
	return settings->features & (FEATURE_ROUTES | FEATURE_ADJACENCIES | FEATURE_PROBES);
}

/* Adds or removes the filter, as @settings need. A device with no ingress filter gets none. */
int egress_set(struct node *node, const struct link *link, const struct settings *settings);
/* The same for the filter on `lo` that a headend needs; see bpf/tc/nested_gso.h. */
int egress_set_loopback(struct node *node, const struct settings *settings);
int egress_set_all(struct node *node, const struct settings *settings);
