/* Turning a dropped packet into its ICMP error (RFC 4443, RFC 1812). tc only. */
#pragma once

#include "lib/checksum.h"
#include "srv6/endpoint.h"
#include "tc/path_mtu.h"

#define NANOSECONDS 1000000000U
#define ICMP_BURST 64
#define ICMP_HOP_LIMIT 64
#define ICMP4_MAXIMUM 576
#define ICMP4_PORT_UNREACHABLE 3
#define ICMP4_FRAGMENTATION_NEEDED 4
#define IP4_INTERNETWORK_CONTROL 0xc0
#define IP4_DUMMY_ADDRESS 0xc0000008 /* 192.0.0.8, RFC 7600 */
#define MAX_ADJUSTMENTS (0x10000 / MAX_ADJUSTMENT + 1)
#define MAX_OFFLOAD_DEPTH 3072 /* no offloaded checksum starts deeper in a packet */

/*
 * Each tenant has a token bucket of its own. Two CPUs may both take the last token, which only
 * makes the limit a little generous.
 */
SUBPROG(icmp_rate_allows)(struct cpu_state *cpu)
{
	const struct settings *settings = cpu ? settings_get(cpu) : NULL;
	__u64 now = bpf_ktime_get_ns(), *full_at, interval;
	__u32 tenant, rate;

	if (!settings)
		return false;
	tenant = cpu->pkt.tenant;
	rate = settings->icmp_rate;
	interval = NANOSECONDS / (rate ?: 1);
	full_at = bpf_map_lookup_elem(&gsrv6_icmp, &tenant);
	if (!full_at) {
		bpf_map_update_elem(&gsrv6_icmp, &tenant, &now, BPF_NOEXIST);
		full_at = bpf_map_lookup_elem(&gsrv6_icmp, &tenant);
	}
	if (!rate || !full_at || *full_at > now + (smaller(rate, ICMP_BURST) - 1) * interval) {
		count_event(cpu, EVENT_ICMP_LIMITED);
		return false;
	}
	*full_at = (*full_at > now ? *full_at : now) + interval;
	return true;
}

/*
 * The source of an error, in cpu->pkt.answer.source: an address of the device that the packet came
 * from, or after decapsulation of the one it was bound for. pkt.answer starts with the packet's
 * addresses, swapped.
 * pkt: reads egress; updates answer.
 */
SUBPROG(icmp_source)(hook_context *ctx, struct cpu_state *cpu, __u32 family)
{
	const struct settings *settings;
	const union name_value *name;
	struct bpf_fib_lookup *fib;
	struct addr source = { 0, 0 };
	__u32 ifindex;

	if (!cpu)
		return 0;
	/*
	 * The stack drops a packet whose source is a local address. So an error about own traffic
	 * keeps the original destination as its source.
	 */
	if (cpu->pkt.flags & PKT_EGRESS)
		return 0;
	/* So does one about a packet for the tenant's own gateway. */
	if (cpu->pkt.tenant &&
	    tenant_has_address(cpu, cpu->pkt.tenant, family, addr_at(&cpu->pkt.answer.source)))
		return 0;
	if ((cpu->pkt.flags & PKT_DECAPSULATED) && cpu->pkt.egress)
		ifindex = cpu->pkt.egress;
	else
		ifindex = cpu->pkt.ifindex;
	fib = fib_of(cpu, FIB_LOOKUP);
	fib_prepare(fib, family, cpu->pkt.answer.destination, ifindex);
	if (fib_found(fib_ask(ctx, fib, BPF_FIB_LOOKUP_OUTPUT | FIB_LOOKUP_SOURCE)) &&
	    fib->ifindex == ifindex)
		source = fib_address_of(fib->ipv6_src);
	name = name_find(cpu, NAME_DEVICE, ifindex);
	if (name && address_is_unroutable(family, source)) {
		if (family == FAMILY_IP4)
			source = addr_from_ipv4(name->device.address4);
		else
			source = name->device.address6;
	}
	settings = settings_get(cpu);
	if (settings && address_is_unroutable(family, source)) {
		if (family == FAMILY_IP4)
			source = addr_from_ipv4(IP4_DUMMY_ADDRESS);
		else
			source = settings->source;
	}
	if (!addr_is_zero(source))
		cpu->pkt.answer.source = source;
	return 0;
}

