/* Reading IP headers and the IPv6 header chain. Offsets count from the outer IP header. */
#pragma once

#include "lib/frame.h"

#define MAX_EXTENSION_HEADERS 8

/* An IP packet that is forwarded or steered. */
struct ip_packet {
	struct addr sa, da;
	__u32 length;
	__u32 label;
	__u32 ports; /* 0 for every fragment, so that a datagram stays together */
	__u8 traffic_class;
	__u8 hop_limit;
	__u8 protocol;
	bool may_fragment;
};

INLINE __u16 checksum_fold(__u64 sum)
{
	sum = (sum & 0xffffffff) + (sum >> 32);
	sum = (sum & 0xffff) + (sum >> 16);
	sum = (sum & 0xffff) + (sum >> 16);
	return (sum & 0xffff) + (sum >> 16);
}

INLINE __u64 ip4_header_sum(const __u8 *ip4)
{
	const wire32 *words = (const wire32 *)ip4;

	return (__u64)words[0] + words[1] + words[2] + words[3] + words[4];
}

INLINE __u32 ip4_header_bytes(const __u8 *ip4)
{
	return (ip4[0] & 0xf) * 4;
}

INLINE bool ip4_is_fragment(const __u8 *ip4)
{
	return load16(ip4 + IP4_FRAGMENT) & (IP4_MF | IP4_OFFSET_MASK);
}

/* A GSO packet of more than 64 KiB has a zero length field. */
INLINE __u32 ip6_length(hook_context *ctx, const __u8 *ip6, __u32 at)
{
	__u32 payload = load16(ip6 + IP6_LENGTH);

	if (unlikely(!payload && hook_segment_size(ctx)))
		return hook_length(ctx) - ETHER_BYTES - at;
	return IP6_BYTES + payload;
}

INLINE void ip6_set_length(__u8 *ip6, __u32 length)
{
	store16(ip6 + IP6_LENGTH, length - IP6_BYTES > 0xffff ? 0 : length - IP6_BYTES);
}

INLINE __u8 ip6_traffic_class(const __u8 *ip6)
{
	return load16(ip6) >> 4;
}

INLINE __u8 protocol_of_family(__u8 family)
{
	return family == FAMILY_IP4 ? PROTO_IP4 : PROTO_IP6;
}

INLINE bool protocol_is_options(__u8 protocol)
{
	return protocol == PROTO_HOP_OPTIONS || protocol == PROTO_DESTINATION_OPTIONS;
}

INLINE int parse_ports(hook_context *ctx, __u32 at, __u32 header_bytes, struct ip_packet *ip)
{
	const __u8 *ports;

	if (!protocol_has_ports(ip->protocol) || header_bytes + 4 > ip->length)
		return 0;
	ports = frame_at(ctx, ETHER_BYTES + at + header_bytes, 4);
	if (unlikely(!ports))
		return REASON_TRUNCATED;
	ip->ports = load32(ports);
	return 0;
}

/* The folded sum of an IPv4 header's options, or -1. */
SUBPROG(ip4_options_sum)(hook_context *ctx, __u32 at, __u32 header_bytes)
{
	__u32 options[10] = { 0 };
	__u64 bytes = header_bytes - IP4_BYTES;
	__u64 sum = 0;

	if (!size_fits(&bytes, sizeof(options)) ||
	    hook_load(ctx, ETHER_BYTES + at + IP4_BYTES, options, bytes))
		return -1;
	for (__u32 i = 0; i < ARRAY_SIZE(options); i++)
		sum += options[i];
	return checksum_fold(sum);
}

INLINE int parse_ip4(hook_context *ctx, __u32 at, struct ip_packet *ip)
{
	const __u8 *ip4 = frame_at(ctx, ETHER_BYTES + at, IP4_BYTES);
	__u32 header_bytes, fragment;
	__u64 sum;

	if (unlikely(!ip4))
		return REASON_TRUNCATED;
	header_bytes = ip4_header_bytes(ip4);
	fragment = load16(ip4 + IP4_FRAGMENT);
	*ip = (struct ip_packet){
		.sa = addr_from_ipv4(load32(ip4 + IP4_SOURCE)),
		.da = addr_from_ipv4(load32(ip4 + IP4_DESTINATION)),
		.length = load16(ip4 + IP4_LENGTH),
		.traffic_class = ip4[IP4_TOS],
		.hop_limit = ip4[IP4_TTL],
		.protocol = ip4[IP4_PROTOCOL],
		.may_fragment = !(fragment & IP4_DF),
	};
	if (unlikely(!ip->length && hook_segment_size(ctx)))
		ip->length = hook_length(ctx) - ETHER_BYTES - at;
	if (unlikely(ip4[0] >> 4 != 4 || header_bytes < IP4_BYTES || ip->length < header_bytes))
		return REASON_BAD_IP_HEADER;
	sum = ip4_header_sum(ip4);
	if (unlikely(header_bytes > IP4_BYTES)) {
		int options = HOOKED(ip4_options_sum)(ctx, at, header_bytes);

		if (options < 0)
			return REASON_TRUNCATED;
		sum += options;
	}
	if (unlikely(checksum_fold(sum) != 0xffff))
		return REASON_BAD_IP_HEADER;
	return fragment & (IP4_MF | IP4_OFFSET_MASK) ? 0 : parse_ports(ctx, at, header_bytes, ip);
}

