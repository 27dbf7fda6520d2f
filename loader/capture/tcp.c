#include "capture/tcp.h"

#include <sys/param.h>

#include "capture/ip6.h"
#include "layout.h"
#include "wire.h"
#include "wire/cursor.h"

/* Leaves out the frame's padding. A large GSO packet states no length. */
static struct cursor packet_of(const struct link_payload *payload, size_t stated,
			       struct tcp_segment *segment)
{
	size_t length = stated ? MIN(stated, payload->length) : payload->length;

	segment->missing = stated > length ? stated - length : 0;
	return cursor_of(payload->bytes, length);
}

static bool enter_ipv4(const struct link_payload *payload, struct tcp_segment *segment,
		       struct cursor *rest)
{
	const __u8 *ip = payload->bytes;

	if (payload->length < IP4_BYTES || ip[0] >> 4 != 4 || ip[IP4_PROTOCOL] != PROTO_TCP ||
	    (load16(ip + IP4_FRAGMENT) & (IP4_MF | IP4_OFFSET_MASK)))
		return false;
	segment->flow.family = FAMILY_IP4;
	segment->flow.source = addr_from_ipv4(load32(ip + IP4_SOURCE));
	segment->flow.destination = addr_from_ipv4(load32(ip + IP4_DESTINATION));
	*rest = packet_of(payload, load16(ip + IP4_LENGTH), segment);
	cursor_skip(rest, MAX((ip[0] & 0xf) * 4, IP4_BYTES));
	return true;
}

static bool enter_ipv6(const struct link_payload *payload, struct tcp_segment *segment,
		       struct cursor *rest)
{
	const __u8 *ip = payload->bytes;
	size_t stated;
	__u8 next;

	if (payload->length < IP6_BYTES || ip[0] >> 4 != 6)
		return false;
	segment->flow.family = FAMILY_IP6;
	segment->flow.source = addr_load(ip + IP6_SOURCE);
	segment->flow.destination = addr_load(ip + IP6_DESTINATION);
	stated = load16(ip + IP6_LENGTH);
	*rest = packet_of(payload, stated ? IP6_BYTES + stated : 0, segment);
	cursor_skip(rest, IP6_BYTES);
	for (next = ip[IP6_NEXT]; !rest->failed && ip6_is_extension(next);) {
		__u8 units;

		next = take_u8(rest);
		units = take_u8(rest);
		cursor_skip(rest, EXTENSION_BYTES(units) - 2);
	}
	return next == PROTO_TCP;
}

bool tcp_parse(const struct link_payload *payload, struct tcp_segment *out)
{
	struct tcp_segment segment = { 0 };
	struct cursor rest, header;
	size_t header_bytes;

	if (!(payload->protocol == ETHERTYPE_IP4 && enter_ipv4(payload, &segment, &rest)) &&
	    !(payload->protocol == ETHERTYPE_IP6 && enter_ipv6(payload, &segment, &rest)))
		return false;
	header = rest;
	segment.flow.source_port = take_u16(&header);
	segment.flow.destination_port = take_u16(&header);
	segment.sequence = take_u32(&header);
	segment.acknowledged = take_u32(&header);
	header_bytes = (take_u8(&header) >> 4) * 4;
	segment.flags = take_u8(&header);
	cursor_skip(&rest, header_bytes);
	if (rest.failed || header_bytes < TCP_HEADER_BYTES)
		return false;
	segment.bytes = rest.at;
	segment.length = rest.left;
	*out = segment;
	return true;
}