/*
 * Resizes the packet to @bytes of undefined content, with no GSO or checksum offload pending.
 * bpf_skb_change_tail() ends GSO, and removing the bytes at which an offloaded checksum starts
 * cancels that. With skb->encapsulation set the tail cannot change; there, growing a TCP packet
 * without BPF_F_ADJ_ROOM_FIXED_GSO lowers gso_size, until it is zero.
 */
SUBPROG(blank_packet)(hook_context *ctx, __u32 bytes)
{
	const __u32 least = ETHER_BYTES + IP6_BYTES;

	bpf_skb_change_tail(ctx, smaller(ctx->len, MAX_OFFLOAD_DEPTH) + least + ETHER_BYTES, 0);
	for (int i = 0; i < MAX_ADJUSTMENTS && ctx->gso_size; i++)
		if (bpf_skb_adjust_room(ctx, (int)smaller(ctx->gso_size, MAX_ADJUSTMENT),
					BPF_ADJ_ROOM_MAC, 0))
			return REASON_RESIZE_FAILED;
	for (int i = 0; i < 2 * MAX_ADJUSTMENTS && ctx->len > least; i++)
		if (skb_adjust(ctx, -(int)smaller(ctx->len - least, MAX_ADJUSTMENT), 0))
			return REASON_RESIZE_FAILED;
	return skb_adjust(ctx, (int)(ETHER_BYTES + bytes - ctx->len), 0) ? REASON_RESIZE_FAILED : 0;
}

/* Leaves @header_bytes of room, then the first @quoted bytes of the IP packet. */
SUBPROG(icmp_quote)(hook_context *ctx, struct cpu_state *cpu, __u32 header_bytes, __u64 quoted)
{
	if (!cpu || !size_fits(&quoted, IP6_MINIMUM_MTU) ||
	    hook_load(ctx, ETHER_BYTES, cpu->scratch, quoted) ||
	    tc_blank_packet(ctx, header_bytes + quoted) ||
	    hook_store(ctx, ETHER_BYTES + header_bytes, cpu->scratch, quoted))
		return REASON_RESIZE_FAILED;
	return 0;
}

/* Unspecified, loopback or multicast. */
INLINE bool address_names_no_node(struct addr a)
{
	return address_is_unroutable(FAMILY_IP6, a) && !addr_is_link_local(a);
}

/* RFC 4443, 2.4 (e). */
INLINE bool icmp6_may_answer(hook_context *ctx, struct cpu_state *cpu, const __u8 *ip6)
{
	struct addr source = addr_load(ip6 + IP6_SOURCE);
	__u8 type;

	cpu->pkt.answer.destination = source;
	cpu->pkt.answer.source = addr_load(ip6 + IP6_DESTINATION);
	cpu->pkt.length = smaller(ip6_length(ctx, ip6, 0), ctx->len - ETHER_BYTES);
	if (address_names_no_node(source) || addr_is_multicast(cpu->pkt.answer.source))
		return false;
	if (tc_walk_chain(ctx, cpu, PAST_EVERY_HEADER) || cpu->pkt.chain.protocol != PROTO_ICMP6)
		return true;
	return cpu->pkt.chain.at < cpu->pkt.length &&
	       !hook_load(ctx, ETHER_BYTES + cpu->pkt.chain.at, &type, 1) && type >= ICMP6_ECHO &&
	       type != ICMP6_REDIRECT;
}

/* pkt: reads arrived, chain, mtu and pointer; updates answer and length. */
SUBPROG(icmp6_error)(hook_context *ctx, struct cpu_state *cpu, __u32 type_and_code)
{
	const __u32 header_bytes = IP6_BYTES + ICMP_BYTES;
	__u64 header[(IP6_BYTES + ICMP_BYTES) / 8] = { 0 };
	__u8 *ip6 = (__u8 *)header;
	const __u8 *packet = frame_ip6(ctx);
	__u32 quoted, info = 0;

	if (!cpu || !packet)
		return REASON_TRUNCATED;
	restore_arrival(ctx, &cpu->pkt);
	if (!icmp6_may_answer(ctx, cpu, packet) || !tc_icmp_rate_allows(cpu))
		return REASON_BAD_ADDRESS;
	if (type_and_code >> 8 == ICMP6_PARAMETER_PROBLEM)
		info = cpu->pkt.pointer;
	else if (type_and_code >> 8 == ICMP6_TOO_BIG)
		info = cpu->pkt.mtu > IP6_MINIMUM_MTU ? cpu->pkt.mtu : IP6_MINIMUM_MTU;
	quoted = smaller(cpu->pkt.length, IP6_MINIMUM_MTU - header_bytes);
	tc_icmp_source(ctx, cpu, FAMILY_IP6);

	ip6[0] = 6 << 4;
	store16(ip6 + IP6_LENGTH, ICMP_BYTES + quoted);
	ip6[IP6_NEXT] = PROTO_ICMP6;
	ip6[IP6_HOP_LIMIT] = ICMP_HOP_LIMIT;
	addr_store(ip6 + IP6_SOURCE, cpu->pkt.answer.source);
	addr_store(ip6 + IP6_DESTINATION, cpu->pkt.answer.destination);
	store16(ip6 + IP6_BYTES, type_and_code);
	store32(ip6 + IP6_BYTES + 4, info);
	if (tc_icmp_quote(ctx, cpu, header_bytes, quoted) ||
	    hook_store(ctx, ETHER_BYTES, header, header_bytes))
		return REASON_RESIZE_FAILED;
	/* The range starts at the addresses, which are the first part of the pseudo-header. */
	return checksum_finish(ctx, cpu, ETHER_BYTES + IP6_SOURCE,
			       header_bytes - IP6_SOURCE + quoted, ETHER_BYTES + IP6_BYTES + 2,
			       net16(ICMP_BYTES + quoted + PROTO_ICMP6));
}

