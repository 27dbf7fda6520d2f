/*
 * What has been heard, and the `remote`, `policy`, `route` and binding `sid` objects that follow
 * from it. Pure: it has no clock and no node.
 */
#pragma once

#include "bgp/wire/update.h"
#include "model/model.h"

/* Of the SIDs, segments and route targets in all the routes of one source. */
#define RIB_LOAD_LIMIT 2000000

struct rib;
/* One neighbour, or one speaker in a capture. */
struct rib_source;

/* Gets a line about something that was heard and cannot be used. */
typedef void (*rib_reporter)(void *data, const struct rib_source *source, const char *line);

int rib_new(rib_reporter report, void *data, struct rib **out);
void rib_free(struct rib *rib);

/* For CLEANUP(rib_release). */
static inline void rib_release(struct rib **rib)
{
	rib_free(*rib);
}

/* Reads the `vpn` objects and the configured policies' colours. Call it again after a change. */
int rib_configure(struct rib *rib, struct model *model);

/* All zeros will do for a capture. */
struct rib_speaker {
	__u32 as, router_id;
	__u32 limit;   /* of its routes, or 0 for none */
	__u32 headend; /* the router ID that SR Policies must be meant for, or 0 to take all */
};

/* @owner is the caller's. The source lasts until rib_source_remove(), or as long as @rib. */
int rib_source_add(struct rib *rib, void *owner, struct rib_source **out);
void rib_source_describe(struct rib_source *source, const struct rib_speaker *speaker);
void *rib_source_owner(const struct rib_source *source);
/* Both withdraw all that it has said. */
void rib_source_clear(struct rib_source *source);
void rib_source_remove(struct rib_source *source);

/* What each route with these attributes counts towards RIB_LOAD_LIMIT. */
size_t rib_load_of(const struct bgp_attributes *attributes);

/* Takes in @update. At the route that passes a limit it stops with -ENOSPC. */
int rib_update(struct rib_source *source, const struct bgp_update *update);

/*
 * Replaces the SIDs that were last given under @id, such as those of one IS-IS LSP. They rank as
 * BGP-LS does. @node is a name or empty.
 */
int rib_replace_sids(struct rib_source *source, const struct bgp_route_id *id, const char *node,
		     const struct advertised_sid *sids, size_t count);

/* Makes a source's fresh routes stale until they come again, or until a time that is not 0. */
void rib_mark_stale(struct rib_source *source, __u64 until);
/*
 * Withdraws the stale routes whose time has come, and all those of a set of @families. Returns the
 * time of the next, or 0.
 */
__u64 rib_sweep(struct rib_source *source, unsigned int families, __u64 now);

struct rib_counts {
	__u32 routes, stale;
};

struct rib_counts rib_source_counts(const struct rib_source *source);

/*
 * Takes in a learned object that an earlier `run` left. It counts as handed out, and stays until a
 * route replaces it or until rib_disinherit().
 */
int rib_inherit(struct rib *rib, const struct object *object);
void rib_disinherit(struct rib *rib);
/* How many of them rib_changes() has removed since. */
__u32 rib_swept(const struct rib *rib);

/*
 * Hands out how the objects differ from those of the last call: remote SIDs, then paths, then
 * binding SIDs and routes. Each has an origin. A route may name a policy that has just gone only
 * until its own change follows in the same call.
 */
int rib_changes(struct rib *rib, change_visitor visit, void *data);

/* Visits every object that has been handed out, in the same order. */
int rib_visit(struct rib *rib, object_visitor visit, void *data);

/* Whether an object with the key of @like has been handed out. */
bool rib_holds(struct rib *rib, const struct object *like);

/* It has no source, and nothing to hand out or take back. */
bool rib_is_empty(const struct rib *rib);
