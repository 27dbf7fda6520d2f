/*
 * Keys and values of the maps that hold a node's configuration: the contract between the loader
 * and the BPF programs. Any change to a struct in this folder needs a new LAYOUT_VERSION, unless
 * it only gives a meaning to spare bytes and zero means what it did.
 *
 * Every LPM key starts with a bank, 0 or 1. Packets use the bank that the generation names;
 * `apply` fills the other one and then switches with a single store.
 */
#pragma once

#include "addr.h"
#include "behavior.h"
#include "kernel_fields.h"
#include "wire.h"

#define LAYOUT_MAGIC 0x36767273U
#define LAYOUT_VERSION 2

#define MAX_SIDS 131072
#define MAX_REMOTES 131072
#define MAX_POLICIES 65536
#define MAX_PATHS 16 /* of one policy */
#define MAX_ROUTES 1048576
#define MAX_SEGMENTS 128
#define MAX_HEADER_BYTES 520
#define MAX_DEVICES 4096
#define MAX_LOCAL_SEGMENTS 8 /* times that a SID may pass a packet to one on the same node */

/*
 * A reference to a record of the arena is the chunk number above an offset in 8-byte units, and 0
 * is none. A record never changes once a packet can reach it, except for a struct tunnel.
 *
 * A record lives as long as its bank. The loader empties a bank only after it has made the other
 * one live, which changes the generation, and has waited for every running program to return. So a
 * program may use a reference until it returns. Whatever keeps one longer, as a cache or a queued
 * packet does, must keep the generation with it, and may use it only while that is current.
 */
typedef __u32 arena_ref;

/* ---- control: one mmap-able entry ---- */

enum feature {
	FEATURE_ROUTES = 1 << 0,      /* the bank may hold routes or binding SIDs */
	FEATURE_LAYER2 = 1 << 1,      /* ... FAMILY_LAYER2 routes */
	FEATURE_INLINE = 1 << 2,      /* ... inline policies */
	FEATURE_PSIDS = 1 << 3,	      /* ... NAME_PSID entries */
	FEATURE_VPN_OPTIONS = 1 << 4, /* ... NAME_VPN_OPTION entries */
	FEATURE_ADJACENCIES = 1 << 5, /* ... adjacencies with an oif */
	FEATURE_SELECTORS = 1 << 6,   /* ... routes with selectors */
	FEATURE_EXCEPTIONS = 1 << 7,  /* ... prefixes that are not steered */
	FEATURE_PROBES = 1 << 8,      /* ... endpoints or reverse policies; only for the loader */
	FEATURE_LOCATORS = 1 << 9,    /* ... locators */
	FEATURE_NAT = 1 << 10,	      /* only in a CPU's view: see bpf/lookup/nat.h */
};

#define ICMP_RATE_DEFAULT 1000

enum prefix_hash_id {
	PREFIX_HASH_ROUTES6,
	PREFIX_HASH_ROUTES4,
	PREFIX_HASH_SIDS,
	PREFIX_HASH_COUNT,
};

/* See prefix_hash.h. */
struct prefix_hash {
	__u32 pages; /* an arena_ref for each page, 8 bytes apart; 0 where there is no table */
	__u8 length; /* of every prefix in it */
	__u8 slot_bits;
	__u8 unused[2];
};

struct settings {
	struct addr source; /* the outer source in use, or zero */
	/*
	 * The bits that are 1, and those that are 0, in some address of some local SID. A bit in
	 * only one of them is the same in all, which rules most other traffic out.
	 */
	struct addr sid_ones, sid_zeros;
	__u32 features; /* enum feature */
	__u8 psid_flag;
	/* The outer traffic class is the inner one less `class_cleared`, with `class_set`. */
	__u8 class_cleared, class_set;
	__u8 unused;
	__u32 icmp_rate;   /* errors a second, for each tenant */
	arena_ref domain;  /* a struct trusted_sources, or 0 for any source */
	arena_ref tenants; /* a list of struct stored_link with every kernel table, or 0 */
	struct prefix_hash prefix_hashes[PREFIX_HASH_COUNT];
};

struct control {
	/* The first three keep their place in every layout; see stable.h. */
	__u32 magic;
	__u32 layout;
	/* Bit 0 is the live bank. Adding 2 empties every cache. Only changed atomically. */
	__u32 generation;
	__u32 tick_jiffies; /* how long a cached next hop holds */
	__u32 jiffies_per_second;
	/* How often a next hop in use sends a packet through neighbour discovery; 0 is never. */
	__u32 verify_jiffies;
	__u64 seed; /* random, for flow hashes */
	/* CLOCK_MONOTONIC nanoseconds at which the lease of `trace` ends, or 0. See trace.h. */
	__u64 trace_until;
	struct settings settings[2];
	__u32 survey_interval; /* in nanoseconds: the least time between one CPU's surveys */
	__u32 device_changes;  /* grows when a device's entry changes, and so starts a census */
	struct kernel_fields kernel;
};