/* RFC 1812, 4.3.2.7. Types 0, 8 and 13 to 18 are queries; the rest count as errors. */
INLINE bool icmp4_may_answer(hook_context *ctx, struct cpu_state *cpu, const __u8 *ip4)
{
	__u8 type;

	cpu->pkt.answer.destination = addr_from_ipv4(load32(ip4 + IP4_SOURCE));
	cpu->pkt.answer.source = addr_from_ipv4(load32(ip4 + IP4_DESTINATION));
	if (address_is_unroutable(FAMILY_IP4, cpu->pkt.answer.destination) ||
	    address_is_unroutable(FAMILY_IP4, cpu->pkt.answer.source) ||
	    (load16(ip4 + IP4_FRAGMENT) & IP4_OFFSET_MASK))
		return false;
	if (ip4[IP4_PROTOCOL] != PROTO_ICMP4)
		return true;
	return load16(ip4 + IP4_LENGTH) != ip4_header_bytes(ip4) &&
	       !hook_load(ctx, ETHER_BYTES + ip4_header_bytes(ip4), &type, 1) &&
	       (!type || type == 8 || (type >= 13 && type <= 18));
}

/* pkt: reads mtu; updates answer. */
SUBPROG(icmp4_error)(hook_context *ctx, struct cpu_state *cpu, int reason)
{
	const __u32 header_bytes = IP4_BYTES + ICMP_BYTES;
	__u32 header[(IP4_BYTES + ICMP_BYTES) / 4] = { 0 };
	__u8 *ip4 = (__u8 *)header;
	const __u8 *packet = frame_at(ctx, ETHER_BYTES, IP4_BYTES);
	__u32 quoted;

	if (!cpu || !packet || !icmp4_may_answer(ctx, cpu, packet) || !tc_icmp_rate_allows(cpu))
		return REASON_BAD_ADDRESS;
	quoted =
		smaller(load16(packet + IP4_LENGTH) ?: ICMP4_MAXIMUM, ICMP4_MAXIMUM - header_bytes);
	tc_icmp_source(ctx, cpu, FAMILY_IP4);

	ip4[0] = 4 << 4 | IP4_BYTES / 4;
	ip4[IP4_TOS] = IP4_INTERNETWORK_CONTROL;
	store16(ip4 + IP4_LENGTH, header_bytes + quoted);
	/* With DF set, the identification may stay zero (RFC 6864). */
	store16(ip4 + IP4_FRAGMENT, IP4_DF);
	ip4[IP4_TTL] = ICMP_HOP_LIMIT;
	ip4[IP4_PROTOCOL] = PROTO_ICMP4;
	store32(ip4 + IP4_SOURCE, addr_to_ipv4(cpu->pkt.answer.source));
	store32(ip4 + IP4_DESTINATION, addr_to_ipv4(cpu->pkt.answer.destination));
	ip4[IP4_BYTES] = reason == REASON_HOP_LIMIT ? ICMP4_TIME_EXCEEDED : ICMP4_UNREACHABLE;
	if (reason == REASON_PORT_UNREACHABLE)
		ip4[IP4_BYTES + 1] = ICMP4_PORT_UNREACHABLE;
	if (reason == REASON_TOO_BIG) {
		ip4[IP4_BYTES + 1] = ICMP4_FRAGMENTATION_NEEDED;
		store16(ip4 + IP4_BYTES + 6, cpu->pkt.mtu);
	}
	if (tc_icmp_quote(ctx, cpu, header_bytes, quoted) ||
	    hook_store(ctx, ETHER_BYTES, header, header_bytes) ||
	    ip4_finish_header(ctx, cpu, IP4_BYTES))
		return REASON_RESIZE_FAILED;
	return checksum_finish(ctx, cpu, ETHER_BYTES + IP4_BYTES, ICMP_BYTES + quoted,
			       ETHER_BYTES + IP4_BYTES + 2, 0);
}

