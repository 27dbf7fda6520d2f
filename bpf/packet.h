/* The packet logic of both hooks: parse, look up, act, forward. */
#pragma once

#include "fast/fast.h"
#include "lookup/view.h"

/* For a packet that no route takes. */
INLINE int leave_unsteered(const struct packet_state *pkt)
{
	if (ON_XDP || pkt->stage == STAGE_OWN || pkt->stage == STAGE_TRANSLATED)
		return VERDICT_NOT_OURS;
	if (pkt->stage == STAGE_HUB)
		return REASON_NO_ROUTE;
	return pkt->context ? REASON_CONTEXT_UNKNOWN : VERDICT_INSPECT;
}

/* Whether a frame that is not addressed to the device may still go to the kernel. */
INLINE int check_stray(hook_context *ctx, const struct match *match, int verdict)
{
	const __u8 *frame;

	if (!match->table || !hook_is_for_group(ctx))
		return verdict;
	/* The kernel would accept a broadcast frame for an address outside the tenant. */
	if (match->is_own)
		return REASON_TENANT_BORDER;
	/* Whoever it is for, an unknown Hop-by-Hop option gets an error, by the main table. */
	frame = frame_at(ctx, 0, ETHER_BYTES + IP6_BYTES);
	if (frame && load16(frame + ETHER_TYPE) == ETHERTYPE_IP6 &&
	    frame[ETHER_BYTES + IP6_NEXT] == PROTO_HOP_OPTIONS)
		return REASON_TENANT_BORDER;
	return verdict;
}

/* What a packet needs before it is steered at a stage after its arrival. */
INLINE int before_steering(hook_context *ctx, struct cpu_state *cpu, const struct match *match,
			   __u8 family)
{
	if (ON_XDP)
		return 0;
	if (cpu->pkt.stage == STAGE_HUB)
		count_decapsulation(cpu);
	if (cpu->pkt.stage != STAGE_TRANSLATED)
		return 0;
	if (HOOKED(is_neighbor)(ctx, cpu, family, match->da.hi, match->da.lo))
		return VERDICT_NOT_OURS;
	HOOKED(note_translation)(cpu, family, match->da.hi, match->da.lo);
	return 0;
}

/* A packet for which no local SID is executed. */
INLINE int dispatch(hook_context *ctx, struct cpu_state *cpu, const struct match *match,
		    const __u8 *frame, __u8 family)
{
	struct packet_state *pkt = &cpu->pkt;
	__u8 kind = match->kind;
	int verdict;

	pkt->encap = match->route.encap;
	if (unlikely(kind >= MATCH_EDGE_FILTER)) {
		if (kind == MATCH_EDGE_FILTER)
			return REASON_EDGE_FILTER;
		if (kind == MATCH_GATEWAY)
			return ON_XDP ? VERDICT_NOT_OURS : VERDICT_GATEWAY;
		if (kind == MATCH_CHOICE)
			kind = HOOKED(choose_route)(ctx, cpu, match, family, ETHER_BYTES);
	}
	if (kind == MATCH_NONE && (ON_XDP || pkt->stage != STAGE_ANSWER))
		return leave_unsteered(pkt);
	/*
	 * Generic XDP sees GSO packets and cannot resize them. A pseudowire must carry a VLAN tag
	 * that the driver has taken off, which XDP cannot see.
	 */
	if (ON_XDP && ((match->device_flags & DEVICE_GENERIC) || kind == MATCH_LAYER2))
		return VERDICT_HAND_ON;
	if (kind == MATCH_LAYER2) {
		family = FAMILY_LAYER2;
	} else if (pkt->stage == STAGE_ARRIVED) {
		verdict = hook_check_recipient(ctx, frame, match->mac);
		if (verdict)
			return check_stray(ctx, match, verdict);
		if (kind == MATCH_UNALLOCATED)
			return REASON_UNALLOCATED;
		pkt->flags |= PKT_REFLECT;
	} else if (kind == MATCH_ROUTE) {
		verdict = before_steering(ctx, cpu, match, family);
		if (verdict)
			return verdict;
	}
	pkt->family = family;
	pkt->table = match->table;
	pkt->adjacency = 0;
	pkt->inner_at = 0;
	return kind == MATCH_ROUTE || kind == MATCH_LAYER2 ? VERDICT_STEER : VERDICT_FORWARD;
}

