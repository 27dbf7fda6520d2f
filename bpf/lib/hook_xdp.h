/* What the packet logic needs of its hook, for XDP. A resize that fails has changed nothing. */
#pragma once

#define ON_XDP 1
#define hook_context struct xdp_md

/* See xdp_fixed.bpf.c. */
#ifdef XDP_FIXED_SIZE
#define HOOK_RESIZES 0
#define HOOKED(name) fixed_##name
#define XDP_ENTRY gsrv6_xdp_fixed
#else
#define HOOK_RESIZES 1
#define HOOKED(name) xdp_##name
#define XDP_ENTRY gsrv6_xdp
#endif

#include "lib/frame.h"

#define hook_load bpf_xdp_load_bytes
#define hook_store bpf_xdp_store_bytes

/* virtio-net puts a header of its own before a frame, and drops one that leaves no room for it. */
#define DRIVER_HEADER_BYTES 32
/*
 * The smallest headroom is that of Intel's drivers, and the kernel's struct xdp_frame takes some.
 */
#define HARMLESS_GROWTH (192 - 40 - DRIVER_HEADER_BYTES)

/* Whether the frame alone says what to do with it. */
INLINE bool hook_is_plain(hook_context *ctx __attribute__((unused)))
{
	return true;
}

INLINE __u32 hook_ifindex(hook_context *ctx)
{
	return ctx->ingress_ifindex;
}

INLINE __u32 hook_length(hook_context *ctx)
{
	return bpf_xdp_get_buff_len(ctx);
}

INLINE bool hook_holds(hook_context *ctx, __u32 bytes)
{
	return likely(bytes <= (__u64)(frame_end(ctx) - frame_start(ctx))) ||
	       bytes <= hook_length(ctx);
}

INLINE __u32 hook_segment_size(hook_context *ctx __attribute__((unused)))
{
	return 0;
}

/* Whether the kernel knows that the TCP or UDP checksum is still to be finished. */
INLINE bool hook_checksum_is_offloaded(hook_context *ctx __attribute__((unused)))
{
	return false;
}

/* Whether the frame is addressed to the device. If its address has changed, tc still knows. */
INLINE int hook_check_recipient(hook_context *ctx __attribute__((unused)), const __u8 *frame,
				const __u8 *mac)
{
	bool ours = likely(*(const wire32 *)frame == *(const wire32 *)mac) &&
		    likely(*(const wire16 *)(frame + 4) == *(const wire16 *)(mac + 4));

	return likely(ours) ? 0 : VERDICT_HAND_ON;
}

/* Whether the frame is addressed to a group. XDP has handed such a one on before it is asked. */
INLINE bool hook_is_for_group(hook_context *ctx __attribute__((unused)))
{
	return false;
}

INLINE bool move_head(hook_context *ctx, int bytes)
{
	long failed = HOOK_RESIZES ? bpf_xdp_adjust_head(ctx, bytes) : 1;

	/*
	 * If clang knew, it would leave unset the arguments that only a resized packet needs, and
	 * the verifier refuses such a call.
	 */
	if (!HOOK_RESIZES)
		opaque(failed);
	return likely(!failed);
}

/*
 * Whether the frame can grow by @bytes and still be sent to @hop. No helper tells the headroom, so
 * this takes it and gives it back.
 */
INLINE int hook_check_headroom(hook_context *ctx, const struct next_hop *hop, __u32 bytes)
{
	if (likely(bytes <= HARMLESS_GROWTH) || (hop->device_flags & DEVICE_VETH))
		return 0;
	if (!move_head(ctx, -(int)(bytes + DRIVER_HEADER_BYTES)))
		return VERDICT_HAND_ON;
	return move_head(ctx, (int)(bytes + DRIVER_HEADER_BYTES)) ? 0 : REASON_RESIZE_FAILED;
}

/*
 * Makes room for @bytes of outer headers after the Ethernet header, which is left undefined. With
 * @refuse_nesting, a GSO packet that is in a tunnel already gets VERDICT_NESTED_GSO instead.
 */
INLINE int hook_push(hook_context *ctx, const struct next_hop *hop, __u32 bytes,
		     __u32 inner_link_bytes __attribute__((unused)),
		     bool refuse_nesting __attribute__((unused)))
{
	int verdict = hook_check_headroom(ctx, hop, bytes);

	if (unlikely(verdict))
		return verdict;
	if (!move_head(ctx, -(int)bytes))
		return VERDICT_HAND_ON;
	return frame_set_type(ctx, ETHERTYPE_IP6);
}

/* Call after writing new headers: a local TCP receiver warns about a packet that has grown. */
INLINE void hook_settle_growth(hook_context *ctx __attribute__((unused)))
{
}

/* Removes @bytes after the Ethernet header, whose addresses are left undefined. */
INLINE int hook_pull(hook_context *ctx, __u32 bytes, __u16 type)
{
	if (!move_head(ctx, (int)bytes))
		return VERDICT_HAND_ON;
	return frame_set_type(ctx, type);
}

/* Inserts (@change > 0) or removes bytes at offset @at from the IPv6 header. */
INLINE int hook_splice(hook_context *ctx, struct cpu_state *cpu __attribute__((unused)), __u32 at,
		       int change)
{
	wire64 *ip6 = (wire64 *)frame_ip6(ctx);
	__u64 header[IP6_BYTES / 8];

	if (unlikely(at != IP6_BYTES || !ip6))
		return VERDICT_HAND_ON;
	__builtin_memcpy(header, ip6, IP6_BYTES);
	if (!move_head(ctx, -change))
		return VERDICT_HAND_ON;
	ip6 = (wire64 *)frame_ip6(ctx);
	if (unlikely(!ip6))
		return REASON_RESIZE_FAILED;
	__builtin_memcpy(ip6, header, IP6_BYTES);
	return frame_set_type(ctx, ETHERTYPE_IP6);
}

/* Cuts whatever follows the first @bytes. */
INLINE int hook_trim(hook_context *ctx, __u32 bytes)
{
	int excess = (int)(hook_length(ctx) - bytes);

	if (!HOOK_RESIZES)
		return excess > 0 ? VERDICT_HAND_ON : 0;
	return unlikely(excess > 0) && bpf_xdp_adjust_tail(ctx, -excess) ? REASON_RESIZE_FAILED : 0;
}

/* XDP sees a VLAN tag only inside the frame. */
INLINE __u32 hook_take_tag(hook_context *ctx __attribute__((unused)))
{
	return 0;
}

INLINE bool hook_can_send(const struct next_hop *hop, __u32 length)
{
	return length <= hop->xdp_mtu;
}

/*
 * Whether the device of @hop takes the buffers that hold the frame's first @bytes. Other drivers
 * than veth may drop a frame of several buffers, or send only the first.
 */
INLINE bool hook_takes_buffers(hook_context *ctx, const struct next_hop *hop, __u32 bytes)
{
	return likely(hop->device_flags & DEVICE_VETH) ||
	       likely(bytes <= (__u64)(frame_end(ctx) - frame_start(ctx)));
}

/* Sends to a next hop whose MAC addresses are already in the frame. */
INLINE int hook_send(hook_context *ctx __attribute__((unused)), struct cpu_state *cpu,
		     const struct next_hop *hop)
{
	count_event(cpu, EVENT_XDP_FORWARDED);
	bpf_redirect(hop->ifindex, 0);
	return VERDICT_SENT;
}

INLINE int hook_redirect(hook_context *ctx, struct cpu_state *cpu, const struct next_hop *hop)
{
	count_event(cpu, EVENT_SLOW_PATH);
	return hook_send(ctx, cpu, hop);
}
