/* What the packet logic needs of its hook, for tc. hook_xdp.h describes each function. */
#pragma once

#define ON_XDP 0
#define HOOK_RESIZES 1
#define HOOKED(name) tc_##name
#define hook_context struct __sk_buff

#include "lib/frame.h"

#define PACKET_HOST 0
#define PACKET_OTHERHOST 3
#define EALREADY 114
#define MAX_ADJUSTMENT 0xfff /* of one bpf_skb_adjust_room */

/* skb->cb, for a packet that meets one of this node's programs again. */
enum {
	CB_MARK, /* from skb_mark() */
	CB_TOKEN,
	CB_GENERATION = CB_TOKEN, /* of a fragment: that to which CB_ADJACENCY belongs */
	CB_ETHERTYPE = CB_TOKEN,  /* of a segment, on its way through `lo` */
	CB_TABLE,
	CB_ADJACENCY,		  /* of a decapsulated packet */
	CB_PORTS = CB_ADJACENCY,  /* of any other */
	CB_DEVICE = CB_ADJACENCY, /* of such a segment */
	CB_STATE,
};

enum mark {
	MARK_FRAGMENT = 2, /* or a segment */
	MARK_DELIVERED,	   /* decapsulated and checked, and now on its tenant's device */
};

/* In place of a mark: this program has sent the packet, so the egress hook must not steer it. */
#define CB_SENT 0x67365354

/*
 * In skb->tc_index, which outlasts the kernel's forwarding: the same for what the kernel was given.
 */
#define TC_INDEX_DELIVERED 0x6736

#define hook_load bpf_skb_load_bytes

/*
 * The value of cb[CB_MARK] for @mark. Other layers leave their own data in cb, so it is random for
 * each node, which makes a false match unlikely.
 */
INLINE __u32 skb_mark(enum mark mark)
{
	struct control *control = control_get();

	return (control ? (__u32)control->seed | 0x80000000U : 0) ^ mark;
}

/* Whether the frame alone says what to do: it has no offloaded tag, and is no fragment of ours. */
INLINE bool hook_is_plain(hook_context *ctx)
{
	return !ctx->vlan_present && ctx->cb[CB_MARK] != skb_mark(MARK_FRAGMENT);
}

INLINE long hook_store(hook_context *ctx, __u32 offset, const void *from, __u32 bytes)
{
	return bpf_skb_store_bytes(ctx, offset, from, bytes, BPF_F_RECOMPUTE_CSUM);
}

INLINE __u32 hook_ifindex(hook_context *ctx)
{
	return ctx->ifindex;
}

INLINE __u32 hook_length(hook_context *ctx)
{
	return ctx->len;
}

INLINE bool hook_holds(hook_context *ctx, __u32 bytes)
{
	return bytes <= ctx->len;
}

INLINE __u32 hook_segment_size(hook_context *ctx)
{
	return ctx->gso_size;
}

/*
 * Whether the skb is CHECKSUM_PARTIAL. No helper says so, but bpf_l4_csum_replace() leaves the
 * field of such a packet alone. So try it on the first two bytes, and restore them.
 */
SUBPROG(checksum_is_offloaded)(hook_context *ctx)
{
	__u16 before, after;

	if (hook_load(ctx, 0, &before, sizeof(before)) ||
	    bpf_l4_csum_replace(ctx, 0, 0, 1, sizeof(before)) ||
	    hook_load(ctx, 0, &after, sizeof(after)))
		return false;
	bpf_skb_store_bytes(ctx, 0, &before, sizeof(before), 0);
	return before == after;
}

#define hook_checksum_is_offloaded tc_checksum_is_offloaded

INLINE int hook_check_recipient(hook_context *ctx, const __u8 *frame __attribute__((unused)),
				const __u8 *mac __attribute__((unused)))
{
	return likely(ctx->pkt_type == PACKET_HOST) ? 0 : VERDICT_NOT_OURS;
}

INLINE bool hook_is_for_group(hook_context *ctx)
{
	return ctx->pkt_type != PACKET_HOST && ctx->pkt_type != PACKET_OTHERHOST;
}

/*
 * Sets the EtherType and skb->protocol, and discards an offloaded VLAN tag. No helper sets
 * skb->protocol freely, but bpf_skb_vlan_pop() reloads it from the frame when it removes a tag
 * there. So push tags until one is in the frame, and pop them again.
 */
