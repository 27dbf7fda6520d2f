/* What the parts of the fast path have in common. */
#pragma once

#include "lookup/next_hop.h"

/*
 * A cheap range test. It refuses every unroutable or link-local source, and also a few valid ones,
 * which then take the slow path.
 */
INLINE bool source_is_ordinary(__u8 family, struct addr source)
{
	__u64 first = source.hi >> 56;

	if (family == FAMILY_IP6)
		return source.hi - 1 < (0xfe80ULL << 48) - 1;
	return first - 1 < 0xe0 - 1 && first != 127 && source.hi >> 48 != 0xa9fe;
}

/*
 * Whether the IP header at offset @at is sound, has no options and may be forwarded. If so, it
 * fills the length, destination and class of @ip. The caller checks that the frame holds that
 * length.
 */
INLINE bool parse_ordinary(hook_context *ctx, __u8 family, __u32 at, struct ip_packet *ip)
{
	const __u8 *header =
		frame_at(ctx, ETHER_BYTES + at, family == FAMILY_IP4 ? IP4_BYTES : IP6_BYTES);

	if (unlikely(!header))
		return false;
	if (family == FAMILY_IP6) {
		*ip = (struct ip_packet){
			.da = addr_load(header + IP6_DESTINATION),
			.length = IP6_BYTES + load16(header + IP6_LENGTH),
			.traffic_class = ip6_traffic_class(header),
		};
		return likely(header[0] >> 4 == 6) && likely(header[IP6_HOP_LIMIT] > 1) &&
		       likely(ip->length > IP6_BYTES) &&
		       likely(source_is_ordinary(family, addr_load(header + IP6_SOURCE)));
	}
	*ip = (struct ip_packet){
		.da = addr_from_ipv4(load32(header + IP4_DESTINATION)),
		.length = load16(header + IP4_LENGTH),
		.traffic_class = header[IP4_TOS],
	};
	return likely(header[0] == (4 << 4 | IP4_BYTES / 4)) && likely(header[IP4_TTL] > 1) &&
	       likely(ip->length >= IP4_BYTES) &&
	       likely(checksum_fold(ip4_header_sum(header)) == 0xffff) &&
	       likely(source_is_ordinary(family, addr_from_ipv4(load32(header + IP4_SOURCE))));
}

/* Whether the IP packet at offset @at, or each of its GSO segments, fits after @growth. */
INLINE bool fast_admit(hook_context *ctx, struct cpu_state *cpu, const struct next_hop *hop,
		       __u32 at, __u32 length, __u32 growth)
{
	if (likely(hook_can_send(hop, length + growth)))
		return hook_takes_buffers(ctx, hop, ETHER_BYTES + at + length);
	return hook_segment_size(ctx) &&
	       hook_can_send(hop, HOOKED(segment_length)(ctx, cpu, ETHER_BYTES + at) + growth);
}

/* Cuts a frame's padding. Unlike hook_trim(), it needs no helper where there is none. */
INLINE int fast_trim(hook_context *ctx, __u32 bytes)
{
	if (ON_XDP && likely((__u64)(frame_end(ctx) - frame_start(ctx)) == bytes))
		return 0;
	return hook_trim(ctx, bytes);
}

/* For a failure once the packet may have changed. */
INLINE int fast_failure(struct cpu_state *cpu, int verdict)
{
	if (verdict == VERDICT_HAND_ON || verdict == VERDICT_NESTED_GSO)
		return VERDICT_AGAIN;
	count_drop(cpu, verdict);
	return VERDICT_CONSUMED;
}

INLINE int fast_send(hook_context *ctx, struct cpu_state *cpu, const struct next_hop *hop,
		     __u8 *frame)
{
	copy_macs(frame, hop->macs);
	return hook_send(ctx, cpu, hop);
}
