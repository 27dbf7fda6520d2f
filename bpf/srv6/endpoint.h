/* A packet for a local SID: the step to its next segment (RFC 8986, 4; RFC 9800, 4). */
#pragma once

#include "lookup/match.h"
#include "lookup/next_hop.h"
#include "srv6/psid.h"
#include "step.h"

/* Sets pkt.length and pkt.routing. */
INLINE int find_routing(hook_context *ctx, struct cpu_state *cpu, const __u8 *ip6)
{
	struct packet_state *pkt = &cpu->pkt;
	__u8 next = ip6[IP6_NEXT];
	int verdict;

	if (unlikely(ip6[0] >> 4 != 6))
		return REASON_BAD_IP_HEADER;
	pkt->length = ip6_length(ctx, ip6, 0);
	if (unlikely(!hook_holds(ctx, ETHER_BYTES + pkt->length)))
		return REASON_TRUNCATED;
	if (likely(!protocol_is_options(next) && (ON_XDP || !pkt->routing_from))) {
		pkt->routing.at = next == PROTO_ROUTING ? IP6_BYTES : 0;
		pkt->routing.link = IP6_NEXT;
		return 0;
	}
	verdict = HOOKED(walk_chain)(ctx, cpu, pkt->routing_from);
	pkt->routing = pkt->chain;
	if (pkt->chain.protocol != PROTO_ROUTING)
		pkt->routing.at = 0;
	return verdict;
}

/* The routing header that find_routing() found, whole within the packet, in *@rh; or NULL. */
INLINE int read_routing(hook_context *ctx, struct cpu_state *cpu, __u8 psid_flag, const __u8 **rh)
{
	__u32 at = cpu->pkt.routing.at;

	*rh = NULL;
	if (!at)
		return 0;
	*rh = frame_at(ctx, ETHER_BYTES + at, SRH_LIST);
	if (unlikely(!*rh || at + EXTENSION_BYTES((*rh)[RH_LENGTH]) > cpu->pkt.length))
		return REASON_TRUNCATED;
	return unlikely((*rh)[SRH_FLAGS] & psid_flag) ? note_psid(ctx, cpu, cpu->pkt.length) : 0;
}

/* The result of an endpoint step, before any of it is written to the packet. */
struct advance {
	struct addr da;
	arena_ref adjacency;
	__u32 popped; /* the bytes that PSP removes */
	__u8 sl;
};

INLINE int write_advance(hook_context *ctx, struct cpu_state *cpu, const struct advance *advance)
{
	__u8 *ip6;

	if (unlikely(advance->popped)) {
		int verdict = HOOKED(pop_routing)(ctx, cpu);

		if (verdict)
			return verdict;
	} else if (cpu->pkt.routing.at) {
		__u8 *rh = frame_at(ctx, ETHER_BYTES + cpu->pkt.routing.at, SRH_LIST);

		if (unlikely(!rh))
			return REASON_TRUNCATED;
		rh[RH_SEGMENTS_LEFT] = advance->sl;
	}
	ip6 = frame_ip6(ctx);
	if (unlikely(!ip6))
		return REASON_RESIZE_FAILED;
	addr_store(ip6 + IP6_DESTINATION, advance->da);
	ip6[IP6_HOP_LIMIT]--;
	return 0;
}

/* An ICMP error from a later SID on this node quotes the packet as it arrived. */
INLINE void remember_arrival(hook_context *ctx, struct packet_state *pkt)
{
	const __u8 *ip6 = frame_ip6(ctx);
	const __u8 *rh = frame_at(ctx, ETHER_BYTES + pkt->routing.at, SRH_LIST);

	/* There is room to remember only one routing header. */
	if (pkt->routing.at != pkt->arrived.routing_at)
		pkt->flags &= ~PKT_RESTORABLE;
	if ((pkt->flags & PKT_CHANGED) || !ip6 || !rh)
		return;
	pkt->flags |= PKT_CHANGED | PKT_RESTORABLE;
	pkt->arrived.da = addr_load(ip6 + IP6_DESTINATION);
	pkt->arrived.hop_limit = ip6[IP6_HOP_LIMIT];
	pkt->arrived.routing_at = pkt->routing.at;
	pkt->arrived.sl = rh[RH_SEGMENTS_LEFT];
}

/* Undoes the steps of earlier SIDs on this node. */
INLINE void restore_arrival(hook_context *ctx, const struct packet_state *pkt)
{
	__u8 *ip6 = frame_ip6(ctx);
	__u8 *rh = frame_at(ctx, ETHER_BYTES + pkt->arrived.routing_at, SRH_LIST);

	if (!(pkt->flags & PKT_RESTORABLE) || !ip6 || !rh)
		return;
	addr_store(ip6 + IP6_DESTINATION, pkt->arrived.da);
	ip6[IP6_HOP_LIMIT] = pkt->arrived.hop_limit;
	if (pkt->arrived.routing_at)
		rh[RH_SEGMENTS_LEFT] = pkt->arrived.sl;
}

/*
 * Writes a step after which this node has more to do.
 * pkt: reads length, psid_counter, routing and slot; writes context, encap, family, first_sid,
 * routing_from and table; updates arrived, psid_bytes, psid_packets and segments.
 */