INLINE int parse_ip6(hook_context *ctx, __u32 at, struct ip_packet *ip)
{
	const __u8 *ip6 = frame_at(ctx, ETHER_BYTES + at, IP6_BYTES);

	if (unlikely(!ip6))
		return REASON_TRUNCATED;
	if (unlikely(ip6[0] >> 4 != 6))
		return REASON_BAD_IP_HEADER;
	*ip = (struct ip_packet){
		.sa = addr_load(ip6 + IP6_SOURCE),
		.da = addr_load(ip6 + IP6_DESTINATION),
		.length = ip6_length(ctx, ip6, at),
		.label = load32(ip6) & IP6_LABEL_MASK,
		.traffic_class = ip6_traffic_class(ip6),
		.hop_limit = ip6[IP6_HOP_LIMIT],
		.protocol = ip6[IP6_NEXT],
	};
	return parse_ports(ctx, at, IP6_BYTES, ip);
}

INLINE int parse_ip(hook_context *ctx, __u8 family, __u32 at, struct ip_packet *ip)
{
	int verdict = family == FAMILY_IP4 ? parse_ip4(ctx, at, ip) : parse_ip6(ctx, at, ip);

	if (unlikely(verdict))
		return verdict;
	return likely(hook_holds(ctx, ETHER_BYTES + at + ip->length)) ? 0 : REASON_TRUNCATED;
}

/* Changes one 16-bit word of an IPv4 header, and its checksum (RFC 1624). */
INLINE void ip4_replace(__u8 *ip4, __u32 offset, __u16 value)
{
	__u64 sum =
		(__u64)(__u16)~load16(ip4 + IP4_CHECKSUM) + (__u16)~load16(ip4 + offset) + value;

	store16(ip4 + offset, value);
	store16(ip4 + IP4_CHECKSUM, ~checksum_fold(sum));
}

INLINE int ip_lower_hop_limit(hook_context *ctx, __u8 family, __u32 at)
{
	__u8 *ip = frame_at(ctx, ETHER_BYTES + at, IP4_BYTES);

	if (unlikely(!ip))
		return REASON_RESIZE_FAILED;
	if (family == FAMILY_IP4)
		ip4_replace(ip, IP4_TTL, load16(ip + IP4_TTL) - 0x100);
	else
		ip[IP6_HOP_LIMIT]--;
	return 0;
}

/*
 * Walks to the upper layer, or to the first routing header at or after offset @from, within
 * pkt.length. The result is in pkt.chain.
 * pkt: reads length; writes chain.
 */
SUBPROG(walk_chain)(hook_context *ctx, struct cpu_state *cpu, __u32 from)
{
	const __u8 *ip6 = frame_ip6(ctx);
	struct chain *chain;

	if (!cpu || !ip6)
		return REASON_TRUNCATED;
	chain = &cpu->pkt.chain;
	*chain = (struct chain){ IP6_BYTES, IP6_NEXT, ip6[IP6_NEXT], PROTO_IP6 };
	for (int i = 0; i <= MAX_EXTENSION_HEADERS; i++) {
		const __u8 *header;
		__u32 next_at;

		/*
		 * Reload the position from the map, so that the verifier forgets its value and need
		 * not check every possible chain of headers.
		 */
		__asm__ volatile("" ::: "memory");
		if (chain->protocol == PROTO_HOP_OPTIONS && i)
			return REASON_HEADER_CHAIN;
		if (chain->protocol == PROTO_ROUTING && chain->at >= from)
			return 0;
		if (chain->protocol != PROTO_ROUTING && !protocol_is_options(chain->protocol))
			return 0;
		header = frame_at(ctx, ETHER_BYTES + chain->at, 8);
		if (!header)
			return REASON_TRUNCATED;
		next_at = chain->at + EXTENSION_BYTES(header[RH_LENGTH]);
		if (next_at > cpu->pkt.length)
			return REASON_TRUNCATED;
		*chain = (struct chain){ next_at, chain->at, header[RH_NEXT], chain->protocol };
	}
	return REASON_HEADER_CHAIN;
}

#define PAST_EVERY_HEADER 0xffff

/*
 * Removes the routing header that pkt.routing describes, from a packet of pkt.length bytes.
 * pkt: reads length and routing.
 */
SUBPROG(pop_routing)(hook_context *ctx, struct cpu_state *cpu)
{
	__u8 *at, next;
	__u32 bytes;
	int verdict;

	if (!cpu)
		return REASON_RESIZE_FAILED;
	at = frame_at(ctx, ETHER_BYTES + cpu->pkt.routing.at, 8);
	if (!at)
		return REASON_TRUNCATED;
	next = at[RH_NEXT];
	bytes = EXTENSION_BYTES(at[RH_LENGTH]);
	verdict = hook_splice(ctx, cpu, cpu->pkt.routing.at, -(int)bytes);
	if (verdict)
		return verdict;
	at = frame_ip6(ctx);
	if (!at)
		return REASON_RESIZE_FAILED;
	ip6_set_length(at, cpu->pkt.length - bytes);
	at = frame_at(ctx, ETHER_BYTES + cpu->pkt.routing.link, 1);
	if (!at)
		return REASON_RESIZE_FAILED;
	*at = next;
	cpu->pkt.flags = (cpu->pkt.flags & ~PKT_RESTORABLE) | PKT_CHANGED;
	return 0;
}
