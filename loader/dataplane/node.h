/*
 * The data plane of the current network namespace: finding it, making it, and holding its lock.
 *
 * Its handle is the anchor: a program with every map bound to it, attached to the loopback device
 * where no packet reaches it. That needs no file system, and goes with the namespace.
 */
#pragma once

#include "runtime.h"

/* X(name): the map gsrv6_<name>. */
/* clang-format off */
#define NODE_MAPS(X) \
	X(control) X(cpus) X(shared) X(sids) X(routes) X(guards) X(names) X(arena) X(counters) \
	X(path_mtus) X(trace) X(index) X(book) X(liveness) X(buckets)
/* clang-format on */

enum {
#define X(name) NODE_MAP_##name,
	NODE_MAPS(X)
#undef X
	NODE_MAP_COUNT
};

struct node_maps {
	union {
		struct {
#define X(name) int name;
			NODE_MAPS(X)
#undef X
		};
		int all[NODE_MAP_COUNT];
	};
};

enum program {
	PROGRAM_INGRESS,
	PROGRAM_EGRESS,
	PROGRAM_ANCHOR,
	PROGRAM_XDP,
	PROGRAM_FORMER, /* the old anchor, while an upgrade lasts */
	PROGRAM_COUNT,
};

struct node {
	struct node_maps maps;	 /* descriptors */
	struct control *control; /* mapped */
	int cpu_count;		 /* possible CPUs */
	int lock;
	int programs[PROGRAM_COUNT]; /* for node_program() */
	bool upgrading; /* an upgrade was interrupted, so some hooks may use other maps */
	bool created;	/* by this node_open() */
};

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

/* Gives a descriptor that the node owns, or a negative errno. Loads XDP's program on first use. */
int node_program(struct node *node, enum program program);

/* Makes the programs forget what they have cached, and with @other_bank use that. Needs no lock. */
void node_advance_generation(const struct node *node, bool other_bank);

/*
 * Gives @node this binary's tc programs, attached nowhere. Unless it has `control`, it also gets
 * empty maps in place of all but its counters.
 */
int node_load(struct node *node);

/* The maps of an anchor that the loopback device holds. Another layout may lack some. */
struct node_maps node_maps_none(void);
int node_maps_open(enum program anchor, struct node_maps *maps);
void node_maps_close(struct node_maps *maps);

/* Removes every program, rule and pin of this namespace, of whichever build. */
int node_destroy(void);

/* After a failed command: removes the data plane again if this node_open() made it. */
void node_abandon(struct node *node);

/* Says whether libbpf and libxdp may write their logs to standard error. */
void node_set_debug(bool debug);