/* Sends the frame back where it came from: out of the device, or for own traffic into it. */
SUBPROG(reflect)(hook_context *ctx, struct cpu_state *cpu)
{
	wire16 *macs = (wire16 *)frame_at(ctx, 0, ETHER_BYTES);

	if (!cpu || !macs)
		return VERDICT_CONSUMED;
#pragma unroll
	for (int i = 0; i < 3; i++) {
		__u16 word = macs[i];

		macs[i] = macs[i + 3];
		macs[i + 3] = word;
	}
	ctx->cb[CB_MARK] = CB_SENT;
	bpf_redirect(cpu->pkt.ifindex, cpu->pkt.flags & PKT_EGRESS ? BPF_F_INGRESS : 0);
	return VERDICT_SENT;
}

/*
 * Starts an ICMP message on its way. One about a decapsulated packet is steered, since its source
 * lies across the tunnel. Any other follows the main table.
 */
INLINE int send_answer(hook_context *ctx, struct cpu_state *cpu, __u8 family)
{
	struct packet_state *pkt = &cpu->pkt;

	count_event(cpu, EVENT_ICMP_SENT);
	trace_answer(cpu);
	if (pkt->flags & (PKT_REFLECT | PKT_EGRESS))
		return tc_reflect(ctx, cpu);
	pkt->flags |= PKT_SILENT;
	pkt->stage = STAGE_ANSWER;
	pkt->context = 0;
	pkt->routing_from = 0;
	pkt->psid_counter = 0;
	if (pkt->flags & PKT_DECAPSULATED)
		return VERDICT_AGAIN;
	pkt->family = family;
	pkt->table = 0;
	pkt->adjacency = 0;
	pkt->inner_at = 0;
	return VERDICT_FORWARD;
}

/*
 * Takes in an error about a packet that this node has just steered, as if it came from further
 * along the path. Returns whether it ends here, being addressed to the tunnel's source.
 */
INLINE bool take_own_error(hook_context *ctx, struct cpu_state *cpu)
{
	const struct settings *settings = settings_get(cpu);

	cpu->pkt.chain = (struct chain){ IP6_BYTES, IP6_NEXT, PROTO_ICMP6, PROTO_IP6 };
	tc_learn_path_mtu(ctx, cpu);
	return settings && !(cpu->pkt.flags & PKT_EGRESS) &&
	       addr_equal(addr_at(&cpu->pkt.answer.destination), settings->source);
}

/*
 * Counts a drop, and answers it where its specification asks for that.
 * pkt: reads answer; writes adjacency, chain, context, family, inner_at, psid_counter, routing_from
 * and table.
 */
SUBPROG(drop)(hook_context *ctx, struct cpu_state *cpu, int reason)
{
	__u32 type_and_code = reason_icmp(reason);
	__u8 family = ctx->protocol == net16(ETHERTYPE_IP4) ? FAMILY_IP4 : FAMILY_IP6;

	if (!cpu)
		return VERDICT_CONSUMED;
	/* Without a route, the neighbour that brought the packet is the best guess. */
	if (cpu->pkt.stage == STAGE_ANSWER)
		return cpu->pkt.flags & PKT_DECAPSULATED ? VERDICT_CONSUMED : tc_reflect(ctx, cpu);
	count_drop(cpu, reason);
	if (!type_and_code || (cpu->pkt.flags & PKT_SILENT))
		return VERDICT_CONSUMED;
	if (family == FAMILY_IP4 && tc_icmp4_error(ctx, cpu, reason))
		return VERDICT_CONSUMED;
	if (family == FAMILY_IP6 && tc_icmp6_error(ctx, cpu, type_and_code))
		return VERDICT_CONSUMED;
	if ((cpu->pkt.flags & PKT_STEERED) && take_own_error(ctx, cpu))
		return VERDICT_CONSUMED;
	return send_answer(ctx, cpu, family);
}
