/* Packets that end at this node: for its stack, or for a SID that answers by itself. tc only. */
#pragma once

#include "srv6/endpoint.h"
#include "tc/icmp.h"
#include "tc/path_mtu.h"

/*
 * Linux drops a packet that still has an SRH unless seg6_enabled is set, so a finished one goes.
 * pkt: reads routing_from and slot; updates chain, length, psid_bytes, psid_counter,
 * psid_packets and routing.
 */
SUBPROG(inspect)(hook_context *ctx, struct cpu_state *cpu)
{
	const __u8 *ip6 = frame_ip6(ctx);
	struct match *match;
	const __u8 *rh;
	int untouched;

	if (!cpu || !ip6)
		return VERDICT_NOT_OURS;
	match = match_current(cpu);
	untouched = cpu->pkt.stage == STAGE_ARRIVED ? VERDICT_NOT_OURS : VERDICT_DELIVER;
	if (ip6[IP6_NEXT] == PROTO_ICMP6) {
		cpu->pkt.chain = (struct chain){ IP6_BYTES, IP6_NEXT, PROTO_ICMP6, PROTO_IP6 };
		if (!cpu->pkt.tenant)
			tc_learn_path_mtu(ctx, cpu);
		return untouched;
	}
	if (find_routing(ctx, cpu, ip6) || read_routing(ctx, cpu, cpu->view.psid_flag, &rh) ||
	    !rh || rh[RH_TYPE] != RH_TYPE_SRH || rh[RH_SEGMENTS_LEFT] ||
	    address_names_no_node(addr_at(&match->da)) ||
	    !(match->is_own || addr_is_link_local(addr_at(&match->da))))
		return untouched;
	count_psid(cpu);
	return tc_pop_routing(ctx, cpu) ?: VERDICT_DELIVER;
}

/*
 * RFC 9259, 2.1. The reply drops the extension headers, and swapping addresses keeps the sum.
 * pkt: reads chain, counter and length; writes adjacency, context, family, inner_at, routing_from
 * and table; updates psid_bytes, psid_counter and psid_packets.
 */
SUBPROG(echo)(hook_context *ctx, struct cpu_state *cpu)
{
	const __u32 icmp_at = ETHER_BYTES + IP6_BYTES;
	const __u8 answer = ICMP6_ECHO_ANSWER;
	__u8 *ip6 = frame_ip6(ctx);
	struct addr source;
	__u32 extensions;

	if (!cpu || !ip6)
		return REASON_TRUNCATED;
	source = addr_load(ip6 + IP6_SOURCE);
	if (address_names_no_node(source))
		return REASON_BAD_ADDRESS;
	extensions = cpu->pkt.chain.at - IP6_BYTES;
	addr_store(ip6 + IP6_SOURCE, addr_load(ip6 + IP6_DESTINATION));
	addr_store(ip6 + IP6_DESTINATION, source);
	ip6_set_length(ip6, cpu->pkt.length - extensions);
	ip6[IP6_NEXT] = PROTO_ICMP6;
	ip6[IP6_HOP_LIMIT] = ICMP_HOP_LIMIT;
	if ((extensions && tc_splice(ctx, cpu, IP6_BYTES, -(int)extensions)) ||
	    hook_store(ctx, icmp_at, &answer, 1) ||
	    bpf_l4_csum_replace(ctx, icmp_at + 2, net16(ICMP6_ECHO << 8),
				net16(ICMP6_ECHO_ANSWER << 8), 2))
		return REASON_RESIZE_FAILED;
	count_sid(cpu, cpu->pkt.counter, cpu->pkt.length);
	return send_answer(ctx, cpu, FAMILY_IP6);
}

/*
 * The payload at pkt.chain is not one that the SID decapsulates (RFC 8986, 4.1.1).
 * pkt: reads chain, counter, length, psid_counter, routing and slot; writes pointer; updates
 * psid_bytes and psid_packets.
 */
SUBPROG(upper_layer)(hook_context *ctx, struct cpu_state *cpu)
{
	struct packet_state *pkt;
	bool learned;
	__u8 type;

	if (!cpu)
		return REASON_TRUNCATED;
	pkt = &cpu->pkt;
	learned = !pkt->tenant && tc_learn_path_mtu(ctx, cpu);
	if (match_current(cpu)->is_own) {
		count_sid(cpu, pkt->counter, pkt->length);
		return (pkt->routing.at ? tc_pop_routing(ctx, cpu) : 0) ?: VERDICT_DELIVER;
	}
	if (learned)
		return VERDICT_CONSUMED;
	if (pkt->chain.protocol == PROTO_FRAGMENT)
		return REASON_OUTER_FRAGMENT;
	if (pkt->chain.protocol == PROTO_UDP)
		return REASON_PORT_UNREACHABLE;
	if (pkt->chain.protocol == PROTO_ICMP6) {
		if (pkt->chain.at + ICMP_BYTES + 0U > pkt->length ||
		    hook_load(ctx, ETHER_BYTES + pkt->chain.at, &type, 1))
			return REASON_TRUNCATED;
		if (type == ICMP6_ECHO)
			return tc_echo(ctx, cpu);
	}
	pkt->pointer = pkt->chain.at;
	return REASON_UPPER_LAYER;
}

/*
 * Whether the packet is UDP to a reflector's port. With @hidden_too, also whether an extension
 * header may hide such a port.
 */
INLINE bool may_be_for_reflector(hook_context *ctx, bool hidden_too)
{
	__u8 next, port[2];

	if (ctx->protocol != net16(ETHERTYPE_IP6) ||
	    hook_load(ctx, ETHER_BYTES + IP6_NEXT, &next, sizeof(next)))
		return false;
	if (next != PROTO_UDP)
		return hidden_too && (protocol_is_options(next) || next == PROTO_ROUTING ||
				      next == PROTO_FRAGMENT);
	return !hook_load(ctx, ETHER_BYTES + IP6_BYTES + 2, port, sizeof(port)) &&
	       port_is_reflector(port[0] << 8 | port[1]);
}

/*
 * Sets skb->mark for the S-BFD and STAMP sockets, which cannot see the removed headers: it gives
 * the Path Segment, or says that the request was decapsulated.
 * pkt: reads psid_counter.
 */
SUBPROG(mark_request)(hook_context *ctx, struct cpu_state *cpu)
{
	if (!cpu)
		return 0;
	if (cpu->pkt.flags & PKT_DECAPSULATED) {
		if (may_be_for_reflector(ctx, true))
			ctx->mark = PROBE_MARK_DECAPSULATED;
	} else if (cpu->pkt.psid_counter && may_be_for_reflector(ctx, false)) {
		ctx->mark = PROBE_MARK | cpu->pkt.psid_counter;
	}
	return 0;
}

INLINE void prepare_delivery(hook_context *ctx, struct cpu_state *cpu)
{
	count_event(cpu, EVENT_DELIVERED);
	tc_mark_request(ctx, cpu);
	tc_settle_sum(ctx);
}

/* On the egress hook the stack is reached by way of the device's ingress. */
INLINE int deliver(hook_context *ctx, struct cpu_state *cpu)
{
	prepare_delivery(ctx, cpu);
	ctx->tc_index = TC_INDEX_DELIVERED;
	return cpu->pkt.flags & PKT_EGRESS ? tc_reflect(ctx, cpu) : VERDICT_DELIVER;
}
