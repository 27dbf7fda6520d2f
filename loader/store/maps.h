/* An open data plane: the descriptors of its maps and programs. node/open.h gives one. */
#pragma once

#include "runtime.h"

/* X(name): the map gsrv6_<name>. */
/* clang-format off */
#define NODE_MAPS(X) \
	X(control) X(cpus) X(shared) X(sids) X(routes) X(guards) X(names) X(arena) X(counters) \
	X(path_mtus) X(trace) X(index) X(book) X(liveness) X(buckets) X(local) X(icmp) X(nat)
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
	PROGRAM_FORMER,	  /* the old anchor, while an upgrade lasts */
	PROGRAM_SEGMENTS, /* the tc program on `lo`; see bpf/tc/nested_gso.h */
	PROGRAM_COUNT,
};

struct node {
	struct node_maps maps;	 /* descriptors */
	struct control *control; /* mapped */
	int cpu_count;		 /* those that the maps have room for */
	int cpus_needed;	 /* those that can take packets now */
	int counter_rows;	 /* the entries of a chunk of gsrv6_counters: at least cpu_count */
	int lock;
	int programs[PROGRAM_COUNT]; /* for node_program() */
	unsigned int egress_added;   /* counts the filters that hooks/egress.h has put */
	bool upgrading; /* an upgrade was interrupted, so some hooks may use other maps */
	bool created;	/* by this node_open() */
};

static inline bool node_lacks_cpus(const struct node *node)
{
	return node->cpus_needed > node->cpu_count;
}

/* Makes the programs forget what they have cached, and with @other_bank use that. Needs no lock. */
void node_advance_generation(const struct node *node, bool other_bank);

struct node_maps node_maps_none(void);
void node_maps_close(struct node_maps *maps);
