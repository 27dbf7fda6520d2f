/* What `status` reports: the devices as the kernel has them, and the usual mistakes. */
#pragma once

#include "attach/devices.h"
#include "base/error.h"

struct interface {
	struct device device; /* with the mode in effect */
	struct link link;     /* with ifindex 0 where it has gone */
	/* What the configuration uses it for. */
	bool leads_to_sids, has_ipv6_adjacency, has_pseudowire, ends_pseudowire;
};

/* Names a mistake and its cure. */
struct warning {
	char text[384];
};

/* Starts as { 0 }. */
struct health {
	struct list interfaces, warnings;
};

/* Changes nothing. health_free() releases a partial result. */
int health_check(struct node *node, struct tables *tables, struct health *health);
void health_free(struct health *health);

/* For the checks themselves. */
#define START_RUN "start it, as with `systemctl start gsrv6-run`"

int health_warn(struct health *health, const char *format, ...) PRINTF(2);
