/*
 * What a customer sends to this node itself: to its gateway address, or to the whole link. tc only.
 *
 * The kernel's stack is one for all tenants, unless they have VRF devices. It answers by the main
 * table, follows routing headers, and believes ICMP errors about any of its traffic. So it gets a
 * packet only if all that follows from it stays in the tenant. Where the stack's answer would leave
 * the tenant or has no route, ping and traceroute are answered here.
 */
#pragma once

#include "lookup/reply.h"
#include "tc/local.h"

#define ICMP4_ECHO_ANSWER 0
#define ICMP4_ECHO 8
/* Unreachable, Source Quench, Redirect, Time Exceeded and Parameter Problem, a bit each. */
#define ICMP4_ERRORS (1 << 3 | 1 << 4 | 1 << 5 | 1 << 11 | 1 << 12)
#define ICMP6_MLD_REPORT 131
#define ICMP6_MLD2_REPORT 143
#define IP6_FRAGMENT_OFFSET 0xfff8
#define PROTO_LATER_FRAGMENT 255 /* in place of a protocol whose header is in another fragment */
#define ARP_OPERATION 6
#define ARP_REQUEST 1
#define ARP_TARGET 24

/*
 * The kernel answers ARP for any of its addresses on any device. Another tenant's gateway may be a
 * host's address in this one. An address of no tenant may be the gateway of an unnumbered link.
 */
INLINE int check_arp(hook_context *ctx, struct cpu_state *cpu)
{
	__u32 arp[(ARP_TARGET + 4) / 4];
	struct addr target;

	if (hook_load(ctx, ETHER_BYTES, arp, sizeof(arp)) ||
	    load16((__u8 *)arp + ARP_OPERATION) != ARP_REQUEST)
		return VERDICT_NOT_OURS;
	target = addr_from_ipv4(load32((__u8 *)arp + ARP_TARGET));
	if (!node_has_address(cpu, FAMILY_IP4, target) ||
	    tenant_has_address(cpu, cpu->pkt.tenant, FAMILY_IP4, target) ||
	    tenant_has_address(cpu, 0, FAMILY_IP4, target) ||
	    (device_get(cpu, cpu->pkt.ifindex)->flags & DEVICE_VRF))
		return VERDICT_NOT_OURS;
	return REASON_TENANT_BORDER;
}

/*
 * Moves pkt.gateway on to the upper layer. A customer's segments are never followed (RFC
 * 8754, 5.1), and a first fragment must hold the whole chain (RFC 7112). pkt: updates gateway.
 */
SUBPROG(skip_extensions)(hook_context *ctx, struct cpu_state *cpu)
{
	__u8 header[8] __attribute__((aligned(8)));

	for (int i = 0; cpu && i <= MAX_EXTENSION_HEADERS; i++) {
		struct gateway_packet *packet = &cpu->pkt.gateway;

		/* As in walk_chain(). */
		__asm__ volatile("" ::: "memory");
		if (packet->protocol != PROTO_ROUTING && packet->protocol != PROTO_FRAGMENT &&
		    !protocol_is_options(packet->protocol))
			return 0;
		if (hook_load(ctx, packet->at, header, sizeof(header)))
			break;
		/*
		 * With seg6_enabled, the kernel also forwards a packet that follows a finished SRH.
		 */
		if (packet->protocol == PROTO_ROUTING &&
		    (header[RH_SEGMENTS_LEFT] || header[RH_NEXT] == PROTO_IP4 ||
		     header[RH_NEXT] == PROTO_IP6))
			return REASON_TENANT_BORDER;
		packet->has_options = true;
		if (packet->protocol == PROTO_FRAGMENT) {
			packet->is_fragment = true;
			packet->at += sizeof(header);
			if (load16(header + IP6_FRAGMENT_FIELD) & IP6_FRAGMENT_OFFSET)
				header[RH_NEXT] = PROTO_LATER_FRAGMENT;
		} else {
			packet->at += EXTENSION_BYTES(header[RH_LENGTH]);
		}
		packet->protocol = header[RH_NEXT];
	}
	return REASON_HEADER_CHAIN;
}

