/*
 * Fragmenting an IPv4 packet to pkt.mtu bytes (RFC 791, 3.2). tc only.
 *
 * As in gso.h, each fragment is a clone of the whole packet with a smaller length in its IP header.
 * It is redirected into the device, and trimmed like a padded frame when it comes by again.
 */
#pragma once

#include "lib/checksum.h"
#include "lookup/selectors.h"
#include "tc/gso.h"

#define MAX_FRAGMENTS 128
#define IP4_MAXIMUM_HEADER 60
#define IP4_OPTION_COPIED 0x80
#define IP4_OPTION_NOP 1

/* TCP need not be fragmented: growing it without FIXED_GSO lowers its segment size. */
INLINE int shorten_segments(hook_context *ctx, struct cpu_state *cpu)
{
	__u32 excess = tc_segment_length(ctx, cpu, ETHER_BYTES) - cpu->pkt.mtu;

	if (excess > MAX_ADJUSTMENT)
		excess = MAX_ADJUSTMENT;
	if (excess >= ctx->gso_size || bpf_skb_adjust_room(ctx, (int)excess, BPF_ADJ_ROOM_MAC, 0))
		return REASON_TOO_BIG;
	if (bpf_skb_adjust_room(ctx, -(int)excess, BPF_ADJ_ROOM_MAC, BPF_F_ADJ_ROOM_FIXED_GSO))
		return REASON_RESIZE_FAILED;
	return cpu->pkt.flags & PKT_DECAPSULATED ? VERDICT_FORWARD : VERDICT_AGAIN;
}

/*
 * A sender on this machine leaves only the pseudo-header's sum in the checksum field, and no device
 * can finish that across fragments. Pulling the head past it makes the kernel forget the offload.
 */
SUBPROG(finish_offloaded_checksum)(hook_context *ctx, struct cpu_state *cpu)
{
	const int depth = IP4_MAXIMUM_HEADER + 20;
	const __u8 *ip4 = frame_at(ctx, ETHER_BYTES, IP4_BYTES);
	__u32 at, bytes, field;
	__u16 pseudo, found;
	__u8 protocol;

	if (!cpu || !ip4)
		return REASON_TRUNCATED;
	protocol = ip4[IP4_PROTOCOL];
	if ((protocol != PROTO_UDP && protocol != PROTO_TCP) || load16(ip4 + IP4_FRAGMENT))
		return 0;
	at = ETHER_BYTES + ip4_header_bytes(ip4);
	bytes = load16(ip4 + IP4_LENGTH) - ip4_header_bytes(ip4);
	field = protocol == PROTO_UDP ? UDP_CHECKSUM : TCP_CHECKSUM;
	pseudo = checksum_fold((__u64) * (const wire32 *)(ip4 + IP4_SOURCE) +
			       *(const wire32 *)(ip4 + IP4_DESTINATION) + net16(bytes) +
			       net16(protocol));
	if (hook_load(ctx, at + field, &found, sizeof(found)) || found != pseudo)
		return 0;
	if (hook_load(ctx, ETHER_BYTES, cpu->scratch, depth) ||
	    bpf_skb_adjust_room(ctx, -depth, BPF_ADJ_ROOM_MAC, 0) ||
	    bpf_skb_adjust_room(ctx, depth, BPF_ADJ_ROOM_MAC, 0) ||
	    hook_store(ctx, ETHER_BYTES, cpu->scratch, depth))
		return REASON_RESIZE_FAILED;
	return tc_finish_transport(ctx, cpu, at, bytes, field);
}

/*
 * Options that only the first fragment carries become no-operations in the others.
 * pkt: writes ip4_option.
 */
