/* Choosing one of a policy's paths for a packet (RFC 9256, 2.9 and 2.11), and steering into it. */
#pragma once

#include "srv6/headend.h"

#define COST_FRACTION_BITS 24

/*
 * 1 or 0, for numbers below 2^63. Which path wins is as good as random, so a branch on it would be
 * mispredicted for one packet in two; and BPF has no conditional move.
 */
INLINE __u64 is_less(__u64 a, __u64 b)
{
	__u64 less = a - b;

	opaque(less);
	less >>= 63;
	opaque(less);
	return less;
}

/*
 * -log2(@draw / 2^32) in fixed point, and so exponentially distributed. Between powers of two,
 * log2(1 + f) is taken as f + f (1 - f) (0.4229 - 0.1592 f), which is within 0.001.
 */
INLINE __u32 cost_of(__u32 draw)
{
	const __u64 one = 1 << COST_FRACTION_BITS;
	__u64 whole = 1, f, bend;

#pragma unroll
	for (__u32 bits = 16; bits; bits /= 2) {
		__u32 shift = is_less(draw >> (32 - bits), 1) * bits;

		draw <<= shift;
		whole += shift;
	}
	f = draw >> (31 - COST_FRACTION_BITS) & (one - 1);
	bend = one * 4229 / 10000 - (f * (one * 1592 / 10000) >> COST_FRACTION_BITS);
	bend = (f * (one - f) >> COST_FRACTION_BITS) * bend >> COST_FRACTION_BITS;
	return whole * one - f - bend;
}

/*
 * Weighted rendezvous hashing: the least cost / weight wins. A path's cost depends only on the
 * flow and on that path, so no flow moves between two paths when a third comes or goes.
 * Returns the arena_ref of a struct encap, or 0.
 */
SUBPROG(choose_member)(const struct path_group *group, __u32 flow)
{
	const struct liveness *liveness = array_entry(&gsrv6_liveness, 0);
	__u64 best_encap = 0, best_cost = 1, best_weight = 0;
	__u32 preference = 0;

	if (!group || !liveness)
		return 0;
	for (__u32 i = 0; i < MAX_PATHS && i < group->count; i++) {
		const struct group_member *member = &group->members[i];
		__u64 hash, cost, wins;

		if (member->preference < preference)
			break;
		if (member->watch && liveness_is_down(liveness, member->watch))
			continue;
		preference = member->preference;
		hash = hash_mix(member->seed, flow) * HASH_B;
		cost = cost_of((hash ^ hash >> 29) * HASH_A >> 32);
		wins = is_less(cost * best_weight, best_cost * member->weight);
		best_encap += (member->encap - best_encap) * wins;
		best_cost += (cost - best_cost) * wins;
		best_weight += (member->weight - best_weight) * wins;
	}
	return (int)(best_encap ?: group->fallback);
}

/*
 * The flow label that the packet gets in an outer header, or a negated verdict.
 * pkt: reads family, keeps_ports, ports and table.
 */
SUBPROG(flow_of)(hook_context *ctx, struct cpu_state *cpu)
{
	struct ip_packet ip;
	int verdict;

	if (!cpu)
		return -REASON_NO_PATH;
	verdict = steer_check(ctx, cpu, &ip);
	return verdict ? -verdict : (int)flow_label(cpu, &ip, cpu->pkt.table);
}

INLINE int flow_of_frame(hook_context *ctx, struct cpu_state *cpu)
{
	const __u8 *frame = frame_at(ctx, 0, ETHER_BYTES);
	__u64 link[2] = { 0 };

	if (!frame)
		return -REASON_NO_PATH;
	copy_macs((__u8 *)link, frame);
	return HOOKED(frame_label)(ctx, cpu, load16(frame + ETHER_TYPE), link[0], link[1]);
}

/*
 * Replaces the struct path_group in pkt.encap by one struct encap, or by 0.
 * pkt: reads family; updates encap.
 */
SUBPROG(choose_path)(hook_context *ctx, struct cpu_state *cpu)
{
	int flow;

	if (!cpu)
		return REASON_NO_PATH;
	if (cpu->pkt.family == FAMILY_LAYER2)
		flow = flow_of_frame(ctx, cpu);
	else
		flow = HOOKED(flow_of)(ctx, cpu);
	if (flow < 0)
		return -flow;
	cpu->pkt.encap = HOOKED(choose_member)(arena_get(cpu->pkt.encap), flow);
	return 0;
}

INLINE int enter_path(hook_context *ctx, struct cpu_state *cpu, const struct encap *encap)
{
	trace_path(cpu, encap);
	if (likely(encap->mode <= MODE_ENCAP))
		return HOOKED(encapsulate)(ctx, cpu, encap);
	if (encap->mode == MODE_INLINE)
		return HOOKED(insert)(ctx, cpu, encap);
	return ON_XDP ? VERDICT_HAND_ON : HOOKED(encapsulate_frame)(ctx, cpu, encap);
}

INLINE int steer(hook_context *ctx, struct cpu_state *cpu)
{
	const struct encap *encap = arena_get(cpu->pkt.encap);

	if (unlikely(encap && encap->mode == MODE_GROUP)) {
		int verdict = HOOKED(choose_path)(ctx, cpu);

		if (verdict)
			return verdict;
		encap = arena_get(cpu->pkt.encap);
	}
	return likely(encap) ? enter_path(ctx, cpu, encap) : REASON_NO_PATH;
}
