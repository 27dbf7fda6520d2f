/* Where a packet goes, behind a per-CPU cache; whether it fits there; and sending it. */
#pragma once

#include "lib/parse.h"
#include "lib/trace.h"
#include "lookup/multipath.h"

/* Sets cpu->hop and the entry, for a flow that follows the kernel's routes. */
INLINE void follow_route(hook_context *ctx, struct cpu_state *cpu, struct hop_entry *entry)
{
	struct next_hop *known = &entry->hop;
	bool has_buckets;

	if (hop_predates(known, cpu->view.routes[flow_family(&cpu->query)].changed))
		hop_forget(cpu, entry);
	if (hop_predates(known, cpu->view.changed) ||
	    (known->kind >= HOP_OWN && known->kind <= HOP_UNASKED)) {
		if (HOOKED(resolve_local)(ctx, cpu, entry))
			return;
	}
	known->tick = cpu->view.tick;
	cpu->bucket = bucket_of(cpu, &cpu->query);
	has_buckets = known->kind == HOP_BUCKETS;
	if (!has_buckets)
		choose_route_member(ctx, cpu, entry);
	else if (HOOKED(recall_bucket)(cpu, entry))
		return;
	else
		HOOKED(ask_route)(ctx, cpu, cpu->bucket);
	HOOKED(take_route)(ctx, cpu);
	if (has_buckets)
		HOOKED(record_bucket)(cpu, entry);
	else if (known->kind < HOP_UNASKED)
		*known = cpu->hop;
}

/* Sets cpu->hop for cpu->query. */
SUBPROG(find_hop)(hook_context *ctx, struct cpu_state *cpu)
{
	struct hop_entry *entry;
	const struct flow *flow;
	struct hop_key key;
	__u8 kind;

	if (!cpu)
		return 0;
	flow = &cpu->query;
	hop_start(cpu);
	if (flow->kind != FLOW_ADJACENCY &&
	    (address_is_unroutable(flow_family(flow), addr_at(&flow->da)) ||
	     address_is_unroutable(flow_family(flow), addr_at(&flow->sa)))) {
		hop_refuse(&cpu->hop, REASON_BAD_ADDRESS);
		return 0;
	}
	key = hop_key_of(cpu, flow);
	entry = hop_find(cpu, &key) ?: hop_claim(cpu, &key);
	kind = entry->hop.kind;
	if (entry->hop.tick == cpu->view.tick && kind < HOP_UNASKED && kind != HOP_NEIGHBOR) {
		if (kind == HOP_SID)
			cpu->hop.kind = HOP_SID;
		else
			cpu->hop = entry->hop;
		return 0;
	}
	if (flow->kind == FLOW_ADJACENCY)
		return HOOKED(resolve_adjacency)(ctx, cpu, entry);
	follow_route(ctx, cpu, entry);
	return 0;
}

/* The next hop of cpu->query. It holds until the next call. */
INLINE const struct next_hop *hop_get(hook_context *ctx, struct cpu_state *cpu)
{
	HOOKED(find_hop)(ctx, cpu);
	return &cpu->hop;
}

INLINE const struct next_hop *hop_by_adjacency(hook_context *ctx, struct cpu_state *cpu,
					       arena_ref ref)
{
	cpu->query = flow_by_adjacency(ref, cpu->pkt.ifindex);
	return hop_get(ctx, cpu);
}

INLINE bool hop_is_local(const struct next_hop *hop)
{
	return !ON_XDP && unlikely(hop->kind == HOP_OWN || hop->kind == HOP_SID);
}

#define MAX_GSO_HEADERS 12

/*
 * The IP length of each segment that a GSO packet becomes, counted from frame offset @from.
 * pkt: writes gso.
 */
