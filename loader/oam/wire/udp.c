#include "oam/wire/udp.h"

#include <string.h>

#include "wire/checksum.h"

static __u32 sum_address(struct addr address)
{
	__u32 sum = 0;

	for (int shift = 0; shift < 64; shift += 16)
		sum += (__u16)(address.hi >> shift) + (__u16)(address.lo >> shift);
	return sum;
}

/* Over the final destination (RFC 8200, 8.1). Zero is sent as all ones. */
static __u16 checksum(struct addr source, struct addr destination, const __u8 *udp, size_t bytes)
{
	__u32 sum = sum_address(source) + sum_address(destination) + bytes + PROTO_UDP +
		    sum_words(udp, bytes);

	sum = sum_fold(sum);
	return sum == 0xffff ? sum : ~sum;
}

size_t udp_build(const struct udp_message *message, const struct probe_route *route, __u8 *packet)
{
	size_t udp_bytes = UDP_HEADER_BYTES + message->bytes;
	__u8 *udp = packet + IP6_BYTES + route->header_bytes;

	store32(packet, 6U << 28);
	store16(packet + IP6_LENGTH, route->header_bytes + udp_bytes);
	packet[IP6_NEXT] = route->header_bytes ? PROTO_ROUTING : PROTO_UDP;
	packet[IP6_HOP_LIMIT] = PROBE_HOP_LIMIT;
	addr_store(packet + IP6_SOURCE, message->source);
	addr_store(packet + IP6_DESTINATION, route->da);
	memcpy(packet + IP6_BYTES, route->header, route->header_bytes);

	store16(udp, message->source_port);
	store16(udp + 2, message->destination_port);
	store16(udp + 4, udp_bytes);
	store16(udp + 6, 0);
	memcpy(udp + UDP_HEADER_BYTES, message->payload, message->bytes);
	store16(udp + 6, checksum(message->source, route->endpoint, udp, udp_bytes));
	return IP6_BYTES + route->header_bytes + udp_bytes;
}
