/*
 * What one session has been sent (RFC 4271's Adj-RIB-Out). A round compares that with a plan, a few
 * routes at a time, and writes the differences.
 */
#pragma once

#include "base/hash.h"
#include "bgp/plan.h"

/* Starts as { 0 }, with nothing to do. */
struct bgp_adverts {
	struct bgp_context context;
	struct prefix local; /* the session's address */
	bool ipv6_next_hop;  /* the neighbour takes one for BGP_VPN4 */
	struct hash sent;
	bool busy; /* a round is in progress */
	__u64 round;
	size_t next_planned, next_sent;
	__u32 refreshes[BGP_FAMILY_COUNT];
	unsigned int unfinished; /* the families that are owed End-of-RIB */
	bool lacks_next_hop;	 /* some route of BGP_VPN4 was left out for lack of one */
};

/* The first round ends with End-of-RIB for each of @context's families. */
void bgp_adverts_start(struct bgp_adverts *adverts, const struct bgp_context *context,
		       const struct prefix *local, bool ipv6_next_hop);
void bgp_adverts_free(struct bgp_adverts *adverts);

/* Starts a new round. Call it whenever the plan changes. */
void bgp_adverts_revise(struct bgp_adverts *adverts);
/* The same, but all of @family is sent again (RFC 2918). Ignores one that was not negotiated. */
void bgp_adverts_refresh(struct bgp_adverts *adverts, enum bgp_family family);

/* Does a bounded part of the round, and none while @out holds a backlog. */
int bgp_adverts_write(struct bgp_adverts *adverts, const struct bgp_plan *plan, struct text *out);