INLINE int hook_set_type(hook_context *ctx, __u16 type)
{
	__u16 wire = net16(type);
	__u16 stand_in = ethertype_is_vlan(type) ? net16(ETHERTYPE_IP6) : wire;
	long failed = 0;

	if (ctx->protocol != wire || ctx->vlan_present) {
		failed |= bpf_skb_store_bytes(ctx, ETHER_TYPE, &stand_in, sizeof(stand_in), 0);
		if (!ctx->vlan_present)
			failed |= bpf_skb_vlan_push(ctx, net16(ETHERTYPE_8021Q), 0);
		failed |= bpf_skb_vlan_push(ctx, net16(ETHERTYPE_8021Q), 0);
		failed |= bpf_skb_vlan_pop(ctx);
		failed |= bpf_skb_vlan_pop(ctx);
	}
	return failed ? REASON_RESIZE_FAILED : frame_set_type(ctx, type);
}

INLINE bool skb_is_ip(hook_context *ctx)
{
	return ctx->protocol == net16(ETHERTYPE_IP6) || ctx->protocol == net16(ETHERTYPE_IP4);
}

INLINE long skb_adjust(hook_context *ctx, int change, __u64 flags)
{
	return bpf_skb_adjust_room(ctx, change, BPF_ADJ_ROOM_MAC, BPF_F_ADJ_ROOM_FIXED_GSO | flags);
}

/*
 * GSO and checksum offload need skb->encapsulation, which the ENCAP flags set. But no helper clears
 * it, it survives a veth, and bpf_skb_change_tail() refuses such a packet. So it is set only for a
 * GSO packet, or one that leaves by another device than a veth.
 */
INLINE int hook_push(hook_context *ctx, const struct next_hop *hop, __u32 bytes,
		     __u32 inner_link_bytes, bool refuse_nesting)
{
	__u64 tunnel = BPF_F_ADJ_ROOM_ENCAP_L3_IPV6;

	if (inner_link_bytes) {
		tunnel |= BPF_F_ADJ_ROOM_ENCAP_L2_ETH | BPF_F_ADJ_ROOM_ENCAP_L2(inner_link_bytes);
		if ((!skb_is_ip(ctx) || ctx->vlan_present) && hook_set_type(ctx, ETHERTYPE_IP6))
			return REASON_RESIZE_FAILED;
	}
	if (ctx->gso_size || !(hop->device_flags & DEVICE_VETH)) {
		long refusal = skb_adjust(ctx, (int)bytes, tunnel);

		if (likely(!refusal))
			return hook_set_type(ctx, ETHERTYPE_IP6);
		/*
		 * The kernel records one level of tunnel. It finds a second only if both are IPv6.
		 */
		if (refusal == -EALREADY && ctx->gso_size && refuse_nesting)
			return VERDICT_NESTED_GSO;
	}
	if (!ctx->gso_size && ctx->protocol == net16(ETHERTYPE_IP4) &&
	    !bpf_skb_change_proto(ctx, net16(ETHERTYPE_IP6), 0))
		bytes -= IP6_BYTES - IP4_BYTES;
	if (skb_adjust(ctx, (int)bytes, 0))
		return REASON_RESIZE_FAILED;
	return hook_set_type(ctx, ETHERTYPE_IP6);
}

#define LEAST_TCP_HEADROOM 192

/*
 * When new headers outgrow the headroom of a local socket's packet, the kernel enlarges the buffer
 * but not skb->truesize. A TCP receiver on this machine then warns in skb_try_coalesce(), which is
 * also slow. That function skips a packet with payload in its linear part, so pull one byte in.
 */
INLINE void hook_settle_growth(hook_context *ctx)
{
	__u32 direct = frame_end(ctx) - frame_start(ctx);

	if (unlikely(direct > LEAST_TCP_HEADROOM && direct < ctx->len && ctx->sk))
		bpf_skb_pull_data(ctx, direct + 1);
}

