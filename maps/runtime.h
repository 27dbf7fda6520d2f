/* State that the BPF programs write: caches, statistics and limits. The loader reads only stats. */
#pragma once

#include "caches.h"
#include "local.h"
#include "packet_state.h"
#include "reasons.h"
#include "selector_rules.h"
#include "trace.h"

struct stats {
	__u64 events[32]; /* enum stats_event */
	__u64 drops[96];  /* enum reason */
};

_Static_assert(EVENT_COUNT <= 32 && REASON_COUNT <= 96, "struct stats is full");

#define SCRATCH_BYTES 4096

/* One entry per CPU, in whole cache lines, so that no two CPUs write to one cache line. */
struct cpu_state {
	struct stats stats; /* first in every layout */
	struct cpu_view view __attribute__((aligned(64)));
	struct device_slot devices[DEVICE_SLOTS];
	struct packet_state pkt;
	struct flow query;   /* what a next hop is wanted for */
	struct next_hop hop; /* the answer */
	__u32 bucket;	     /* of `query` */
	struct selector_input input;
	struct lpm_key key;
	struct local_value holder; /* of the address that was last found to be this node's */
	struct census_walk walk;
	__u64 fib[2][8]; /* each a struct bpf_fib_lookup, for which the stack has no room */
	int fib_answer;	 /* to the last question about `query` */
	/* The neighbour of the current HOP_NEIGHBOR. */
	__u32 gateway_family;
	__u8 gateway[16];
	/* A next hop that lacks only the MAC addresses, which the egress hook is about to see. */
	__u32 learn_token;
	__u32 learn_serial;
	struct hop_entry learned;
	__u64 next_survey; /* in nanoseconds */
	__u32 bucket_tables;
	__u32 sweep; /* the next slot in which to look for an idle bucket table */
	__u8 scratch[SCRATCH_BYTES + 8];
	struct pending_trace trace;
	struct match matches[CACHE_SLOTS] __attribute__((aligned(64)));
	struct hop_entry hops[CACHE_SLOTS];
};

_Static_assert(sizeof(struct cpu_state) % 64 == 0, "whole cache lines");

/* What a Packet Too Big has taught about the tunnel of one pair of inner addresses. */
struct path_mtu {
	struct addr source, destination;
	__u32 until; /* in jiffies; it holds for less than PATH_MTU_SECONDS before that */
	__u32 mtu;   /* the largest inner packet, or 0 */
};

#define PATH_MTU_SECONDS 600 /* RFC 8201, 4 */
#define PATH_MTU_SLOTS 200
#define PATH_MTU_PAGES 16 /* of one tenant */

/* One page. A pair has one slot, and can take it only from another pair of its tenant. */
struct path_mtus {
	struct path_mtu slots[PATH_MTU_SLOTS];
};

_Static_assert(sizeof(struct path_mtus) <= sizeof(struct bucket_table),
	       "it starts as `no_buckets`");

/* An address to which the node's own NAT has turned packets that were then steered. */
struct nat_target {
	struct addr addr;
	__u32 table;
	__u32 family;
};

#define VERIFIED_SETS 1024
#define VERIFIED_WAYS 8

/* Shared by all CPUs, and written only off the fast path. */
struct shared_state {
	__u64 path_mtu_until; /* in jiffies: no entry of path_mtus is valid after this */
	__u64 nat_until;      /* in jiffies: the same for the map of NAT targets */
	__u8 unused[48];
	struct census_state census;
	struct trace_state trace;
	/*
	 * A neighbour's id in the upper 32 bits. In the lower, the jiffy in which it last got a
	 * packet through the kernel's neighbour code.
	 */
	__u64 verified[VERIFIED_SETS][VERIFIED_WAYS];
	struct bucket_table no_buckets; /* all zeros, for a new table to copy */
};
