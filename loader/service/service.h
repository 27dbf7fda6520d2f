/*
 * One job of `run`. A service runs in the loop's thread, which never waits for the node's lock.
 * Only its `read` runs in the worker's thread, and copies what it needs into a plan.
 */
#pragma once

#include "service/loop.h"
#include "tables/tables.h"

struct service {
	const char *name;
	/* Optional. It opens no network port: until its first plan, a service has nothing to do. */
	void (*start)(void);
	/*
	 * Called at the start and after each change, with the node's shared lock. The plan must not
	 * point into @node or @tables. Where a service fails, it keeps the plan that it has.
	 */
	int (*read)(struct node *node, struct tables *tables, void **plan);
	/*
	 * Puts @plan in force, which is NULL while there is no data plane. A plan stays valid until
	 * the next call or `stop` has returned. A failure is logged, and the same plan is offered
	 * again every second.
	 */
	int (*configure)(void *plan);
	/* Frees a plan that is not NULL, in either thread. */
	void (*discard)(void *plan);
	void (*stop)(void);
};

/* daemon/services.c has the table of these. */
extern const struct service sbfd_initiator_service, sbfd_reflector_service;
extern const struct service stamp_reflector_service, bgp_service;
