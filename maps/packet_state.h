/*
 * What the slow path knows of the packet in hand. A CPU holds one packet at a time. It is in a map,
 * since a subprogram has only five arguments and the stack is small.
 *
 * Each subprogram's comment names the fields of `pkt` that it reads and writes, leaving out the
 * subprograms that it calls. Any may use ifindex, stage, flags, tenant and traced, so those are not
 * named.
 */
#pragma once

#include "layout.h"

enum stage {
	STAGE_ARRIVED, /* as it came from a device */
	STAGE_LOCAL,   /* a step of ours addressed it to this node */
	STAGE_OWN,     /* this node's own traffic, about to leave */
	/*
	 * From here on a packet is steered by the routes of pkt.table, whichever device it is on.
	 */
	STAGE_ANSWER,	  /* an ICMP message or a probe of ours */
	STAGE_HUB,	  /* decapsulated, and the kernel's table has no way for it */
	STAGE_TRANSLATED, /* forwarded by the kernel, whose NAT may have changed it */
};

enum pkt_flag {
	PKT_EGRESS = 1 << 0,  /* on the egress hook */
	PKT_REFLECT = 1 << 1, /* an error goes back the way the packet came */
	PKT_DECAPSULATED = 1 << 2,
	PKT_SILENT = 1 << 3, /* no ICMP error: it is a frame, or itself an answer */
	PKT_PSID_SEEN = 1 << 4,
	PKT_RESTORABLE = 1 << 5, /* `arrived` undoes every step so far */
	PKT_CHANGED = 1 << 6,
	PKT_STEERED = 1 << 7,	/* its outermost headers are this node's own */
	PKT_SEGMENTED = 1 << 8, /* the kernel has been asked to segment it once */
};

/* Where a walk along the extension headers stopped. Offsets count from the IPv6 header. */
struct chain {
	__u16 at;
	__u16 link; /* the Next Header field that names it */
	__u8 protocol;
	__u8 previous; /* the protocol of the header that holds `link` */
};

/* The headers of a GSO packet. Offsets count from the frame's start. */
struct gso_headers {
	__u16 transport_at;
	__u16 network_at; /* of the innermost IP header */
	__u8 transport;	  /* the protocol at transport_at */
	__u8 network;	  /* PROTO_IP4 or PROTO_IP6 */
};

/* A packet that a customer sends to this node itself. Offsets count from the frame's start. */
struct gateway_packet {
	struct addr sa, da;
	__u32 device; /* on which the node has `da` */
	__u16 at;     /* of the header that `protocol` names */
	__u8 family;
	__u8 protocol;
	bool has_options; /* or extension headers */
	bool is_fragment;
	bool is_group; /* `da` is not this node's alone */
};

struct packet_state {
	__u32 ifindex;
	/* Zeroed for each packet, down to `table`. */
	__u16 flags;	    /* enum pkt_flag */
	__u16 routing_from; /* routing headers before this offset are finished */
	__u32 context;	    /* of the next SID lookup */
	__u32 psid_counter; /* of its Path Segment, if this node knows that */
	__u32 tenant;	    /* whose packet it is, and so whose budget an ICMP error takes */
	__u8 stage;	    /* enum stage */
	__u8 segments;	    /* local SIDs executed so far */
	bool traced;
	bool keeps_ports; /* a fragment that this node made, of a packet that had `ports` */

	/* The rest holds whatever the last packet left, until a subprogram writes it. */

	/* How to forward or steer the IP packet at inner_at. */
	__u32 table;
	arena_ref adjacency; /* in place of `table`, or 0 */
	arena_ref encap;     /* a struct encap or path_group */
	__u16 inner_at;
	__u8 family;
	__u32 egress; /* the device that it was bound for */
	__u32 ports;

	/* The outermost IPv6 packet, as the current SID got it. */
	__u32 length;
	__u32 slot;	      /* of its destination in the match cache */
	__u32 counter;	      /* of that SID, until it is counted */
	struct chain routing; /* the routing header; `at` is 0 where there is none */
	struct chain chain;
	__u32 psid_packets, psid_bytes; /* what psid_counter is to grow by */
	/* XDP counts a SID that led to another local one only when it keeps the packet. */
	struct {
		__u32 counter, length;
	} first_sid;
	/* What the steps of local SIDs have overwritten. */
	struct {
		struct addr da;
		__u16 routing_at;
		__u8 hop_limit, sl;
	} arrived;

	/* For an ICMP error. */
	__u32 mtu;     /* with REASON_TOO_BIG and VERDICT_FRAGMENT: the most that fits */
	__u32 pointer; /* of a Parameter Problem */
	struct {
		struct addr source, destination;
	} answer;

	/* Loops keep their place here, where the verifier does not follow each value apart. */
	struct gso_headers gso;
	struct gateway_packet gateway;
	struct route_value rules; /* the selectors being searched */
	__u32 vpn_option_at;
	struct {
		__u16 next_at;
		__u8 type;
	} ip4_option;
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
