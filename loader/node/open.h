/*
 * The data plane of the current network namespace: finding it, making it, and holding its lock.
 *
 * Its handle is the anchor: a program with every map bound to it, attached to the loopback device
 * where no packet reaches it. That needs no file system, and goes with the namespace.
 */
#pragma once

#include "store/maps.h"

enum node_access {
	NODE_READ,   /* a shared lock */
	NODE_WRITE,  /* an exclusive lock */
	NODE_CREATE, /* the same, and makes the data plane where there is none */
	/* With these two, `control` is NULL unless the layout is this build's. */
	NODE_UPGRADE, /* an exclusive lock, also on an older layout */
	NODE_REMOVE,  /* an exclusive lock, whatever is there */
};

/* Gives -ENOENT, with a message that names `load`, where there is no data plane. */
int node_open(enum node_access access, struct node **out);
void node_close(struct node *node);

/* For CLEANUP(node_release). */
static inline void node_release(struct node **node)
{
	node_close(*node);
}

/* After a failed command: removes the data plane again if this node_open() made it. */
void node_abandon(struct node *node);