/* ---- arena: records of any size, in mmap-able chunks that are added as needed ---- */

#define ARENA_CHUNKS 8192
#define ARENA_OFFSET_BITS 17
#define ARENA_CHUNK_BYTES (8U << ARENA_OFFSET_BITS)

struct arena_chunk {
	__u8 bytes[ARENA_CHUNK_BYTES];
	__u8 slack[4096]; /* lets the verifier accept a whole record at any offset */
};

/* A fixed next hop, and the target block of End.LBS and End.XLBS. */
struct adjacency {
	struct addr next_hop;
	struct addr block;
	__u32 ifindex; /* 0 where no oif is given; IFINDEX_GONE where it does not exist */
	__u8 family;   /* of next_hop; FAMILY_LAYER2 where there is none */
	__u8 block_length;
	__u8 unused[2];
};

#define IFINDEX_GONE 0xffffffffU

#define MAX_DOMAIN_PREFIXES 64

/* The sources from which SIDs take packets. The record ends after `count` prefixes. */
struct trusted_sources {
	__u64 count;
	struct {
		struct addr addr, mask;
	} prefixes[MAX_DOMAIN_PREFIXES];
};

/* What routes and binding SIDs point at. One store redirects them all. */
struct tunnel {
	arena_ref encap; /* a struct encap or path_group; 0 drops as no-path */
	__u32 unused;
};

/*
 * The headers that one path and service push. The record ends after `length` bytes of `headers`.
 *
 * Where the first segment is a local End, End.X or End.T that only advances, the loader takes that
 * step: `headers` is the result, and local_counter, table and adjacency are that SID's.
 */
struct encap {
	__u32 counter;
	__u32 local_counter;
	__u32 table;
	arena_ref adjacency;
	__u16 length;	      /* 40 and the extension headers */
	__u16 next_header_at; /* the offset in `headers` that names the payload */
	__u8 mode;	      /* enum encap_mode */
	__u8 unused[3];
	/*
	 * An IPv6 header with hop limit, source and destination set, then the extension headers.
	 * MODE_INLINE uses only that destination and the SRH, whose L[0] the packet's DA fills.
	 */
	__u8 headers[IP6_BYTES + MAX_HEADER_BYTES + VPN_OPTION_HEADER_BYTES];
};

/* In place of an enum encap_mode: the record is a struct path_group. */
#define MODE_GROUP 0xff

struct group_member {
	arena_ref encap;
	__u32 preference;
	__u32 weight;
	__u32 watch; /* its place in struct liveness, or 0 where it is always up */
	__u64 seed;  /* from the path's id, so that it does not depend on the other paths */
};

/* A policy that has a choice to make for each packet. The record ends after `count` members. */
struct path_group {
	arena_ref fallback; /* the struct encap for when no member is up, or 0 */
	__u32 count;
	__u8 unused[12];
	__u8 mode; /* MODE_GROUP */
	__u8 padding[3];
	struct group_member members[MAX_PATHS]; /* by falling preference */
};

_Static_assert(offsetof(struct path_group, mode) == offsetof(struct encap, mode),
	       "the mode tells the two apart");

/* ---- counters: chunks of mmap-able arrays indexed by CPU, which outlive banks ---- */

#define COUNTER_CHUNKS 256
#define COUNTERS_PER_CHUNK 8192
#define COUNTER_IDS (COUNTER_CHUNKS * COUNTERS_PER_CHUNK) /* id 0 is no counter */

struct counter {
	__u64 packets, bytes;
};

struct counter_chunk {
	struct counter counters[COUNTERS_PER_CHUNK];
};

/* ---- liveness: one mmap-able entry, which outlives banks ---- */

/* A bit for each counter id. It means something only for a path with `sbfd`. */
struct liveness {
	__u64 down[COUNTER_IDS / 64];
};

INLINE bool liveness_is_down(const struct liveness *liveness, __u32 id)
{
	const volatile __u64 *word = &liveness->down[id % COUNTER_IDS / 64];

	return *word >> id % 64 & 1;
}

/* ---- LPM maps ---- */

/* What the `names` map holds, each an exact match. */
enum name_space {
	NAME_DEVICE,	 /* id: the ifindex */
	NAME_CRH,	 /* id: the CRH ID */
	NAME_VPN_OPTION, /* id: the option's value */
	NAME_PSID,	 /* addr: the Path Segment */
};

/* What the `guards` map holds. Several objects may ask for one prefix, so each has a count. */
enum guard_space {
	GUARD_EDGE, /* what an edge device drops */
	/* These two stand for two spaces each: add the enum family. The id is the tenant. */
	GUARD_EXCEPTION,			/* `route ... kernel` */
	GUARD_OWN_PREFIX = GUARD_EXCEPTION + 2, /* the `prefixes` of a `vpn` */
	GUARD_LOCATOR = GUARD_OWN_PREFIX + 2,
	GUARD_LOCAL_CSIDS, /* where a block's local CSIDs lie (RFC 9800, 5.2) */
};