SUBPROG(blank_options)(hook_context *ctx, struct cpu_state *cpu, __u32 header_bytes)
{
	const __u32 first = ETHER_BYTES + IP4_BYTES;
	const __u8 nop = IP4_OPTION_NOP;
	__u8 option[2];

	if (!cpu)
		return 0;
	cpu->pkt.ip4_option.next_at = first;
	for (__u32 at = first;
	     at < first + IP4_MAXIMUM_HEADER - IP4_BYTES && at < ETHER_BYTES + header_bytes; at++) {
		__asm__ volatile("" ::: "memory");
		if (at == cpu->pkt.ip4_option.next_at) {
			if (hook_load(ctx, at, option, sizeof(option)) || !option[0])
				break;
			cpu->pkt.ip4_option.type = option[0];
			cpu->pkt.ip4_option.next_at =
				at + (option[0] == IP4_OPTION_NOP ? 1 : option[1]);
		}
		__asm__ volatile("" ::: "memory");
		if (!(cpu->pkt.ip4_option.type & IP4_OPTION_COPIED))
			hook_store(ctx, at, &nop, 1);
	}
	return 0;
}

/* Moves @bytes of payload from payload offset @from to its start, and sends that as a fragment. */
SUBPROG(send_fragment)
(hook_context *ctx, struct cpu_state *cpu, __u32 from, __u32 bytes, __u32 field)
{
	__u8 *ip4 = frame_at(ctx, ETHER_BYTES, IP4_BYTES);
	__u32 header_bytes;

	if (!cpu || !ip4)
		return REASON_TRUNCATED;
	header_bytes = ip4_header_bytes(ip4);
	store16(ip4 + IP4_LENGTH, header_bytes + bytes);
	store16(ip4 + IP4_FRAGMENT, field);
	store16(ip4 + IP4_CHECKSUM, 0);
	if (from && header_bytes > IP4_BYTES)
		tc_blank_options(ctx, cpu, header_bytes);
	if (tc_move_payload(ctx, cpu, ETHER_BYTES + header_bytes, from, bytes) ||
	    ip4_finish_header(ctx, cpu, header_bytes) ||
	    bpf_clone_redirect(ctx, cpu->pkt.ifindex, BPF_F_INGRESS))
		return REASON_RESIZE_FAILED;
	return 0;
}

INLINE void mark_for_resuming(hook_context *ctx, const struct cpu_state *cpu)
{
	const struct packet_state *pkt = &cpu->pkt;

	ctx->cb[CB_GENERATION] = cpu->view.generation;
	ctx->cb[CB_MARK] = skb_mark(MARK_FRAGMENT);
	ctx->cb[CB_TABLE] = pkt->table;
	if (pkt->flags & PKT_DECAPSULATED)
		ctx->cb[CB_ADJACENCY] = pkt->adjacency;
	else
		ctx->cb[CB_PORTS] = pkt->ports;
	ctx->cb[CB_STATE] = pkt->keeps_ports << 24 | pkt->stage << 16 |
			    (pkt->flags & (PKT_DECAPSULATED | PKT_SEGMENTED));
}

/* The fragments are steered by the ports of their packet, so that they stay with its flow. */
INLINE void keep_ports(hook_context *ctx, struct cpu_state *cpu)
{
	cpu->pkt.keeps_ports = tc_read_input(ctx, cpu, FAMILY_IP4, ETHER_BYTES) &&
			       (cpu->input.known & SELECTOR_PORTS);
	cpu->pkt.ports = cpu->input.ports;
}

/*
 * Only the kernel can tell a host's own tunnel from plain UDP, and segment it. A piece that gso.h
 * has made claims less than it holds.
 */
INLINE bool may_be_udp_tunnel(hook_context *ctx, const struct packet_state *pkt)
{
	return pkt->gso.transport == PROTO_UDP && pkt->stage == STAGE_ARRIVED &&
	       !(pkt->flags & (PKT_SEGMENTED | PKT_CHANGED)) && !ctx->vlan_present &&
	       claimed_end(ctx, &pkt->gso) >= ctx->len;
}