/* pkt: writes gateway. */
SUBPROG(read_gateway_packet)(hook_context *ctx, struct cpu_state *cpu)
{
	__u64 words[IP6_BYTES / 8];
	const __u8 *ip = (__u8 *)words;
	struct gateway_packet *packet;

	if (!cpu)
		return REASON_BAD_IP_HEADER;
	packet = &cpu->pkt.gateway;
	if (ctx->protocol == net16(ETHERTYPE_IP6)) {
		if (hook_load(ctx, ETHER_BYTES, words, IP6_BYTES))
			return REASON_BAD_IP_HEADER;
		*packet = (struct gateway_packet){
			.sa = addr_load(ip + IP6_SOURCE),
			.da = addr_load(ip + IP6_DESTINATION),
			.at = ETHER_BYTES + IP6_BYTES,
			.family = FAMILY_IP6,
			.protocol = ip[IP6_NEXT],
		};
		return tc_skip_extensions(ctx, cpu);
	}
	if (hook_load(ctx, ETHER_BYTES, words, IP4_BYTES))
		return REASON_BAD_IP_HEADER;
	*packet = (struct gateway_packet){
		.sa = addr_from_ipv4(load32(ip + IP4_SOURCE)),
		.da = addr_from_ipv4(load32(ip + IP4_DESTINATION)),
		.at = ETHER_BYTES + ip4_header_bytes(ip),
		.family = FAMILY_IP4,
		.protocol = ip[IP4_PROTOCOL],
		.has_options = ip4_header_bytes(ip) != IP4_BYTES,
		.is_fragment = ip4_is_fragment(ip),
	};
	if (load16(ip + IP4_FRAGMENT) & IP4_OFFSET_MASK)
		packet->protocol = PROTO_LATER_FRAGMENT;
	return 0;
}

/* An enum reply_way for a packet from pkt.gateway's destination to @to. pkt: reads gateway. */
SUBPROG(way_to)(hook_context *ctx, struct cpu_state *cpu, __u64 hi, __u64 lo)
{
	const struct addr to = { hi, lo };
	const struct gateway_packet *packet;

	if (!cpu)
		return REPLY_LEAVES;
	packet = &cpu->pkt.gateway;
	/* The stack keeps these on the device. One that came through a tunnel is not from there. */
	if (address_stays_on_link(packet->family, to) ||
	    (packet->family == FAMILY_IP4 && addr_is_zero(to)))
		return cpu->pkt.flags & PKT_DECAPSULATED ? REPLY_LEAVES : REPLY_STAYS;
	/* TCP answers even the unspecified IPv6 address, by the default route. */
	if (addr_is_zero(to))
		return REPLY_LEAVES;
	cpu->query = (struct flow){
		.da = to,
		.sa = addr_at(&packet->da),
		.ifindex = packet->device,
		.kind = packet->family == FAMILY_IP4 ? FLOW_IP4 : FLOW_IP6,
	};
	return tc_reply_way(ctx, cpu, &cpu->query);
}

INLINE bool is_icmp(const struct gateway_packet *packet)
{
	return packet->protocol == (packet->family == FAMILY_IP4 ? PROTO_ICMP4 : PROTO_ICMP6);
}

INLINE bool is_icmp_error(__u8 family, __u8 type)
{
	if (family == FAMILY_IP4)
		return type < 32 && (ICMP4_ERRORS >> type & 1);
	return type < ICMP6_ECHO;
}

/*
 * Whether the stack may believe an ICMP error: it must quote a packet that went to this customer.
 * On an edge device with no tenant, that is any packet but one for a SID. pkt: reads gateway.
 */
SUBPROG(error_is_credible)(hook_context *ctx, struct cpu_state *cpu, __u32 type)
{
	const struct gateway_packet *packet;
	struct ip_packet quoted = { 0 };

	if (!cpu)
		return false;
	packet = &cpu->pkt.gateway;
	if (packet->is_fragment || !tc_read_quoted_packet(ctx, &quoted, packet->at + ICMP_BYTES,
							  protocol_of_family(packet->family)))
		return false;
	/* Every link has these addresses, and the kernel may note the path MTU for any of them. */
	if (address_is_unroutable(packet->family, addr_at(&quoted.da)) &&
	    (packet->family == FAMILY_IP4 || type == ICMP6_TOO_BIG))
		return false;
	if (!cpu->pkt.tenant)
		return !lpm_find(cpu, &gsrv6_guards, GUARD_EDGE, 0, addr_at(&quoted.da));
	return addr_equal(addr_at(&quoted.sa), addr_at(&packet->da)) &&
	       tc_way_to(ctx, cpu, quoted.da.hi, quoted.da.lo) != REPLY_LEAVES;
}

