/* What `trace` asks of the programs, and what they tell it. control.trace_until switches it on. */
#pragma once

#include "layout.h"

#define TRACE_SNAP_BYTES 2048

/* What a packet must have for its event to be sent. */
enum trace_condition {
	TRACE_IF_SID = 1 << 0,
	TRACE_IF_PSID = 1 << 1,
	TRACE_IF_DROPPED = 1 << 2,
};

struct trace_filter {
	struct addr sid, psid;
	__u32 sid_counter; /* finds the SID where the loader has taken its step; or 0 */
	__u8 conditions;   /* enum trace_condition */
	__u8 captures;	   /* events bring their packet */
	__u8 unused[2];
};

struct trace_state {
	struct trace_filter filter;
	__u64 missed; /* events for which the ring had no room */
};

enum trace_hook {
	TRACE_XDP,
	TRACE_TC,
	TRACE_EGRESS,
};

enum trace_verdict {
	TRACE_FORWARDED,
	TRACE_DELIVERED,
	TRACE_DROPPED,
	TRACE_ANSWERED,
	TRACE_CONSUMED,
};

enum trace_flag {
	TRACE_HAS_SID = 1 << 0,
	TRACE_HAS_PSID = 1 << 1,
	TRACE_STEERED = 1 << 2,
	TRACE_ICMP_SENT = 1 << 3,
};

/* The outermost headers of a packet. */
struct trace_headers {
	struct addr da;
	__u8 family; /* enum family; FAMILY_LAYER2 where there is no DA */
	__u8 has_sl;
	__u8 sl;
	__u8 unused[5];
};

/* One packet's way through this node. The ring holds `captured` bytes of the packet after it. */
struct trace_event {
	__u64 time; /* CLOCK_MONOTONIC, in nanoseconds */
	struct trace_headers before, after;
	struct addr sid, psid; /* the first of each */
	__u32 ifindex;
	__u32 egress;	    /* or 0 */
	__u32 path_counter; /* of the first path that it was steered into, or 0 */
	__u32 length;	    /* of the frame as it arrived */
	__u32 captured;
	__u32 vlan_tag; /* one that the device took out of the frame, or 0 */
	__u8 hook;	/* enum trace_hook */
	__u8 verdict;	/* enum trace_verdict */
	__u8 reason;	/* enum reason */
	__u8 flags;	/* enum trace_flag */
	__u8 action;	/* of `sid` */
	__u8 unused[3];
};

/* The event in the making, valid while pkt.traced is set. */
struct pending_trace {
	struct trace_filter filter; /* each condition is struck out as the packet meets it */
	__u8 header[IP6_BYTES];	    /* one at a time, as the packet is read */
	struct trace_event event;
	__u8 packet[TRACE_SNAP_BYTES];
};
