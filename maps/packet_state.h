/* What the programs know of the packet in hand. A CPU holds one packet at a time. */
#pragma once

#include "layout.h"

enum stage {
	STAGE_ARRIVED, /* as it came from a device */
	STAGE_LOCAL,   /* a step of ours addressed it to this node */
	STAGE_OWN,     /* this node's own traffic, about to leave */
	STAGE_ANSWER,  /* an ICMP message or a probe of ours */
};

enum pkt_flag {
	PKT_EGRESS = 1 << 0,  /* on the egress hook */
	PKT_REFLECT = 1 << 1, /* an error goes back the way the packet came */
	PKT_DECAPSULATED = 1 << 2,
	PKT_SILENT = 1 << 3, /* no ICMP error: it is a frame, or itself an answer */
	PKT_PSID_SEEN = 1 << 4,
	PKT_RESTORABLE = 1 << 5, /* `arrived` undoes every step so far */
	PKT_CHANGED = 1 << 6,
	PKT_STEERED = 1 << 7, /* its outermost headers are this node's own */
};

/* Where a walk along the extension headers stopped. Offsets count from the IPv6 header. */
struct chain {
	__u16 at;
	__u16 link; /* the Next Header field that names it */
	__u8 protocol;
	__u8 previous; /* the protocol of the header that holds `link` */
};

struct packet_state {
	__u32 ifindex;
	/* Zeroed for each packet, down to `table`. */
	__u8 stage;	    /* enum stage */
	__u8 flags;	    /* enum pkt_flag */
	__u16 routing_from; /* routing headers before this offset are finished */
	__u32 context;	    /* of the next SID lookup */
	__u32 psid_counter;
	__u8 segments; /* local SIDs executed so far */
	__u8 traced;
	__u8 keeps_ports; /* a fragment that this node made, of a packet that had `ports` */
	__u8 unused;

	/* What one part of the logic leaves for the next. */
	__u32 table;
	arena_ref adjacency;
	arena_ref encap;
	__u32 counter;			/* of the SID that is not yet counted */
	__u32 length;			/* of the IP packet as that SID got it */
	__u32 info;			/* the pointer or MTU of an ICMP error */
	__u32 egress;			/* the device that a decapsulated packet was bound for */
	__u32 psid_packets, psid_bytes; /* what psid_counter is to grow by */
	__u16 inner_at;
	__u8 family;
	__u8 device_flags;
	struct chain routing; /* the routing header; `at` is 0 where there is none */
	struct chain chain;
	struct route_value rules; /* the selectors being searched */
	__u32 ports;
	__u32 slot; /* of the SID in the match cache */
	/* XDP counts a SID that led to another local one only when it keeps the packet. */
	struct {
		__u32 counter, length;
	} first_sid;
	struct {
		struct addr da;
		__u16 routing_at;
		__u8 hop_limit, sl;
	} arrived;
};

enum flow_kind {
	FLOW_IP6, /* may be bound for a local SID */
	FLOW_IP4,
	FLOW_TENANT6, /* may not */
	FLOW_ADJACENCY,
};

/* Everything that the kernel's choice of a next hop can depend on. */
struct flow {
	struct addr da, sa;
	__u32 class_and_label;
	__u32 ports;
	__u32 ifindex; /* of the device that the packet came from */
	__u32 table;   /* with FLOW_ADJACENCY, the arena_ref */
	__u8 protocol;
	__u8 kind;	/* enum flow_kind */
	bool from_node; /* its header is this node's, so routing rules see `iif lo` */
};
