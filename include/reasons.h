/* The one list of drop reasons. Names are an interface and numbers index stored counters: append
 * only. */
#pragma once

#include "base.h"
#include "wire.h"

/* X(symbol, name, ICMPv6 type or 0, ICMPv6 code, meaning) */
#define REASONS(X)                                                                                 \
	X(TRUNCATED, "truncated", 0, 0, "the packet ends before its headers say it does")          \
	X(BAD_IP_HEADER, "bad-ip-header", 0, 0, "wrong IP version, header length or checksum")     \
	X(HEADER_CHAIN, "header-chain", 0, 0, "too many extension headers, or one out of place")   \
	X(HOP_LIMIT, "hop-limit", ICMP6_TIME_EXCEEDED, 0, "the hop limit or TTL ran out")          \
	X(BAD_SRH, "bad-srh", ICMP6_PARAMETER_PROBLEM, 0,                                          \
	  "Last Entry or Segments Left lies outside the list")                                     \
	X(ROUTING_TYPE, "routing-type", ICMP6_PARAMETER_PROBLEM, 0,                                \
	  "a routing header that this SID does not process")                                       \
	X(SEGMENTS_LEFT, "segments-left", ICMP6_PARAMETER_PROBLEM, 0,                              \
	  "a decapsulating SID was not the last segment")                                          \
	X(UPPER_LAYER, "upper-layer", ICMP6_PARAMETER_PROBLEM, 4,                                  \
	  "the last SID does not accept this payload")                                             \
	X(PORT_UNREACHABLE, "port-unreachable", ICMP6_UNREACHABLE, 4,                              \
	  "UDP to a SID or a tenant's gateway, as traceroute sends")                               \
	X(OUTER_FRAGMENT, "outer-fragment", 0, 0, "a fragment addressed to a last SID")            \
	X(BAD_ADDRESS, "bad-address", 0, 0, "a source or destination that no router forwards")     \
	X(NO_ROUTE, "no-route", ICMP6_UNREACHABLE, 0, "the kernel's table has no usable route")    \
	X(BLACKHOLE, "blackhole", 0, 0, "the kernel's route is a blackhole")                       \
	X(FORWARDING_OFF, "forwarding-off", 0, 0, "the kernel's forwarding is switched off")       \
	X(NO_DEVICE, "no-device", 0, 0, "the SID's oif does not exist")                            \
	X(TOO_BIG, "too-big", ICMP6_TOO_BIG, 0, "larger than the next link or the path takes")     \
	X(ECN, "ecn", 0, 0, "congestion was marked on a packet that cannot carry the mark")        \
	X(EDGE_FILTER, "edge-filter", 0, 0, "an edge device received a packet for a SID or block") \
	X(LOCAL_LOOP, "local-loop", 0, 0, "too many consecutive SIDs on this node")                \
	X(NO_PATH, "no-path", 0, 0, "the policy has no usable path")                               \
	X(RESIZE_FAILED, "resize-failed", 0, 0, "the kernel refused to resize the packet")         \
	X(PSID_MISPLACED, "psid-misplaced", ICMP6_PARAMETER_PROBLEM, 0,                            \
	  "the Path Segment would become the destination")                                         \
	X(BAD_CRH, "bad-crh", ICMP6_PARAMETER_PROBLEM, 6, "the CRH is shorter than Segments Left") \
	X(CRH_UNKNOWN, "crh-unknown", ICMP6_PARAMETER_PROBLEM, 0,                                  \
	  "the CRH ID is not in the crh table")                                                    \
	X(VPN_OPTION_UNKNOWN, "vpn-option-unknown", 0, 0,                                          \
	  "the VPN option's ID is not in the vpn-option table")                                    \
	X(CONTEXT_UNKNOWN, "context-unknown", 0, 0, "the VLSID is not a SID of its context")       \
	X(OUTSIDE_DOMAIN, "outside-domain", 0, 0,                                                  \
	  "the source of a packet for a SID is not in `domain`")                                   \
	X(TENANT_BORDER, "tenant-border", 0, 0,                                                    \
	  "a customer's packet for this node would have had an effect outside its tenant")         \
	X(UNALLOCATED, "unallocated", ICMP6_UNREACHABLE, 0,                                        \
	  "in a locator of this node, but none of its SIDs")                                       \
	X(NO_RULES, "no-rules", 0, 0,                                                              \
	  "the routing rules that lead to a table were removed; run `reload`")

enum reason {
	REASON_NONE,
#define X(symbol, name, type, code, meaning) REASON_##symbol,
	REASONS(X)
#undef X
	REASON_COUNT,
};

/* What is counted besides drops. Append only. X(symbol, name, meaning) */
#define EVENTS(X)                                                                                 \
	X(XDP_FORWARDED, "xdp-forwarded", "packets that XDP sent on")                             \
	X(TC_FORWARDED, "tc-forwarded", "packets that tc sent on")                                \
	X(HANDED_ON, "handed-on", "packets that XDP left to tc")                                  \
	X(DELIVERED, "delivered", "packets given to this node's stack after SRv6 processing")     \
	X(VIA_NEIGHBOR, "via-neighbor", "packets sent through the kernel's neighbour resolution") \
	X(MATCH_MISSES, "match-misses", "lookups in the SID and route maps")                      \
	X(NEXT_HOP_MISSES, "next-hop-misses", "lookups in the kernel's routing tables")           \
	X(ICMP_SENT, "icmp-sent", "ICMP errors and echo replies made")                            \
	X(ICMP_LIMITED, "icmp-limited", "ICMP messages held back by the rate limit")              \
	X(FRAGMENTED, "fragmented", "IPv4 packets that were fragmented")                          \
	X(PATH_MTU_LEARNED, "path-mtu-learned", "Packet Too Big messages taken in for a tunnel")  \
	X(SLOW_PATH, "slow-path", "forwarded packets that did not take the fast path")            \
	X(SEGMENTED, "segmented",                                                                 \
	  "large packets of another tunnel that the kernel segmented for us")

enum stats_event {
#define X(symbol, name, meaning) EVENT_##symbol,
	EVENTS(X)
#undef X
	EVENT_COUNT,
};
