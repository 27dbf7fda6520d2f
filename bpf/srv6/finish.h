/* A packet whose last segment is a local SID: what follows the routing header (RFC 8986, 4.1.1). */
#pragma once

#include "srv6/endpoint.h"

#define MAX_OPTIONS 16 /* in one header, padding included */

INLINE int select_vpn(hook_context *ctx, struct cpu_state *cpu, __u32 at, __u8 data_bytes)
{
	const union name_value *name;
	__u8 id[VPN_OPTION_DATA_BYTES];

	/* Its type asks that a packet be discarded where the option is not understood. */
	if (data_bytes != sizeof(id))
		return REASON_VPN_OPTION_UNKNOWN;
	if (at + sizeof(id) > cpu->pkt.chain.at || hook_load(ctx, ETHER_BYTES + at, id, sizeof(id)))
		return REASON_TRUNCATED;
	name = name_find(cpu, NAME_VPN_OPTION,
			 (__u32)id[0] << 24 | id[1] << 16 | id[2] << 8 | id[3]);
	if (!name)
		return REASON_VPN_OPTION_UNKNOWN;
	cpu->pkt.table = name->vpn_table;
	cpu->pkt.adjacency = 0;
	return VERDICT_FORWARD;
}

/*
 * Looks for the VPN Service Option in the header before the payload (RFC 9837). Returns
 * VERDICT_FORWARD with pkt.table set, or 0 where there is none.
 * pkt: reads chain; writes adjacency, table and vpn_option_at.
 */
SUBPROG(vpn_option)(hook_context *ctx, struct cpu_state *cpu)
{
	__u8 option[2];

	if (!cpu)
		return 0;
	cpu->pkt.vpn_option_at = cpu->pkt.chain.link + 2;
	for (int i = 0; i < MAX_OPTIONS; i++) {
		__u32 at;

		/* As in walk_chain(). */
		__asm__ volatile("" ::: "memory");
		at = cpu->pkt.vpn_option_at;
		if (at + sizeof(option) > cpu->pkt.chain.at)
			return 0;
		if (hook_load(ctx, ETHER_BYTES + at, option, sizeof(option)))
			return REASON_TRUNCATED;
		if (option[0] == VPN_OPTION_TYPE)
			return select_vpn(ctx, cpu, at + sizeof(option), option[1]);
		cpu->pkt.vpn_option_at += option[0] ? sizeof(option) + option[1] : 1;
	}
	/*
	 * Drop: an option further on would be missed, and the packet sent by the wrong tenant's
	 * table.
	 */
	return REASON_HEADER_CHAIN;
}

/*
 * End.DX2 (RFC 8986, 4.9).
 * pkt: reads adjacency, counter, inner_at, length and psid_counter; writes mtu; updates psid_bytes
 * and psid_packets.
 */
SUBPROG(cross_connect)(hook_context *ctx, struct cpu_state *cpu)
{
	__u64 macs[2] = { 0 };
	const struct next_hop *hop;
	__u32 at, length;
	__u8 *frame;
	__u16 type;
	int verdict;

	if (!cpu)
		return REASON_TRUNCATED;
	at = cpu->pkt.inner_at + ETHER_BYTES;
	frame = frame_at(ctx, at, ETHER_BYTES);
	if (!frame || at > cpu->pkt.length)
		return REASON_TRUNCATED;
	copy_macs((__u8 *)macs, frame);
	type = load16(frame + ETHER_TYPE);
	length = cpu->pkt.length - at;
	hop = hop_by_adjacency(ctx, cpu, cpu->pkt.adjacency);
	cpu->pkt.flags |= PKT_SILENT;
	verdict = hop_admit(ctx, cpu, hop, at, length, ethertype_is_vlan(type) ? -VLAN_BYTES : 0);
	verdict = verdict ?: hook_pull(ctx, at, type);
	verdict = verdict ?: hook_trim(ctx, ETHER_BYTES + length);
	if (verdict)
		return verdict;
	frame = frame_at(ctx, 0, ETHER_BYTES);
	if (!frame)
		return REASON_RESIZE_FAILED;
	copy_macs(frame, (__u8 *)macs);
	count_sid(cpu, cpu->pkt.counter, cpu->pkt.length);
	trace_hop(cpu, hop);
	return hook_redirect(ctx, cpu, hop);
}

/*
 * The same SID goes on with a further routing header. USP first removes the finished one, if that
 * is an SRH without a Path Segment.
 */
INLINE int next_routing_header(hook_context *ctx, struct cpu_state *cpu, const struct match *match)
{
	const __u8 *rh;

	if (ON_XDP)
		return VERDICT_HAND_ON;
	rh = frame_at(ctx, ETHER_BYTES + cpu->pkt.routing.at, SRH_LIST);
	if (++cpu->pkt.segments > MAX_LOCAL_SEGMENTS)
		return REASON_LOCAL_LOOP;
	if ((match->sid.behavior.flavors & FLAVOR_USP) && rh && rh[RH_TYPE] == RH_TYPE_SRH &&
	    !(rh[SRH_FLAGS] & cpu->view.psid_flag))
		return HOOKED(pop_routing)(ctx, cpu) ?: VERDICT_AGAIN;
	cpu->pkt.routing_from = cpu->pkt.chain.at;
	return VERDICT_AGAIN;
}

/*
 * pkt: reads chain, routing and slot; writes adjacency, counter, family, inner_at, routing_from and
 * table; updates segments.
 */
SUBPROG(finish)(hook_context *ctx, struct cpu_state *cpu)
{
	const struct match *match;
	const struct behavior *b;
	struct packet_state *pkt;
	__u8 protocol;
	int verdict;

	if (!cpu)
		return REASON_TRUNCATED;
	pkt = &cpu->pkt;
	match = match_current(cpu);
	b = &match->sid.behavior;
	if (ON_XDP && (match->device_flags & DEVICE_GENERIC))
		return VERDICT_HAND_ON;
	verdict = HOOKED(walk_chain)(ctx, cpu, pkt->routing.at + 1);
	if (unlikely(verdict))
		return verdict;
	protocol = pkt->chain.protocol;
	if (unlikely(protocol == PROTO_ROUTING))
		return next_routing_header(ctx, cpu, match);

	pkt->counter = match->sid.counter;
	pkt->inner_at = pkt->chain.at;
	pkt->adjacency = action_has(b->action, TRAIT_ADJACENCY) ? match->sid.ref : 0;
	pkt->family = protocol == PROTO_IP4 ? FAMILY_IP4 : FAMILY_IP6;
	if (action_has(b->action, TRAIT_DECAP_ETHERNET)) {
		if (protocol == PROTO_ETHERNET)
			return HOOKED(cross_connect)(ctx, cpu);
	} else if (protocol == PROTO_IP4 || protocol == PROTO_IP6) {
		if (unlikely(pkt->chain.previous == PROTO_DESTINATION_OPTIONS))
			verdict = HOOKED(vpn_option)(ctx, cpu);
		if (verdict)
			return verdict;
		/* Not set earlier: an ICMP reply from the SID itself must not use this table. */
		if (behavior_delivers(b, protocol == PROTO_IP4 ? FAMILY_IP4 : FAMILY_IP6)) {
			pkt->table = action_has(b->action, TRAIT_CONTEXT) ? 0 : match->sid.table;
			return VERDICT_FORWARD;
		}
	}
	return ON_XDP ? VERDICT_HAND_ON : VERDICT_UPPER_LAYER;
}