SUBPROG(advance_locally)
(hook_context *ctx, struct cpu_state *cpu, __u64 hi, __u64 lo, __u32 sl_and_popped)
{
	const struct advance advance = { { hi, lo }, 0, sl_and_popped >> 8, sl_and_popped };
	const struct sid_value *sid;
	int verdict;

	if (!cpu)
		return VERDICT_HAND_ON;
	if (++cpu->pkt.segments > MAX_LOCAL_SEGMENTS)
		return REASON_LOCAL_LOOP;
	remember_arrival(ctx, &cpu->pkt);
	verdict = write_advance(ctx, cpu, &advance);
	if (verdict)
		return verdict;
	cpu->pkt.routing_from = 0; /* the next SID reads the packet from its start */
	sid = &match_current(cpu)->sid;
	if (ON_XDP) {
		cpu->pkt.first_sid.counter = sid->counter;
		cpu->pkt.first_sid.length = cpu->pkt.length;
		return stay_local(cpu, 0);
	}
	count_sid(cpu, sid->counter, cpu->pkt.length);
	verdict = stay_local(cpu, action_has(sid->behavior.action, TRAIT_CONTEXT) ? sid->table : 0);
	if (!action_has(sid->behavior.action, TRAIT_BINDING))
		return verdict;
	cpu->pkt.encap = tunnel_encap(sid->ref);
	cpu->pkt.family = FAMILY_IP6;
	cpu->pkt.table = 0;
	return VERDICT_STEER;
}

INLINE int take_step(hook_context *ctx, struct cpu_state *cpu, const struct match *match,
		     const __u8 *ip6, struct advance *advance)
{
	const struct sid_value *sid = &match->sid;
	struct step step = {
		.end = frame_end(ctx),
		.da = match->da,
		.hop_limit = ip6[IP6_HOP_LIMIT],
		.psid_flag = cpu->view.psid_flag,
	};
	int verdict = read_routing(ctx, cpu, cpu->view.psid_flag, &step.rh);

	if (unlikely(verdict))
		return verdict;
	if (unlikely(action_has(sid->behavior.action, TRAIT_SWAP_BLOCK))) {
		const struct adjacency *target = arena_get(sid->ref);

		if (!target)
			return REASON_NO_PATH;
		step.block = target->block;
		step.block_length = target->block_length;
	}
	verdict = step_endpoint(&step, &sid->behavior);
	advance->adjacency = action_has(sid->behavior.action, TRAIT_ADJACENCY) ? sid->ref : 0;
	if (unlikely(!verdict && step.outcome == STEP_CRH)) {
		const union name_value *name = name_find(cpu, NAME_CRH, step.crh_id);

		if (name) {
			step.da = name->crh.addr;
			advance->adjacency = name->crh.adjacency ?: advance->adjacency;
			verdict = step.hop_limit <= 1 ? REASON_HOP_LIMIT : 0;
		} else {
			verdict = REASON_CRH_UNKNOWN;
		}
	}
	if (!verdict && psid_is_misplaced(cpu, &step))
		verdict = step_problem(&step, REASON_PSID_MISPLACED, RH_SEGMENTS_LEFT);
	if (unlikely(verdict)) {
		cpu->pkt.pointer = cpu->pkt.routing.at + step.pointer;
		return verdict;
	}
	if (step.outcome == STEP_FINISHED)
		return VERDICT_FINISH;
	advance->da = step.da;
	advance->sl = step.sl;
	advance->popped =
		step.outcome == STEP_ADVANCED_POP ? EXTENSION_BYTES(step.rh[RH_LENGTH]) : 0;
	return 0;
}

INLINE const struct next_hop *hop_of_segment(hook_context *ctx, struct cpu_state *cpu,
					     const __u8 *ip6, const struct advance *advance,
					     __u32 table)
{
	if (advance->adjacency)
		return hop_by_adjacency(ctx, cpu, advance->adjacency);
	cpu->query = flow_of_segment(ip6, advance->da, cpu->pkt.ifindex, table);
	return hop_get(ctx, cpu);
}

INLINE int endpoint(hook_context *ctx, struct cpu_state *cpu, const struct match *match,
		    const __u8 *ip6)
{
	const struct sid_value *sid = &match->sid;
	const struct next_hop *hop = NULL;
	struct advance advance;
	int verdict = find_routing(ctx, cpu, ip6);

	if (unlikely(verdict))
		return verdict;
	verdict = take_step(ctx, cpu, match, ip6, &advance);
	if (verdict)
		return verdict;
	if (likely(!action_has(sid->behavior.action, TRAIT_BINDING | TRAIT_CONTEXT)))
		hop = hop_of_segment(ctx, cpu, ip6, &advance, sid->table);
	if (unlikely(!hop || hop->kind == HOP_SID || hop_is_local(hop))) {
		/* XDP takes one step to a SID of this node, and only one that it can undo. */
		if (ON_XDP && (!hop || advance.popped || cpu->pkt.segments))
			return VERDICT_HAND_ON;
		return HOOKED(advance_locally)(ctx, cpu, advance.da.hi, advance.da.lo,
					       advance.popped << 8 | advance.sl);
	}
	verdict = hop_admit(ctx, cpu, hop, 0, cpu->pkt.length, -(int)advance.popped);
	if (unlikely(verdict))
		return verdict;
	verdict = write_advance(ctx, cpu, &advance);
	if (unlikely(verdict))
		return verdict;
	count_sid(cpu, sid->counter, cpu->pkt.length);
	return hop_send(ctx, cpu, hop);
}
