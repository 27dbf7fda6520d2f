/* The TCP segment in a captured IPv4 or IPv6 packet. Pure. */
#pragma once

#include "addr.h"
#include "capture/link.h"

enum tcp_flag {
	TCP_SYN = 0x02,
	TCP_PSH = 0x08,
	TCP_ACK = 0x10,
};

#define TCP_HEADER_BYTES 20

/* One direction of a connection. It has no padding, so it can be a key. */
struct tcp_flow {
	struct addr source, destination;
	__u16 source_port, destination_port;
	__u32 family; /* enum family */
};

struct tcp_segment {
	struct tcp_flow flow;
	__u32 sequence, acknowledged;
	__u8 flags; /* enum tcp_flag */
	const __u8 *bytes;
	size_t length;
	size_t missing; /* what the capture cut off after them */
};

static inline struct tcp_flow tcp_reverse(const struct tcp_flow *flow)
{
	return (struct tcp_flow){ flow->destination, flow->source, flow->destination_port,
				  flow->source_port, flow->family };
}

/* False for all but unfragmented TCP. Checksums are ignored, since offloads leave them wrong. */
bool tcp_parse(const struct link_payload *payload, struct tcp_segment *out);
