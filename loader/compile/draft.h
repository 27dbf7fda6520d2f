/* A change that has been checked and computed in full, and of which nothing is written yet. */
#pragma once

#include "model/model.h"
#include "store/bank.h"
#include "store/counters.h"

struct draft {
	struct bank bank;
	struct counter_plan counters;
	struct model *model;  /* the configuration to be */
	struct model *former; /* the stored one, or NULL where there is no node */
	__u8 hop_limit;
	bool sourceless;     /* the node has no address to send from */
	bool lenient;	     /* a new line may lack its device, or a source */
	bool renews_source;  /* it chooses the source anew, though the node still has the old one */
	struct list stale;   /* arena_ref of each tunnel to encode */
	struct list watched; /* the counter id of each path that gains `sbfd` */
	struct hash origins; /* arena_ref of a new tunnel -> the line that made it */
	struct hash devices; /* name -> ifindex, as looked up so far */
	/* The lists of selector_lists.h that change. */
	struct hash selector_lists;
	__u32 error_line;
	line_reporter report; /* or NULL, to stop at the first list that cannot be encoded */
	void *report_data;
};

/*
 * Starts a @whole configuration in the spare bank, or else a change to the live one. With no
 * @node, neither @meta nor @former is given, and the draft is only a check.
 */
void draft_init(struct draft *draft, struct node *node, struct store_meta *meta, bool whole);

/* Takes a zeroed struct too. */
void draft_free(struct draft *draft);

/* The object of the stored configuration that has the key of @object, or NULL. */
int draft_former(struct draft *draft, const struct object *object, const struct object **out);
