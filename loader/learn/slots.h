/*
 * For the RIB alone. A slot stands for one key: it has the claims of all the routes that say
 * something about that key, and the objects that were last handed out for it.
 */
#pragma once

#include "base/compare.h"
#include "base/hash.h"
#include "base/list.h"
#include "model/model.h"

struct claim {
	struct slot *slot;
	struct claim *next, **link;
	__u32 holders; /* routes that say the same may share a claim */
	__u32 fresh;   /* the holders that are not stale */
	__u64 data[];
};

struct given {
	struct object *object;
	bool inherited; /* from an earlier `run`: it needs no claim until it is swept */
	bool lapsed;	/* it was inherited, and has not been judged since */
};

struct slot {
	struct slots *slots;
	struct claim *claims;
	struct slot *next_dirty;
	bool dirty;
	__u32 given_count;
	struct given *given;
	struct claim *binding; /* a policy's own claim on its binding SID */
};

/* Starts as { 0 }. */
struct slots {
	struct hash by_key;
	struct slot *dirty; /* the first of those whose claims have changed */
	__u32 swept;	    /* lapsed objects that were removed */
};

void slots_free(struct slots *slots);

/* NULL when memory runs out. */
struct slot *slots_obtain(struct slots *slots, const void *key, size_t bytes);
struct slot *slots_obtain_for(struct slots *slots, const struct object *like);

void slots_touch_all(struct slots *slots);

/* A claim with a copy of @data and no holder yet. NULL where @slot is, or memory runs out. */
struct claim *claim_new(struct slot *slot, const void *data, size_t bytes);
void claim_hold(struct claim *claim);
/* Frees the claim with its last holder. */
void claim_release(struct claim *claim, bool stale);
void claim_turn_stale(struct claim *claim);

/* Holds @claim, which may be NULL for want of memory, in a list of struct claim *. */
int claims_add(struct list *held, struct claim *claim);

/* The objects that a slot now stands for: at most MAX_PATHS. They may point into the slot. */
struct verdict {
	__u32 count;
	const struct object *objects[MAX_PATHS];
};

typedef int (*slot_judge)(void *data, struct slot *slot, struct verdict *out);

/* Judges the dirty slots, and gives @visit each change: a slot's removals first. */
int slots_settle(struct slots *slots, slot_judge judge, void *judge_data, change_visitor visit,
		 void *data);

int slot_inherit(struct slot *slot, const struct object *object);
void slots_disinherit(struct slots *slots);

/* The object that was handed out with the key of @like, or NULL. @slot may be NULL. */
const struct given *slot_given(const struct slot *slot, const struct object *like);
int slots_visit(const struct slots *slots, object_visitor visit, void *data);
