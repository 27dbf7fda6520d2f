/* Each CPU's caches, in front of the LPM maps and the kernel's tables. */
#pragma once

#include "layout.h"

/* ---- the view: what a CPU knows of the configuration and the kernel, until its next tick ---- */

/* The bits of a packet, besides destination and device, on which the kernel's route may depend. */
struct flow_mask {
	struct addr sa;
	__u32 class_and_label;
	__u32 ports;
	__u8 protocol;
	bool wide; /* some of `sa` or `ports` are set */
};

/* A lookup in a tenant's table bypasses the routing rules, so it has a mask of its own. */
enum lookup_kind {
	LOOKUP_BY_RULES,
	LOOKUP_IN_TABLE,
};

/*
 * A tick begins with a CPU's first packet after the configuration has changed or the last tick
 * has run out. Ticks are numbered by each CPU for itself.
 */
struct cpu_view {
	__u64 until; /* the jiffy with which the tick ends */
	__u32 generation;
	__u32 tick;
	__u32 changed; /* the last tick in which the configuration or any route had changed */
	__u32 cpu;
	__u16 features; /* enum feature */
	__u8 psid_flag;
	bool tracing;
	bool keyed_by_flow[2]; /* by family: a mask has more than the IPv4 class */
	/* An IPv6 address that differs from `ours` under this mask is no SID's and no route's. */
	struct addr ours_mask, ours;
	__u64 seed;
	__u8 class_cleared, class_set; /* as in struct settings */
	arena_ref domain;
	__u64 net;    /* the kernel's struct net, or 0 where the programs may not read it */
	__u64 lists;  /* a fingerprint of its devices and addresses */
	__u32 census; /* the last complete one */
	struct flow_mask masks[2][2]; /* by enum family and enum lookup_kind */
	struct routes_seen {
		/* Masks: what the kernel's multipath hash takes besides the addresses. */
		__u32 hashed_ports, hashed_label;
		__u64 fingerprint;
		__u32 changed; /* the last tick in which this family's routes had changed */
		bool settling; /* a change may have been under way when it was seen */
	} routes[2];
};

/* ---- matches: what a destination means to this node ---- */

enum match_kind {
	MATCH_NONE, /* the kernel's */
	MATCH_SID,
	MATCH_ROUTE,
	MATCH_LAYER2,
	MATCH_TENANT, /* forwarded by the tenant's kernel table */
	/* The rare kinds come last, so that one comparison passes over them. */
	MATCH_EDGE_FILTER,
	MATCH_GATEWAY,	   /* from a customer to this node itself, or to the whole link */
	MATCH_UNALLOCATED, /* in a locator of this node, but nobody's */
	MATCH_CHOICE,	   /* depends on the packet: routes with selectors cover the destination */
};

/* Which part of the fast path takes a match's packets. */
enum shape {
	SHAPE_SLOW, /* none */
	SHAPE_PASS,
	SHAPE_STEER,
	SHAPE_DOMAIN, /* a SID that must first see the source; sid_shape() tells the rest */
	/* From here on it is a SID's. */
	SHAPE_DECAP,
	SHAPE_REPLACE32,
	SHAPE_REPLACE16,
	SHAPE_NEXT16, /* with a block of 32 bits */
	SHAPE_NEXT,
	SHAPE_PLAIN,
};

struct route_match {
	arena_ref encap; /* of the route without selectors: a struct encap or path_group, or 0 */
	__u8 shortest;	 /* the length of that route, or 0 */
	/* With MATCH_CHOICE: */
	__u8 otherwise;	 /* the enum match_kind of a packet that no selectors match */
	__u8 length;	 /* of the longest prefix that has selectors */
	arena_ref rules; /* its struct selector_list */
};

/* What one destination means on one device. */
struct match {
	struct addr da;
	__u64 scope;   /* the device, the family and the stage */
	__u32 changed; /* valid while this equals the view's */
	__u8 mac[6];
	__u8 kind;   /* enum match_kind */
	__u8 shape;  /* enum shape */
	bool is_own; /* an address of this node, in any tenant */
	__u8 device_flags;
	__u32 table; /* the tenant */
	union {
		struct sid_value sid; /* MATCH_SID */
		struct route_match route;
	};
};

/* ---- next hops ---- */

enum hop_kind {
	HOP_DIRECT,
	HOP_PEER,
	HOP_NEIGHBOR, /* through the kernel's neighbour resolution; holds for one packet */
	HOP_OWN,      /* an address of this node */
	HOP_SID,      /* a SID of this node */
	HOP_NONE,     /* dropped for `reason` */
	/* Only a cache entry has these, and they name no next hop. See bpf/lookup/multipath.h. */
	HOP_UNASKED,
	HOP_UNSURVEYED, /* may be multipath; `id` is that of the first bucket's next hop */
	HOP_MULTIPATH,	/* the kernel is asked for each packet */
	HOP_BUCKETS,	/* multipath, with a struct bucket_table */
};

struct next_hop {
	union {
		struct {
			union {
				__u8 macs[12];
				__u8 reason;   /* HOP_NONE */
				__u32 buckets; /* HOP_BUCKETS: the key of its table */
			};
			__u32 ifindex;
			__u32 id; /* a hash of the device and gateway, or of why there is none */
		};
		struct sid_value sid; /* HOP_SID, in a cache entry */
	};
	__u32 tick; /* in which the kernel was last asked */
	__u32 mtu;
	__u16 xdp_mtu; /* 0 where XDP cannot send there */
	__u8 kind;     /* enum hop_kind */
	union {
		__u8 device_flags;
		__u8 shape; /* of `sid` */
	};
};

/* The fields that can affect the kernel's choice of a route. All flows of one key share a route. */
struct hop_key {
	struct addr da;
	__u64 scope; /* the table or adjacency, above the device that the packet came from */
	__u64 flow;  /* the kind of flow, and what the struct flow_mask leaves of it */
};

struct hop_entry {
	struct hop_key key;
	struct next_hop hop;
};

_Static_assert(sizeof(struct match) == 64 && sizeof(struct hop_entry) == 64, "one cache line each");

/*
 * With this many buckets, a member's share of 10,000 flows is within 3 percentage points of its
 * weight, at four standard deviations.
 */
#define BUCKETS 7040
#define MAX_MEMBERS 32
#define MAX_BUCKET_TABLES 512 /* of one CPU */

/* The next hops of one multipath destination, as far as one CPU has met them. */
struct bucket_table {
	struct next_hop members[MAX_MEMBERS];
	__u8 member_of[BUCKETS]; /* counted from 1, and 0 until the kernel is asked */
	__u64 count;
};

_Static_assert(sizeof(struct bucket_table) <= 8192 - 96, "with the kernel's header it takes 8 KiB");

/* ---- devices ---- */

/* The part of a struct device_value that every cache miss needs. */
struct device_slot {
	__u32 changed; /* valid while this equals the view's */
	__u32 ifindex;
	__u32 table;
	__u8 mac[6];
	__u8 flags;
	__u8 loaded;
	/* For family N, bit 2N says that bit 2N+1 is known, and that is the switch. */
	__u8 forwarding;
};

/* Of the matches, and of the next hops. A key may be in either of two slots. */
#define CACHE_SLOT_BITS 12
#define CACHE_SLOTS (1U << CACHE_SLOT_BITS)
#define DEVICE_SLOTS 64
