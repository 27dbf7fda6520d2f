/* The fast path of End.DT4, End.DT6, End.DT46, End.DX4 and End.DX6. */
#pragma once

#include "fast/send.h"
#include "srv6/finish.h"
#include "srv6/forward.h"

/* The next hop of the IP packet @ip at offset @at, which has no ports yet. */
INLINE const struct next_hop *hop_of_inner(hook_context *ctx, struct cpu_state *cpu,
					   const struct sid_value *sid, const struct ip_packet *ip,
					   __u32 at, __u8 family)
{
	const struct hop_entry *entry;
	struct ip_packet whole;
	struct hop_key key;
	struct flow flow;

	if (sid->ref) {
		flow = flow_by_adjacency(sid->ref, hook_ifindex(ctx));
		return hop_cached(cpu, &flow);
	}
	if (likely(!cpu->view.keyed_by_flow[family])) {
		flow = flow_of_packet(ip, family, hook_ifindex(ctx), sid->table);
		key = hop_key_unmasked(&flow);
		entry = hop_current(cpu, &key);
		if (unlikely(!entry) || likely(entry->hop.kind != HOP_BUCKETS))
			return entry ? &entry->hop : NULL;
	}
	if (parse_ip(ctx, family, at, &whole))
		return NULL;
	flow = flow_of_packet(&whole, family, hook_ifindex(ctx), sid->table);
	return hop_cached(cpu, &flow);
}

/* @at is the offset of the inner packet, and @length the outer one's. */
INLINE int fast_decap_as(hook_context *ctx, struct cpu_state *cpu, const struct sid_value *sid,
			 __u32 at, __u32 length, __u8 outer_ecn, __u32 first_counter, __u8 family)
{
	const struct next_hop *hop;
	struct ip_packet ip;
	__u8 *frame;
	int verdict;

	if (unlikely(!parse_ordinary(ctx, family, at, &ip)) || unlikely(at + ip.length > length))
		return VERDICT_AGAIN;
	if (unlikely(outer_ecn & ECN_ECT1) &&
	    ecn_merge(outer_ecn, ip.traffic_class & ECN_MASK) != (ip.traffic_class & ECN_MASK))
		return VERDICT_AGAIN;
	hop = hop_of_inner(ctx, cpu, sid, &ip, at, family);
	if (unlikely(!hop) || unlikely(!fast_admit(ctx, cpu, hop, at, ip.length, 0)))
		return VERDICT_AGAIN;

	verdict = hook_pull(ctx, at, family == FAMILY_IP4 ? ETHERTYPE_IP4 : ETHERTYPE_IP6);
	verdict = verdict ?: fast_trim(ctx, ETHER_BYTES + ip.length);
	verdict = verdict ?: ip_lower_hop_limit(ctx, family, 0);
	frame = frame_at(ctx, 0, ETHER_BYTES);
	if (unlikely(verdict || !frame))
		return fast_failure(cpu, verdict ?: REASON_RESIZE_FAILED);
	count(cpu, sid->counter, length);
	if (first_counter)
		count(cpu, first_counter, length);
	return fast_send(ctx, cpu, hop, frame);
}

/*
 * Takes a packet that fast_endpoint() has checked and that has no segment left. @first_counter is
 * that of the local SID that led to @sid, or 0.
 */
SUBPROG(fast_decap)
(hook_context *ctx, struct cpu_state *cpu, const struct sid_value *sid, __u32 first_counter)
{
	const __u8 *ip6 = frame_at(ctx, ETHER_BYTES, IP6_BYTES + SRH_LIST);
	__u32 at = IP6_BYTES, length;
	__u8 protocol, ecn;

	if (unlikely(!cpu) || unlikely(!sid) || unlikely(!ip6))
		return VERDICT_AGAIN;
	length = IP6_BYTES + load16(ip6 + IP6_LENGTH);
	ecn = ip6_traffic_class(ip6) & ECN_MASK;
	protocol = ip6[IP6_NEXT];
	if (protocol == PROTO_ROUTING) {
		protocol = ip6[IP6_BYTES + RH_NEXT];
		at += EXTENSION_BYTES(ip6[IP6_BYTES + RH_LENGTH]);
	}
	if (protocol == PROTO_IP4 && likely(behavior_delivers(&sid->behavior, FAMILY_IP4)))
		return fast_decap_as(ctx, cpu, sid, at, length, ecn, first_counter, FAMILY_IP4);
	if (protocol == PROTO_IP6 && likely(behavior_delivers(&sid->behavior, FAMILY_IP6)))
		return fast_decap_as(ctx, cpu, sid, at, length, ecn, first_counter, FAMILY_IP6);
	return VERDICT_AGAIN;
}