/*
 * Anything but a whole IPv6 header.
 * pkt: reads context; writes adjacency, encap, family, inner_at, slot and table.
 */
SUBPROG(look_up_other)(hook_context *ctx, struct cpu_state *cpu)
{
	const __u8 *frame = frame_at(ctx, 0, ETHER_BYTES);
	const __u8 *ip4 = frame_at(ctx, ETHER_BYTES, IP4_BYTES);
	struct addr da = { 0, 0 };
	__u8 family = FAMILY_LAYER2;
	__u16 type;
	int verdict;

	if (!cpu || !frame)
		return VERDICT_NOT_OURS;
	type = load16(frame + ETHER_TYPE);
	if (type == ETHERTYPE_IP4 && ip4) {
		family = FAMILY_IP4;
		da = addr_from_ipv4(load32(ip4 + IP4_DESTINATION));
	} else if ((type == ETHERTYPE_IP4 || type == ETHERTYPE_IP6) &&
		   hook_length(ctx) > (__u64)(frame_end(ctx) - frame_start(ctx))) {
		return REASON_TRUNCATED;
	}
	verdict = dispatch(ctx, cpu, match_get(ctx, cpu, family, da), frame, family);
	if (!ON_XDP && verdict == VERDICT_INSPECT && type == ETHERTYPE_ARP && cpu->pkt.tenant)
		return VERDICT_GATEWAY;
	if (ON_XDP && verdict == VERDICT_NOT_OURS && ethertype_is_vlan(type))
		return VERDICT_HAND_ON;
	if (ON_XDP || verdict != VERDICT_INSPECT)
		return verdict;
	return cpu->pkt.stage == STAGE_ARRIVED ? VERDICT_NOT_OURS : VERDICT_DELIVER;
}

/*
 * pkt: reads chain, context, routing_from and segments; writes adjacency, encap, family, inner_at,
 * mtu, pointer, slot and table; updates length, psid_bytes, psid_counter, psid_packets and routing.
 */
SUBPROG(look_up_ip6)(hook_context *ctx, struct cpu_state *cpu)
{
	const __u8 *frame = frame_at(ctx, 0, ETHER_BYTES + IP6_BYTES);
	const struct match *match;
	const __u8 *ip6;
	int verdict;

	if (!cpu || !frame)
		return VERDICT_NOT_OURS;
	ip6 = frame + ETHER_BYTES;
	match = match_get(ctx, cpu, FAMILY_IP6, addr_load(ip6 + IP6_DESTINATION));
	if (likely(match->kind == MATCH_SID)) {
		verdict = hook_check_recipient(ctx, frame, match->mac);
		if (unlikely(verdict) && (ON_XDP || cpu->pkt.stage == STAGE_ARRIVED))
			return verdict;
		if (cpu->pkt.stage == STAGE_ARRIVED && !source_is_trusted(cpu, ip6))
			return REASON_OUTSIDE_DOMAIN;
		return endpoint(ctx, cpu, match, ip6);
	}
	verdict = dispatch(ctx, cpu, match, frame, FAMILY_IP6);
	if (verdict == VERDICT_INSPECT && cpu->pkt.stage == STAGE_ARRIVED &&
	    !worth_inspecting(cpu, match, ip6, frame_end(ctx)))
		return VERDICT_NOT_OURS;
	return verdict;
}

INLINE int look_up(hook_context *ctx, struct cpu_state *cpu)
{
	const __u8 *frame = frame_at(ctx, 0, ETHER_BYTES + IP6_BYTES);
	int verdict;

	if (frame && load16(frame + ETHER_TYPE) == ETHERTYPE_IP6)
		verdict = HOOKED(look_up_ip6)(ctx, cpu);
	else
		verdict = HOOKED(look_up_other)(ctx, cpu);
	trace_match(cpu);
	return verdict;
}

/* Runs the parts that a lookup's verdict names. */
INLINE int act(hook_context *ctx, struct cpu_state *cpu, int verdict)
{
	if (verdict == VERDICT_FINISH)
		verdict = HOOKED(finish)(ctx, cpu);
	if (verdict == VERDICT_STEER)
		return steer(ctx, cpu);
	return verdict == VERDICT_FORWARD ? HOOKED(forward)(ctx, cpu) : verdict;
}
