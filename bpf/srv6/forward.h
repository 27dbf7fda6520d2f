/*
 * Forwarding an IP packet by pkt.table or pkt.adjacency: one that a SID decapsulates, from
 * offset pkt.inner_at, or else a tenant's packet, a fragment or an ICMP message as it is.
 */
#pragma once

#include "lookup/nat.h"
#include "lookup/next_hop.h"

/* The inner ECN field after decapsulation, or -1 to drop (RFC 6040, 4.2). */
INLINE int ecn_merge(__u8 outer, __u8 inner)
{
	if (outer == ECN_CE)
		return inner == ECN_NOT_ECT ? -1 : ECN_CE;
	return outer == ECN_ECT1 && inner == ECN_ECT0 ? ECN_ECT1 : inner;
}

INLINE int ecn_write(hook_context *ctx, __u8 family, __u8 ecn)
{
	__u8 *ip = frame_at(ctx, ETHER_BYTES, IP4_BYTES);

	if (!ip)
		return REASON_RESIZE_FAILED;
	if (family == FAMILY_IP4)
		ip4_replace(ip, 0, (load16(ip) & ~ECN_MASK) | ecn);
	else
		ip[1] = (ip[1] & ~(ECN_MASK << 4)) | ecn << 4;
	return 0;
}

INLINE const struct next_hop *hop_of_packet(hook_context *ctx, struct cpu_state *cpu,
					    const struct ip_packet *ip)
{
	const struct packet_state *pkt = &cpu->pkt;

	if (pkt->adjacency)
		return hop_by_adjacency(ctx, cpu, pkt->adjacency);
	cpu->query = flow_of_packet(ip, pkt->family, pkt->ifindex, pkt->table);
	cpu->query.from_node = pkt->stage == STAGE_ANSWER;
	return hop_get(ctx, cpu);
}

/* Whether a packet that is too big is fragmented instead of refused. */
INLINE int fragment_if_allowed(int verdict, const struct ip_packet *ip)
{
	if (!ON_XDP && verdict == REASON_TOO_BIG && ip->may_fragment)
		return VERDICT_FRAGMENT;
	return verdict;
}

/* Once for a packet, though it may come by again as fragments or to be steered. */
INLINE void count_decapsulation(struct cpu_state *cpu)
{
	if (cpu->pkt.counter)
		count_sid(cpu, cpu->pkt.counter, cpu->pkt.length);
	cpu->pkt.counter = 0;
}

/* Removes the outer headers. An error about the inner packet quotes it alone, so tc does too. */
INLINE int decapsulate(hook_context *ctx, struct cpu_state *cpu, const struct ip_packet *ip,
		       int verdict)
{
	struct packet_state *pkt = &cpu->pkt;
	const __u8 *outer = frame_ip6(ctx);
	int ecn, failed;

	if (unlikely(!outer || pkt->inner_at + ip->length > pkt->length))
		return REASON_TRUNCATED;
	ecn = ecn_merge(ip6_traffic_class(outer) & ECN_MASK, ip->traffic_class & ECN_MASK);
	if (unlikely(ecn < 0))
		return REASON_ECN;
	if (ON_XDP && unlikely(verdict))
		return verdict;
	failed = hook_pull(ctx, pkt->inner_at,
			   pkt->family == FAMILY_IP4 ? ETHERTYPE_IP4 : ETHERTYPE_IP6);
	if (unlikely(!failed && ecn != (ip->traffic_class & ECN_MASK)))
		failed = ecn_write(ctx, pkt->family, ecn);
	if (unlikely(failed))
		return failed;
	pkt->flags = (pkt->flags & PKT_EGRESS) | PKT_DECAPSULATED | PKT_CHANGED;
	pkt->routing_from = 0;
	pkt->inner_at = 0;
	if (!verdict || verdict == VERDICT_FRAGMENT)
		count_decapsulation(cpu);
	return verdict;
}

/* An adjacency has no table, so its packets belong to the tenant of its device. */
INLINE void take_adjacency_tenant(struct cpu_state *cpu, const struct next_hop *hop)
{
	cpu->pkt.table = hop->kind == HOP_NONE ? 0 : device_get(cpu, hop->ifindex)->table;
}

/* A hub steers on what it has decapsulated, where the kernel's table has no way for it. */
INLINE bool may_steer_on(const struct packet_state *pkt)
{
	return (pkt->flags & PKT_DECAPSULATED) && !pkt->adjacency && pkt->stage != STAGE_ANSWER;
}

/*
 * pkt: reads adjacency, counter, family, length, psid_counter and table; writes context, egress,
 * mtu and routing_from; updates inner_at, psid_bytes and psid_packets.
 */
SUBPROG(forward)(hook_context *ctx, struct cpu_state *cpu)
{
	const struct next_hop *hop;
	struct ip_packet ip;
	struct packet_state *pkt;
	bool lowers, translated = false;
	int verdict;

	if (!cpu)
		return REASON_TRUNCATED;
	pkt = &cpu->pkt;
	verdict = parse_ip(ctx, pkt->family, pkt->inner_at, &ip);
	if (unlikely(verdict))
		return verdict;
	hop = hop_of_packet(ctx, cpu, &ip);
	pkt->egress = hop->ifindex;
	lowers = pkt->stage != STAGE_ANSWER && hop->kind != HOP_OWN;
	verdict = fragment_if_allowed(hop_admit(ctx, cpu, hop, pkt->inner_at, ip.length, 0), &ip);
	if (unlikely(lowers && ip.hop_limit <= 1 && verdict != REASON_BAD_ADDRESS))
		verdict = REASON_HOP_LIMIT;
	if (!ON_XDP && pkt->adjacency)
		take_adjacency_tenant(cpu, hop);
	if (!ON_XDP && pkt->inner_at)
		pkt->tenant = pkt->table;
	if (unlikely(cpu->view.features & FEATURE_NAT) && pkt->inner_at) {
		if (ON_XDP)
			return VERDICT_HAND_ON;
		translated = !hop_is_local(hop) && HOOKED(answers_translation)(ctx, cpu, &ip);
		verdict = translated ? 0 : verdict;
	}
	if (pkt->inner_at)
		verdict = decapsulate(ctx, cpu, &ip, verdict);
	if (!ON_XDP && unlikely(verdict == REASON_NO_ROUTE) && may_steer_on(pkt)) {
		pkt->stage = STAGE_HUB;
		pkt->context = 0;
		return VERDICT_AGAIN;
	}
	verdict = verdict ?: hook_trim(ctx, ETHER_BYTES + ip.length);
	if (!verdict && lowers && !translated)
		verdict = ip_lower_hop_limit(ctx, pkt->family, 0);
	if (unlikely(verdict))
		return verdict;
	if (unlikely(translated))
		return VERDICT_DELIVER;
	if (!hop_is_local(hop))
		return hop_send(ctx, cpu, hop);
	/* A tenant reaches no SID, not even one that is also an address of this node. */
	if (!pkt->table)
		return stay_local(cpu, 0);
	return pkt->stage == STAGE_ANSWER ? REASON_TENANT_BORDER : VERDICT_GATEWAY;
}
