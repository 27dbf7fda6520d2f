/*
 * Tells, without the node's lock, whether anything has changed since the node was read. Only one
 * thread may use it.
 */
#pragma once

#include "store/chunks.h"
#include "store/maps.h"

/* Starts as { 0 }, which stands for a namespace with no data plane. */
struct revision {
	__u32 anchor; /* the program's id, which `load` and `upgrade` make anew */
	__u32 generation;
	struct mapping control;
};

/* The result outlives @node. */
int revision_take(const struct node *node, struct revision *out);
void revision_forget(struct revision *revision);

/* Also false where that cannot be learned. */
bool revision_is_current(const struct revision *revision);
