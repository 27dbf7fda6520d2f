/* A whole IPv6 packet around a UDP payload. */
#pragma once

#include <stddef.h>

#include "encode/probe.h"

#define UDP_HEADER_BYTES 8
#define UDP_MAX_OVERHEAD (IP6_BYTES + MAX_HEADER_BYTES + UDP_HEADER_BYTES)
/* RFC 7881, 5.1 and 6.1; a STAMP reflector reports what is left of it. */
#define PROBE_HOP_LIMIT 255

struct udp_message {
	struct addr source;
	__u16 source_port, destination_port;
	const void *payload;
	size_t bytes;
};

/* Returns the length of @packet, which needs room for the payload and UDP_MAX_OVERHEAD. */
size_t udp_build(const struct udp_message *message, const struct probe_route *route, __u8 *packet);