SUBPROG(segment_length)(hook_context *ctx, struct cpu_state *cpu, __u32 from)
{
	struct gso_headers walk = { 0, 0, PROTO_ETHERNET, 0 };
	__u8 header[ETHER_BYTES];

	for (int i = 0; cpu && i < MAX_GSO_HEADERS; i++) {
		__u8 protocol;

		/* As in walk_chain(). */
		cpu->pkt.gso = walk;
		__asm__ volatile("" ::: "memory");
		walk = cpu->pkt.gso;
		protocol = walk.transport;
		if (protocol == PROTO_UDP)
			return walk.transport_at + 8 - from + hook_segment_size(ctx);
		if (hook_load(ctx, walk.transport_at, header, sizeof(header)))
			break;
		if (protocol == PROTO_TCP)
			return walk.transport_at + (header[12] >> 4) * 4 - from +
			       hook_segment_size(ctx);
		if (protocol == PROTO_IP4 || protocol == PROTO_IP6) {
			walk.network_at = walk.transport_at;
			walk.network = protocol;
		}
		if (protocol == PROTO_ETHERNET && ethertype_is_vlan(load16(header + ETHER_TYPE))) {
			walk.transport_at += VLAN_BYTES;
		} else if (protocol == PROTO_ETHERNET) {
			bool ipv4 = load16(header + ETHER_TYPE) == ETHERTYPE_IP4;

			walk.transport_at += ETHER_BYTES;
			walk.transport = ipv4 ? PROTO_IP4 : PROTO_IP6;
		} else if (protocol == PROTO_IP4) {
			walk.transport_at += ip4_header_bytes(header);
			walk.transport = header[IP4_PROTOCOL];
		} else if (protocol == PROTO_IP6) {
			walk.transport_at += IP6_BYTES;
			walk.transport = header[IP6_NEXT];
		} else if (protocol == PROTO_ROUTING || protocol_is_options(protocol)) {
			walk.transport_at += EXTENSION_BYTES(header[RH_LENGTH]);
			walk.transport = header[RH_NEXT];
		} else {
			break;
		}
	}
	return hook_length(ctx) - from;
}

/* Whether the IP packet at offset @at is at most @limit bytes on the wire. */
INLINE int size_check(hook_context *ctx, struct cpu_state *cpu, __u32 at, __u32 length, __s64 limit)
{
	if (likely(length <= limit))
		return 0;
	if (ON_XDP)
		return VERDICT_HAND_ON;
	if (hook_segment_size(ctx)) {
		length = HOOKED(segment_length)(ctx, cpu, ETHER_BYTES + at);
		if (length <= limit)
			return 0;
		/* Perhaps GRE, whose segments can be measured only once they are made. */
		if (cpu->pkt.gso.transport != PROTO_TCP && cpu->pkt.gso.transport != PROTO_UDP &&
		    cpu->pkt.stage == STAGE_ARRIVED &&
		    !(cpu->pkt.flags & (PKT_SEGMENTED | PKT_CHANGED)) && !at)
			return VERDICT_NESTED_GSO;
	}
	cpu->pkt.mtu = limit > 0 ? limit : 0;
	return REASON_TOO_BIG;
}

/* Whether the packet at offset @at can go to @hop once it has grown by @growth bytes. */
INLINE int hop_admit(hook_context *ctx, struct cpu_state *cpu, const struct next_hop *hop, __u32 at,
		     __u32 length, int growth)
{
	if (likely(hook_can_send(hop, length + growth)))
		return hook_takes_buffers(ctx, hop, ETHER_BYTES + at + length) ? 0
									       : VERDICT_HAND_ON;
	if (unlikely(hop->kind == HOP_NONE))
		return hop->reason ?: REASON_NO_ROUTE;
	if (ON_XDP)
		return VERDICT_HAND_ON;
	return size_check(ctx, cpu, at, length, (__s64)hop->mtu - growth);
}

INLINE int hop_send(hook_context *ctx, struct cpu_state *cpu, const struct next_hop *hop)
{
	__u8 *frame = frame_at(ctx, 0, ETHER_BYTES);

	if (unlikely(!frame))
		return REASON_RESIZE_FAILED;
	if (ON_XDP || likely(hop->kind != HOP_NEIGHBOR))
		copy_macs(frame, hop->macs);
	else
		frame[0] &= ~1; /* the kernel would take a steered broadcast frame for multicast */
	trace_hop(cpu, hop);
	return hook_redirect(ctx, cpu, hop);
}

/* The packet is now addressed to this node, and is looked up again. */
INLINE int stay_local(struct cpu_state *cpu, __u32 context)
{
	cpu->pkt.stage = STAGE_LOCAL;
	cpu->pkt.context = context;
	return VERDICT_AGAIN;
}
