/*
 * Takes what BGP sessions hear into the data plane. These functions are for the loop's thread; the
 * work is done in batches in the worker's.
 */
#pragma once

#include "learn/rib.h"

/* One neighbour. What it has said outlives its connections. */
struct learner_peer;

struct learner_events {
	/* It has sent more than its limit. Its routes are gone, and its updates are now ignored. */
	void (*over_limit)(void *data);
	/* learner_is_behind() has turned false. */
	void (*caught_up)(void *data);
	void *data;
};

void learner_start(void);

/*
 * Call it with each plan that has a data plane, after adding and removing peers. What an earlier
 * `run` left is swept @stale_time seconds after the first call, or once every peer has sent all of
 * its End-of-RIB markers.
 */
void learner_configure(__u32 stale_time);

/* @name is copied, and starts its lines in the log: "neighbor 2001:db8::1". */
int learner_peer_add(const char *name, const struct learner_events *events,
		     struct learner_peer **out);
/* Withdraws its routes at once. No event follows. When `run` stops, leave the peers as they are. */
void learner_peer_remove(struct learner_peer *peer);

/* A session is established with a set of @families. */
void learner_session_up(struct learner_peer *peer, const struct rib_speaker *speaker,
			unsigned int families);
/* Its routes are stale until they come again; the rest go at End-of-RIB or after the stale time. */
void learner_session_down(struct learner_peer *peer);

/* Takes over what @update holds, also where it fails, and leaves it zeroed. */
int learner_update(struct learner_peer *peer, struct bgp_update *update);

/* While this is true, read no more from any neighbour. */
bool learner_is_behind(void);

/* As of the last batch. */
struct rib_counts learner_peer_counts(const struct learner_peer *peer);