enum listener {
	LISTENER_NONE,
	LISTENER_ANY,
	LISTENER_BOUND, /* to the packet's device, and so its answers leave there */
};

/* Which socket would take the TCP or UDP packet. pkt: reads gateway. */
SUBPROG(find_listener)(hook_context *ctx, struct cpu_state *cpu)
{
	struct bpf_sock_tuple tuple = { 0 };
	const struct gateway_packet *packet;
	struct bpf_sock *socket;
	__u32 size = sizeof(tuple.ipv6);
	bool is_bound;

	if (!cpu)
		return LISTENER_NONE;
	packet = &cpu->pkt.gateway;
	if (packet->family == FAMILY_IP4) {
		size = sizeof(tuple.ipv4);
		tuple.ipv4.saddr = net32(addr_to_ipv4(addr_at(&packet->sa)));
		tuple.ipv4.daddr = net32(addr_to_ipv4(addr_at(&packet->da)));
		hook_load(ctx, packet->at, &tuple.ipv4.sport, 4);
	} else {
		fib_address(tuple.ipv6.saddr, addr_at(&packet->sa));
		fib_address(tuple.ipv6.daddr, addr_at(&packet->da));
		hook_load(ctx, packet->at, &tuple.ipv6.sport, 4);
	}
	if (packet->protocol == PROTO_UDP)
		socket = bpf_sk_lookup_udp(ctx, &tuple, size, BPF_F_CURRENT_NETNS, 0);
	else
		socket = bpf_sk_lookup_tcp(ctx, &tuple, size, BPF_F_CURRENT_NETNS, 0);
	if (!socket)
		return LISTENER_NONE;
	is_bound = socket->bound_dev_if == packet->device;
	bpf_sk_release(socket);
	return is_bound ? LISTENER_BOUND : LISTENER_ANY;
}

/*
 * Turns an echo request into its reply. Swapping the addresses keeps every checksum.
 * pkt: reads gateway; writes adjacency, context, family, inner_at, psid_counter, routing_from and
 * table.
 */
SUBPROG(answer_echo)(hook_context *ctx, struct cpu_state *cpu)
{
	__u8 *ip = frame_at(ctx, ETHER_BYTES, IP4_BYTES), *ip6 = frame_ip6(ctx);
	const struct gateway_packet *packet;
	__u8 request = ICMP6_ECHO, answer = ICMP6_ECHO_ANSWER;

	if (!cpu || !ip)
		return REASON_BAD_IP_HEADER;
	packet = &cpu->pkt.gateway;
	if (packet->family == FAMILY_IP4) {
		request = ICMP4_ECHO;
		answer = ICMP4_ECHO_ANSWER;
		store32(ip + IP4_SOURCE, addr_to_ipv4(addr_at(&packet->da)));
		store32(ip + IP4_DESTINATION, addr_to_ipv4(addr_at(&packet->sa)));
		ip4_replace(ip, IP4_TTL, ICMP_HOP_LIMIT << 8 | PROTO_ICMP4);
		ip4_replace(ip, IP4_FRAGMENT, 0);
	} else if (ip6) {
		addr_store(ip6 + IP6_SOURCE, addr_at(&packet->da));
		addr_store(ip6 + IP6_DESTINATION, addr_at(&packet->sa));
		ip6[IP6_HOP_LIMIT] = ICMP_HOP_LIMIT;
	} else {
		return REASON_BAD_IP_HEADER;
	}
	if (hook_store(ctx, packet->at, &answer, 1) ||
	    bpf_l4_csum_replace(ctx, packet->at + 2, net16(request << 8), net16(answer << 8), 2))
		return REASON_RESIZE_FAILED;
	tc_settle_sum(ctx);
	return send_answer(ctx, cpu, packet->family);
}

/*
 * For a packet whose answer from the stack would not stay in the tenant. Returns 0 if the stack may
 * have it all the same. @type is that of ICMP.
 */
