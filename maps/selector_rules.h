/*
 * Routes with selectors. Those of one prefix form a list in the arena, in the order of precedence.
 * gsrv6_routes names the lists in spaces of their own, so that the routes without selectors, and
 * their prefix hashes, are looked up as if there were none.
 */
#pragma once

#include "layout.h"

#define MAX_PREFIX_RULES 64
#define MAX_DSCP 63

enum selector {
	SELECTOR_FROM = 1 << 0,
	SELECTOR_PROTOCOL = 1 << 1,
	SELECTOR_SPORT = 1 << 2,
	SELECTOR_DPORT = 1 << 3,
	SELECTOR_DSCP = 1 << 4,
	SELECTOR_PORTS = SELECTOR_SPORT | SELECTOR_DPORT,
};

struct port_range {
	__u16 first, last;
};

/* What is not stated is zero. */
struct selectors {
	struct addr from;
	struct port_range sport, dport;
	__u8 stated; /* enum selector */
	__u8 from_length;
	__u8 from_family; /* enum family */
	__u8 protocol;
	__u8 dscp;
	__u8 unused[3];
};

struct selector_rule {
	struct selectors selectors;
	struct addr from_mask;
	arena_ref tunnel;
	__u32 unused;
};

/* The record ends after `count` rules. */
struct selector_list {
	__u32 count;
	__u32 unused;
	struct selector_rule rules[MAX_PREFIX_RULES];
};

_Static_assert(sizeof(struct selector_list) <= sizeof(((struct arena_chunk *)0)->slack),
	       "the verifier accepts a whole list");

INLINE __u8 selector_space(__u8 family)
{
	return FAMILY_LAYER2 + 1 + family;
}

INLINE bool protocol_has_ports(__u8 protocol)
{
	return protocol == PROTO_TCP || protocol == PROTO_UDP || protocol == PROTO_SCTP;
}

/* The IPv6 headers that selectors look past. */
INLINE bool protocol_is_extension(__u8 protocol)
{
	return protocol == PROTO_HOP_OPTIONS || protocol == PROTO_ROUTING ||
	       protocol == PROTO_FRAGMENT || protocol == PROTO_DESTINATION_OPTIONS;
}

/* A packet, as selectors see it. */
struct selector_input {
	struct addr source;
	__u32 ports;
	__u32 at, end; /* frame offsets: the header that `protocol` names, and the packet's end */
	__u8 known;    /* enum selector */
	__u8 protocol;
	__u8 dscp;
	__u8 is_fragment;
};
