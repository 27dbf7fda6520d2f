/* The BGP session with one neighbour, over one connection after another (RFC 4271, 8). */
#pragma once

#include "bgp/plan.h"
#include "bgp/status.h"

struct bgp_session;

/* @neighbor is copied. @plan must last until the next one is given, or the session is freed. */
int bgp_session_new(const struct bgp_plan *plan, const struct neighbor *neighbor,
		    struct bgp_session **out);
/* Starts again if the neighbour or this node's identity has changed. What was learned stays. */
void bgp_session_configure(struct bgp_session *session, const struct bgp_plan *plan,
			   const struct neighbor *neighbor);

/* Both free @session. The first withdraws its routes; the second is for when `run` stops. */
void bgp_session_remove(struct bgp_session *session);
void bgp_session_stop(struct bgp_session *session);

/* Takes over @fd, a connection from the passive neighbour. */
void bgp_session_accept(struct bgp_session *session, int fd);

const struct prefix *bgp_session_address(const struct bgp_session *session);
struct bgp_status bgp_session_status(const struct bgp_session *session);