INLINE int take_unanswerable(hook_context *ctx, struct cpu_state *cpu, int way, __u8 type)
{
	const struct gateway_packet *packet = &cpu->pkt.gateway;
	const bool is_plain = !packet->has_options && !packet->is_fragment;
	const bool may_answer = is_plain && !packet->is_group && ctx->pkt_type == PACKET_HOST &&
				!address_is_unroutable(packet->family, addr_at(&packet->sa));
	int listener = LISTENER_NONE;

	if (is_icmp(packet) && may_answer &&
	    type == (packet->family == FAMILY_IP4 ? ICMP4_ECHO : ICMP6_ECHO))
		return tc_answer_echo(ctx, cpu);
	if (packet->protocol == PROTO_UDP || packet->protocol == PROTO_TCP)
		listener = tc_find_listener(ctx, cpu);
	if (packet->protocol == PROTO_UDP && may_answer && listener == LISTENER_NONE)
		return REASON_PORT_UNREACHABLE;
	if (way == REPLY_NONE || (is_plain && listener == LISTENER_BOUND))
		return 0;
	/* The stack sends no error about a group's packet. Routing daemons bind their sockets. */
	if (address_stays_on_link(packet->family, addr_at(&packet->da)) && packet->is_group &&
	    !is_icmp(packet) && listener == LISTENER_NONE && !packet->is_fragment &&
	    (is_plain || packet->family == FAMILY_IP4))
		return 0;
	return REASON_TENANT_BORDER;
}

/*
 * The kernel asks its `local` table before a VRF's. If a device outside has the same IPv6 address,
 * ICMPv6 answers by that device: every ping, and anything from a link-local address.
 * pkt: reads gateway.
 */
SUBPROG(answer_escapes_vrf)(struct cpu_state *cpu)
{
	const struct gateway_packet *packet;

	if (!cpu)
		return false;
	packet = &cpu->pkt.gateway;
	return packet->family == FAMILY_IP6 &&
	       (is_icmp(packet) || addr_is_link_local(addr_at(&packet->sa))) &&
	       (device_get(cpu, packet->device)->flags & DEVICE_VRF) &&
	       local_find(cpu, LOCAL_OUTSIDE_VRF, 0, addr_at(&packet->da));
}

/* Returns 0 where the stack may have the packet. */
INLINE int judge(hook_context *ctx, struct cpu_state *cpu)
{
	const struct gateway_packet *packet = &cpu->pkt.gateway;
	__u8 type = 0;
	int way;

	if (is_icmp(packet) && hook_load(ctx, packet->at, &type, 1))
		return REASON_HEADER_CHAIN;
	/* IPv4's options may hold a source route. IGMP needs one, and goes to a group. */
	if (packet->family == FAMILY_IP4 && packet->has_options && !packet->is_group)
		return REASON_TENANT_BORDER;
	if (is_icmp(packet) && is_icmp_error(packet->family, type))
		return tc_error_is_credible(ctx, cpu, type) ? 0 : REASON_TENANT_BORDER;
	if (!cpu->pkt.tenant)
		return 0;
	/* The stack answers neighbour discovery on the device, without a route. */
	if (packet->protocol == PROTO_ICMP6 && packet->family == FAMILY_IP6 &&
	    !packet->has_options && type >= ICMP6_FIRST_ND && type <= ICMP6_LAST_ND)
		return cpu->pkt.flags & PKT_DECAPSULATED ? REASON_TENANT_BORDER : 0;
	/* A host that has no address yet reports its groups from :: (RFC 3810, 5.2.13). */
	if (packet->family == FAMILY_IP6 && addr_is_zero(addr_at(&packet->sa)) &&
	    addr_is_multicast(addr_at(&packet->da)) &&
	    (type == ICMP6_MLD_REPORT || type == ICMP6_MLD2_REPORT))
		return 0;
	way = tc_way_to(ctx, cpu, packet->sa.hi, packet->sa.lo);
	if (tc_answer_escapes_vrf(cpu))
		way = REPLY_LEAVES;
	return way == REPLY_STAYS ? 0 : take_unanswerable(ctx, cpu, way, type);
}