/* UDP is cut into its datagrams first. The kernel refuses that once it has been in a tunnel. */
INLINE int fragment_segments(hook_context *ctx, struct cpu_state *cpu)
{
	int verdict;

	tc_segment_length(ctx, cpu, ETHER_BYTES);
	if (may_be_udp_tunnel(ctx, &cpu->pkt))
		return VERDICT_NESTED_GSO;
	if (cpu->pkt.family == FAMILY_LAYER2)
		return tc_segment(ctx, cpu);
	if (cpu->pkt.gso.transport != PROTO_UDP)
		return shorten_segments(ctx, cpu);
	if (cpu->pkt.flags & PKT_DECAPSULATED)
		return REASON_TOO_BIG;
	mark_for_resuming(ctx, cpu);
	verdict = tc_segment(ctx, cpu);
	ctx->cb[CB_MARK] = ctx->cb[CB_GENERATION] = 0;
	return verdict;
}

/* pkt: reads adjacency, family, gso, mtu and table; updates keeps_ports and ports. */
SUBPROG(fragment)(hook_context *ctx, struct cpu_state *cpu)
{
	const __u8 *ip4 = frame_at(ctx, ETHER_BYTES, IP4_BYTES);
	__u32 header_bytes, total, field, size, from = 0;
	int verdict;

	if (!cpu || !ip4)
		return REASON_TRUNCATED;
	if (ctx->gso_size)
		return fragment_segments(ctx, cpu);
	header_bytes = ip4_header_bytes(ip4);
	total = load16(ip4 + IP4_LENGTH) - header_bytes;
	field = load16(ip4 + IP4_FRAGMENT);
	size = (cpu->pkt.mtu - header_bytes) & ~7U;
	if (cpu->pkt.mtu < header_bytes + 8 || total > size * MAX_FRAGMENTS)
		return REASON_TOO_BIG;
	if ((field & IP4_OFFSET_MASK) * 8 + total > 0xffff)
		return REASON_BAD_IP_HEADER;
	verdict = tc_finish_offloaded_checksum(ctx, cpu);

	keep_ports(ctx, cpu);
	mark_for_resuming(ctx, cpu);
	for (int i = 0; !verdict && i < MAX_FRAGMENTS && from < total; i++) {
		bool last = total - from <= size;

		verdict = tc_send_fragment(ctx, cpu, from, last ? total - from : size,
					   (field + from / 8) | (last ? 0 : IP4_MF));
		from += size;
	}
	count_event(cpu, EVENT_FRAGMENTED);
	return verdict ?: VERDICT_CONSUMED;
}

INLINE bool skb_is_fragment_of_ours(hook_context *ctx)
{
	return skb_is_ip(ctx) && ctx->cb[CB_MARK] == skb_mark(MARK_FRAGMENT);
}

/* Restores, from skb->cb, the state that the packet had when this fragment was cloned from it. */
INLINE int resume_fragment(hook_context *ctx, struct cpu_state *cpu)
{
	struct packet_state *pkt = &cpu->pkt;
	bool same_generation = ctx->cb[CB_GENERATION] == cpu->view.generation;

	ctx->cb[CB_MARK] = ctx->cb[CB_GENERATION] = 0;
	pkt->stage = ctx->cb[CB_STATE] >> 16;
	pkt->flags = ctx->cb[CB_STATE];
	pkt->table = ctx->cb[CB_TABLE];
	pkt->counter = 0;
	/* Nothing has been checked of a segment that the kernel made, so its sender may need an
	 * error. */
	if (!(pkt->flags & PKT_SEGMENTED) || pkt->stage != STAGE_ARRIVED)
		pkt->flags |= PKT_SILENT;
	if (!(pkt->flags & PKT_DECAPSULATED)) {
		pkt->keeps_ports = ctx->cb[CB_STATE] >> 24;
		pkt->ports = ctx->cb[CB_PORTS];
		return VERDICT_AGAIN;
	}
	/*
	 * The fragment has waited in the backlog queue. If the configuration changed meanwhile, its
	 * adjacency record may have been freed.
	 */
	if (ctx->cb[CB_ADJACENCY] && !same_generation)
		return REASON_NO_DEVICE;
	pkt->family = FAMILY_IP4;
	pkt->tenant = pkt->table;
	pkt->adjacency = ctx->cb[CB_ADJACENCY];
	pkt->inner_at = 0;
	return VERDICT_FORWARD;
}
