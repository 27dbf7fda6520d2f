/* The per-CPU counters of SIDs, paths and PSIDs, and the ids that name them. */
#pragma once

#include "base/list.h"
#include "store.h"
#include "store/chunks.h"
#include "store/maps.h"

struct counters {
	struct chunk_map map;
	struct counter_chunk *chunks[COUNTER_CHUNKS]; /* by CPU; mapped when first needed */
};

void counters_init(struct counters *counters, const struct node *node);
void counters_free(struct counters *counters);
int counters_read(struct counters *counters, __u32 id, struct counter *out);

/* The sum over all CPUs and all earlier layouts, from the maps of any layout. */
int counters_stats(const struct node_maps *maps, struct stats *out);

/* The entries of each chunk, or 0 where there is no chunk yet. */
int counters_rows(const struct node_maps *maps, int *out);

/* Gives @node as many chunks as @old has. */
int counters_provide_like(const struct node *node, const struct node_maps *old);

/*
 * Where @heir has another gsrv6_counters, sets its last row to the sums of @old. No CPU may count
 * in that row. It is safe to repeat.
 */
int counters_inherit(const struct node_maps *old, const struct node_maps *heir);

/* Marks an id as in use. */
void counter_reserve(struct store_meta *meta, __u32 id);

/* How a change uses ids. The lists hold __u32. */
struct counter_plan {
	struct store_meta *meta; /* or NULL, where every id is free */
	__u32 last;		 /* the highest of `claimed` */
	struct list claimed, kept, released;
};

void counter_plan_free(struct counter_plan *plan);

/* Keeps @former, or where that is 0 picks an id that the live bank does not use. */
int counter_plan_take(struct counter_plan *plan, __u32 former, __u32 *out);
int counter_plan_release(struct counter_plan *plan, __u32 id);

/* Before the change is written: reserves the claimed ids and zeroes their counters. */
int counter_plan_prepare(const struct counter_plan *plan, struct counters *counters);

/* After it: frees the released ids, or for a @whole configuration all that it did not take. */
void counter_plan_settle(const struct counter_plan *plan, bool whole);