INLINE int hook_pull(hook_context *ctx, __u32 bytes, __u16 type)
{
	__u32 least = ETHER_BYTES + bytes + (type == ETHERTYPE_IP6 ? IP6_BYTES : IP4_BYTES);

	/*
	 * bpf_skb_adjust_room() must leave a whole IP header, so pad a shorter frame. The caller
	 * trims it afterwards.
	 */
	if (unlikely(ctx->len < least) && bpf_skb_change_tail(ctx, least, 0))
		return REASON_RESIZE_FAILED;
	/* This removes 20 bytes, and lowers that minimum to the size of an IPv4 header. */
	if (type != ETHERTYPE_IP6) {
		if (bpf_skb_change_proto(ctx, net16(ETHERTYPE_IP4), 0))
			return REASON_RESIZE_FAILED;
		bytes -= IP6_BYTES - IP4_BYTES;
	}
	if (skb_adjust(ctx, -(int)bytes, 0))
		return REASON_RESIZE_FAILED;
	return hook_set_type(ctx, type);
}

INLINE int skb_adjust_network(hook_context *ctx, int change)
{
	if (bpf_skb_adjust_room(ctx, change, BPF_ADJ_ROOM_NET, BPF_F_ADJ_ROOM_FIXED_GSO))
		return REASON_RESIZE_FAILED;
	return 0;
}

/* The kernel resizes only right after the IPv6 header, so the headers up to @at are put back. */
SUBPROG(splice)(hook_context *ctx, struct cpu_state *cpu, __u32 at, int change)
{
	const __u32 first = ETHER_BYTES + IP6_BYTES;
	__u64 kept = at - IP6_BYTES;

	if (!kept)
		return skb_adjust_network(ctx, change);
	if (!cpu || !size_fits(&kept, SCRATCH_BYTES) || hook_load(ctx, first, cpu->scratch, kept) ||
	    skb_adjust_network(ctx, change) || hook_store(ctx, first, cpu->scratch, kept))
		return REASON_RESIZE_FAILED;
	return 0;
}

#define hook_splice tc_splice

INLINE int hook_trim(hook_context *ctx, __u32 bytes)
{
	if (unlikely(ctx->len > bytes) && bpf_skb_change_tail(ctx, bytes, 0))
		return REASON_RESIZE_FAILED;
	return 0;
}

/* The offloaded VLAN tag as its four bytes on the wire, or 0. hook_push() discards it. */
INLINE __u32 hook_take_tag(hook_context *ctx)
{
	return ctx->vlan_present ? (__u32)net16(ctx->vlan_proto) << 16 | ctx->vlan_tci : 0;
}

INLINE bool hook_can_send(const struct next_hop *hop, __u32 length)
{
	return hop->kind <= HOP_PEER && length <= hop->mtu;
}

/* The kernel finds headroom for an skb, and joins its buffers, where a device needs that. */
#define hook_check_headroom(ctx, hop, bytes) 0
#define hook_takes_buffers(ctx, hop, bytes) true

INLINE int hook_send(hook_context *ctx, struct cpu_state *cpu, const struct next_hop *hop)
{
	count_event(cpu, EVENT_TC_FORWARDED);
	ctx->cb[CB_MARK] = CB_SENT;
	if (hop->kind == HOP_PEER)
		bpf_redirect_peer(hop->ifindex, 0);
	else
		bpf_redirect(hop->ifindex, 0);
	return unlikely(hop->device_flags & DEVICE_NEEDS_SUM) ? VERDICT_SENT_TO_STACK
							      : VERDICT_SENT;
}

INLINE int hook_redirect(hook_context *ctx, struct cpu_state *cpu, const struct next_hop *hop)
{
	count_event(cpu, EVENT_SLOW_PATH);
	ctx->cb[CB_MARK] = CB_SENT;
	if (unlikely(hop->kind == HOP_NEIGHBOR)) {
		count_event(cpu, EVENT_TC_FORWARDED);
		count_event(cpu, EVENT_VIA_NEIGHBOR);
		ctx->cb[CB_TOKEN] = cpu->learn_token;
		bpf_redirect_neigh(hop->ifindex, (void *)&cpu->gateway_family,
				   sizeof(struct bpf_redir_neigh), 0);
	} else if (unlikely(cpu->pkt.flags & PKT_EGRESS)) {
		count_event(cpu, EVENT_TC_FORWARDED);
		bpf_redirect(hop->ifindex, 0); /* only ingress can reach a peer directly */
	} else {
		hook_send(ctx, cpu, hop);
	}
	return hop->device_flags & DEVICE_NEEDS_SUM ? VERDICT_SENT_TO_STACK : VERDICT_SENT;
}