/*
 *            space             id                          addr
 * sids       0                 the context, or 0           the SID
 * routes     enum family       tenant table, or 0;         the prefix
 *                              ifindex for FAMILY_LAYER2
 *            selector_space()  tenant table, or 0          the prefix
 * guards     enum guard_space  see there
 * names      enum name_space   see there
 */
struct lpm_key {
	__u32 prefixlen;
	__u8 bank;
	__u8 space;
	__u8 unused[2];
	__u32 id;
	__u8 addr[16];
};

#define LPM_KEY_FIXED_BITS 64

INLINE struct lpm_key lpm_key(__u32 bank, __u8 space, __u32 id, struct addr addr, __u32 length)
{
	struct lpm_key key = {
		.prefixlen = LPM_KEY_FIXED_BITS + length, .bank = bank & 1, .space = space, .id = id
	};

	store32(key.addr, addr.hi >> 32);
	store32(key.addr + 4, addr.hi);
	store32(key.addr + 8, addr.lo >> 32);
	store32(key.addr + 12, addr.lo);
	return key;
}

struct sid_value {
	struct behavior behavior;
	__u8 length; /* of the SID's prefix */
	__u8 unused[2];
	__u32 counter;
	/* End.T and End.DT*: a kernel table, with 0 for main. End.Context: the context. */
	__u32 table;
	/* End.X, End.DX*, End.LBS, End.XLBS: a struct adjacency. End.B6.*: a struct tunnel. */
	arena_ref ref;
};

struct route_value {
	arena_ref ref; /* a struct tunnel; in a selector_space(), a struct selector_list */
	__u32 length;  /* of the prefix */
};

struct guard_value {
	__u32 users;  /* the loader's count; packets only ask whether an entry matches */
	__u32 length; /* of the prefix, which a lookup does not tell */
};

enum device_flag {
	DEVICE_EDGE = 1 << 0,
	DEVICE_NATIVE = 1 << 1, /* runs native XDP, so it takes XDP frames */
	DEVICE_GENERIC = 1 << 2,
	DEVICE_PEER = 1 << 3,
	DEVICE_VETH = 1 << 4,  /* takes XDP frames of several buffers, and any offloaded checksum */
	DEVICE_TRUNK = 1 << 5, /* has VLAN devices, to which its tagged frames belong */
	DEVICE_VRF = 1 << 6,   /* is a VRF device, or belongs to one */
	/* Only in a next hop: a veth that a packet reaches from another kind of device. */
	DEVICE_NEEDS_SUM = 1 << 7,
};

struct device_value {
	struct addr address6; /* sources of ICMP errors where the kernel cannot be asked; or zero */
	__u32 address4;
	__u32 table;	     /* the tenant, or 0 */
	__u32 address_table; /* the tenant that has its addresses: `table`, or else its VRF's */
	__u8 mac[6];
	__u8 flags;	  /* enum device_flag */
	bool is_unloaded; /* it has an entry only to name its VRF's table */
	__u32 unused;
};

union name_value {
	struct device_value device;
	struct {
		struct addr addr;
		arena_ref adjacency; /* 0 to follow the routing table */
	} crh;
	__u32 vpn_table; /* 0 for main */
	__u32 psid_counter;
};

/* ---- the routing rules that the programs rely on, on a kernel without BPF_FIB_LOOKUP_TBID ---- */

/*
 * A table is reached through two rules with these selectors and `iif lo`: `lookup TABLE`, then
 * `unreachable`. Were they removed, the lookup would go on to the main table. So a third kind of
 * rule, `prohibit`, stands before them all, and a lookup counts only while that one answers.
 */
#define TABLE_RULE_PROTOCOL(table) (252 + ((table) >> 30))
#define TABLE_RULE_SPORT(table) (1 + (((table) >> 15) & 0x7fff))
#define TABLE_RULE_DPORT(table) (1 + ((table)&0x7fff))
#define CANARY_RULE_PORT 0xfffe

enum rule_priority {
	RULE_PRIORITY_CANARY = 5,
	RULE_PRIORITY_LOOKUP,
	RULE_PRIORITY_UNREACHABLE,
};

INLINE bool rule_is_for_tables(__u32 priority, __u8 ip_protocol)
{
	return priority >= RULE_PRIORITY_CANARY && priority <= RULE_PRIORITY_UNREACHABLE &&
	       ip_protocol >= TABLE_RULE_PROTOCOL(0);
}

/* Of the frames that the filter `gsrv6_segments` takes on `lo`. It is one for local experiments. */
#define ETHERTYPE_SEGMENT 0x88b6

/* The class of the egress filter, by which the tc program knows its direction. */
#define EGRESS_CLASS 6

/* What a test run of the gsrv6_anchor program returns. */
enum kernel_feature {
	KERNEL_FIB_TABLE_ID = 1 << 0,
};
