/* The state of the BGP sessions, as `run` tells it to commands. */
#pragma once

#include "base/list.h"
#include "model/objects.h"

/* RFC 4271, 8.2.2, and then the two that only a command can see. */
enum bgp_state {
	BGP_IDLE,
	BGP_CONNECT,
	BGP_ACTIVE,
	BGP_OPEN_SENT,
	BGP_OPEN_CONFIRM,
	BGP_ESTABLISHED,
	BGP_STOPPED, /* there is no `run` */
	BGP_UNKNOWN, /* it cannot be asked, and last_error says why */
};

const char *bgp_state_name(enum bgp_state state);

struct bgp_status {
	struct prefix address;
	enum bgp_state state;
	__u32 families; /* those negotiated */
	__u32 uptime;	/* in seconds */
	__u32 routes, stale, advertised;
	__u64 malformed, establishments;
	char last_error[200];
};

/* For `run`: sends a list of struct bgp_status to a @client of status_socket_open(). */
void bgp_statuses_send(int client, const struct list *statuses);

/* Starts as { 0 }. */
struct bgp_statuses {
	bool fetched;
	struct list told;	     /* struct bgp_status */
	struct bgp_status otherwise; /* for a neighbour that `run` did not report */
};

/*
 * The first call asks `run`, whose answer needs no lock; so the caller may hold the node's. The
 * result lasts until bgp_statuses_free().
 */
const struct bgp_status *bgp_status_of(struct bgp_statuses *statuses,
				       const struct neighbor *neighbor);
void bgp_statuses_free(struct bgp_statuses *statuses);

#define AUTO_STATUSES CLEANUP(bgp_statuses_free)