/* The device on which the stack would get the frame: a macvlan takes those for its address. */
SUBPROG(receiving_device)(hook_context *ctx, struct cpu_state *cpu)
{
	const __u8 *frame = frame_at(ctx, 0, ETHER_BYTES);
	const struct local_value *child;

	if (!cpu || !frame)
		return 0;
	child = local_find(cpu, LOCAL_CHILD_MAC, cpu->pkt.ifindex,
			   (struct addr){ mac_number(frame), 0 });
	return (int)(child ? child->ifindex : cpu->pkt.ifindex);
}

/*
 * The kernel forwards a packet for another node's link-local address back onto the link, and sends
 * its errors about that by the main table. It forwards no frame that is addressed to a group.
 */
INLINE bool would_be_forwarded(hook_context *ctx, struct cpu_state *cpu)
{
	const struct gateway_packet *packet = &cpu->pkt.gateway;

	return cpu->pkt.tenant && !packet->is_group && ctx->pkt_type == PACKET_HOST &&
	       !local_find(cpu, LOCAL_LINK_ADDRESS, packet->device, addr_at(&packet->da));
}

/* Sets the device and `is_group` of pkt.gateway. Returns whether the address is the tenant's. */
INLINE bool find_gateway(hook_context *ctx, struct cpu_state *cpu)
{
	struct gateway_packet *packet = &cpu->pkt.gateway;

	packet->device = tc_receiving_device(ctx, cpu);
	if (!cpu->pkt.tenant || address_stays_on_link(packet->family, addr_at(&packet->da))) {
		packet->is_group =
			packet->family == FAMILY_IP4 || addr_is_multicast(addr_at(&packet->da));
		return !would_be_forwarded(ctx, cpu);
	}
	cpu->query = (struct flow){
		.da = addr_at(&packet->da),
		.ifindex = cpu->pkt.ifindex,
		.table = cpu->pkt.tenant,
		.kind = packet->family == FAMILY_IP4 ? FLOW_IP4 : FLOW_TENANT6,
	};
	if (!tc_is_gateway(ctx, cpu, &cpu->query))
		return false;
	packet->is_group = cpu->holder.is_group;
	if (cpu->pkt.flags & PKT_DECAPSULATED)
		packet->device = cpu->pkt.egress = cpu->holder.ifindex;
	return true;
}

/*
 * A packet from a tunnel enters the stack by the tenant's own device. So its VRF, its firewall
 * rules and its sockets apply, and not those of the core.
 */
INLINE int deliver_to_tenant(hook_context *ctx, struct cpu_state *cpu)
{
	if (!find_gateway(ctx, cpu) || hook_store(ctx, 0, cpu->holder.mac, sizeof(cpu->holder.mac)))
		return REASON_TENANT_BORDER;
	prepare_delivery(ctx, cpu);
	ctx->cb[CB_MARK] = skb_mark(MARK_DELIVERED);
	bpf_redirect(cpu->pkt.gateway.device, BPF_F_INGRESS);
	return VERDICT_HANDED_OVER;
}

/* pkt: reads slot; writes egress and gateway. */
SUBPROG(gateway)(hook_context *ctx, struct cpu_state *cpu)
{
	bool from_tunnel;
	int verdict;

	if (!cpu)
		return REASON_TENANT_BORDER;
	from_tunnel = cpu->pkt.flags & PKT_DECAPSULATED;
	if (!from_tunnel && ctx->pkt_type == PACKET_OTHERHOST)
		return VERDICT_NOT_OURS;
	if (ctx->protocol == net16(ETHERTYPE_ARP))
		return check_arp(ctx, cpu);
	if (!from_tunnel)
		cpu->pkt.flags |= PKT_REFLECT;
	verdict = tc_read_gateway_packet(ctx, cpu);
	if (!verdict && !find_gateway(ctx, cpu))
		verdict = REASON_TENANT_BORDER;
	verdict = verdict ?: judge(ctx, cpu);
	if (verdict)
		return verdict;
	if (from_tunnel)
		return deliver_to_tenant(ctx, cpu);
	if (cpu->pkt.gateway.family == FAMILY_IP4 || !cpu->pkt.gateway.has_options ||
	    (match_current(cpu)->device_flags & DEVICE_EDGE))
		return VERDICT_NOT_OURS;
	return VERDICT_INSPECT;
}
