/* What the BGP service needs of the configuration. */
#pragma once

#include "advertise/own.h"
#include "tables/tables.h"

/* What a session cannot change without starting again. */
struct bgp_identity {
	__u32 as, router_id;
	struct code_points codes;
};

struct bgp_plan {
	struct bgp_identity identity;
	__u32 stale_time;
	struct addr source;    /* the outer source in use, or zero */
	struct list neighbors; /* struct neighbor, by address */
	struct own_routes own; /* of the families that some neighbour carries */
};

/* Without these two settings there are no sessions. */
static inline bool bgp_plan_has_identity(const struct bgp_plan *plan)
{
	return plan->identity.as && plan->identity.router_id;
}

bool bgp_identity_equal(const struct bgp_identity *a, const struct bgp_identity *b);

/* A service's `read` and `discard`. */
int bgp_plan_read(struct node *node, struct tables *tables, void **out);
void bgp_plan_free(void *data);
