/* Filling cpu->hop from the kernel's routes and neighbours. */
#pragma once

#include "lookup/hop_cache.h"
#include "lookup/locator.h"

/* What fits in one XDP buffer on any driver that we may hand a frame to. */
#define XDP_SINGLE_BUFFER_MTU 3000

/* Resets cpu->hop to local delivery, which has no MTU and takes any offload, like a veth. */
INLINE void hop_start(struct cpu_state *cpu)
{
	cpu->hop = (struct next_hop){
		.tick = cpu->view.tick, .mtu = ~0U, .kind = HOP_OWN, .device_flags = DEVICE_VETH
	};
}

INLINE void hop_refuse(struct next_hop *hop, __u8 reason)
{
	hop->kind = HOP_NONE;
	hop->reason = reason;
}

/* XDP frames go only to a device that runs XDP in the same way as the one they came from. */
INLINE void hop_use_device(struct cpu_state *cpu, struct next_hop *hop, __u32 ifindex, __u32 mtu)
{
	__u8 from = device_get(cpu, cpu->pkt.ifindex)->flags;
	__u8 to = device_get(cpu, ifindex)->flags;

	hop->kind = to & DEVICE_PEER ? HOP_PEER : HOP_DIRECT;
	hop->ifindex = ifindex;
	hop->device_flags = to & ~from & DEVICE_VETH ? to | DEVICE_NEEDS_SUM : to;
	hop->mtu = mtu;
	if (!(to & DEVICE_VETH) && mtu > XDP_SINGLE_BUFFER_MTU)
		mtu = XDP_SINGLE_BUFFER_MTU;
	if (from & to & (DEVICE_NATIVE | DEVICE_GENERIC))
		hop->xdp_mtu = mtu;
}

INLINE void hop_use_neighbor(struct cpu_state *cpu, struct next_hop *hop, __u32 family,
			     struct addr gateway)
{
	hop->kind = HOP_NEIGHBOR;
	hop->xdp_mtu = 0;
	cpu->gateway_family = family;
	fib_address((__u32 *)cpu->gateway, gateway);
	cpu->learn_token = 0;
}

/*
 * Whether to send this packet through the kernel's neighbour code. The kernel re-verifies only
 * neighbours that it sends to itself, so each one in use gets a packet that way now and then.
 */
SUBPROG(neighbor_needs_packet)(__u32 id)
{
	struct shared_state *shared = shared_get();
	struct control *control = control_get();
	__u32 now = bpf_jiffies64();
	__u64 *set, vacant = now % VERIFIED_WAYS;

	if (!shared || !control || !control->verify_jiffies)
		return false;
	set = shared->verified[id % VERIFIED_SETS];
	for (int way = 0; way < VERIFIED_WAYS; way++) {
		if (now - (__u32)set[way] >= control->verify_jiffies)
			vacant = way;
		else if (set[way] >> 32 == id)
			return false;
	}
	opaque(vacant);
	/* XDP hands the packet on, and tc must come to the same answer. */
	if (!ON_XDP)
		set[vacant % VERIFIED_WAYS] = (__u64)id << 32 | now;
	return true;
}

INLINE __u32 device_mtu(hook_context *ctx, __u32 ifindex)
{
	__u32 mtu = 0;

	bpf_check_mtu(ctx, ifindex, &mtu, 0, 0);
	return mtu;
}

/* Takes a lookup that found a route. Without a neighbour the kernel gives no route MTU. */
INLINE void hop_use_route(hook_context *ctx, struct cpu_state *cpu, struct next_hop *hop,
			  const struct bpf_fib_lookup *fib, int answer)
{
	bool resolved = answer == BPF_FIB_LKUP_RET_SUCCESS;

	hop_use_device(cpu, hop, fib->ifindex,
		       resolved ? fib->mtu_result : device_mtu(ctx, fib->ifindex));
	__builtin_memcpy(hop->macs, fib->dmac, 6);
	__builtin_memcpy(hop->macs + 6, fib->smac, 6);
	if (!resolved || HOOKED(neighbor_needs_packet)(route_id(fib, answer)))
		hop_use_neighbor(cpu, hop, fib->family, fib_address_of(fib->ipv6_dst));
}

INLINE __u8 fib_reason(int answer)
{
	if (answer == BPF_FIB_LKUP_RET_FWD_DISABLED)
		return REASON_FORWARDING_OFF;
	if (answer == FIB_NO_RULES)
		return REASON_NO_RULES;
	return answer == BPF_FIB_LKUP_RET_BLACKHOLE ? REASON_BLACKHOLE : REASON_NO_ROUTE;
}

/* Whether cpu->query is for an address of this node. A tenant's packet reaches only its own. */
INLINE bool flow_ends_here(hook_context *ctx, struct cpu_state *cpu)
{
	const struct flow *flow = &cpu->query;

	if (flow->table && flow->kind != FLOW_IP6)
		return HOOKED(is_gateway)(ctx, cpu, flow);
	return address_is_own(ctx, cpu, flow_family(flow), addr_at(&flow->da));
}

/*
 * Whether cpu->query goes no further than this node: it is for a SID, an address or the unallocated
 * part of a locator. If so, sets cpu->hop and the entry.
 */
SUBPROG(resolve_local)(hook_context *ctx, struct cpu_state *cpu, struct hop_entry *entry)
{
	const struct sid_value *sid = NULL;
	const struct flow *flow;

	if (!cpu || !entry)
		return false;
	flow = &cpu->query;
	if (flow->kind == FLOW_IP6)
		sid = sid_find(ctx, cpu, 0, addr_at(&flow->da));
	if (sid) {
		cpu->hop.kind = HOP_SID;
	} else if (flow_ends_here(ctx, cpu)) {
		cpu->hop.kind = HOP_OWN;
	} else if (flow->kind == FLOW_IP6 && !flow->table &&
		   address_is_unallocated(ctx, cpu, &flow->da)) {
		hop_refuse(&cpu->hop, REASON_UNALLOCATED);
	} else {
		if (entry->hop.kind == HOP_SID)
			hop_forget(cpu, entry);
		return false;
	}
	hop_forget(cpu, entry);
	entry->hop = cpu->hop;
	if (sid) {
		entry->hop.sid = *sid;
		entry->hop.shape = sid_shape(cpu, &sid->behavior);
	}
	return true;
}

INLINE __u64 blend(__u64 real, __u64 mask, __u64 made_up)
{
	return (real & mask) | (made_up & ~mask);
}

/*
 * Asks the kernel about a made-up flow that takes the same route as cpu->query, and returns the
 * route_id(). The flow has the bucket's number in every field that the key leaves out, so the
 * kernel's multipath hash differs from bucket to bucket.
 */
SUBPROG(ask_route)(hook_context *ctx, struct cpu_state *cpu, __u32 bucket)
{
	const struct flow_mask *mask;
	struct bpf_fib_lookup *fib;
	const struct flow *flow;
	struct addr source;
	__u32 ports;

	if (!cpu)
		return 0;
	count_event(cpu, EVENT_NEXT_HOP_MISSES);
	flow = &cpu->query;
	mask = mask_of(cpu, flow);
	fib = fib_of(cpu, FIB_LOOKUP);
	/* Only the routing rules care that it is from `lo`, whose forwarding may be off. */
	fib_prepare(fib, flow_family(flow), addr_at(&flow->da),
		    flow->from_node && !flow->table ? LOOPBACK_IFINDEX : flow->ifindex);
	if (flow->kind == FLOW_IP4) {
		source = addr_from_ipv4(bucket);
		fib->tos = (flow->class_and_label & mask->class_and_label) >> 20;
	} else {
		source = (struct addr){ 0, 1ULL << 32 | bucket }; /* the helper refuses ::1 */
		fib->flowinfo = net32(blend(flow->class_and_label, mask->class_and_label, bucket));
	}
	fib_address(fib->ipv6_src, (struct addr){ blend(flow->sa.hi, mask->sa.hi, source.hi),
						  blend(flow->sa.lo, mask->sa.lo, source.lo) });
	ports = blend(flow->ports, mask->ports, bucket << 16 | bucket);
	fib->sport = net16(ports >> 16);
	fib->dport = net16(ports);
	fib->l4_protocol = flow->protocol & mask->protocol;
	cpu->fib_answer = fib_ask_table(ctx, fib, flow->table);
	return (int)route_id(fib, cpu->fib_answer);
}

/* Makes cpu->hop what the last ask_route() found. The kernel gets what its own tunnels take. */
SUBPROG(take_route)(hook_context *ctx, struct cpu_state *cpu)
{
	const struct bpf_fib_lookup *fib;
	int answer;

	if (!cpu)
		return 0;
	fib = fib_of(cpu, FIB_LOOKUP);
	answer = cpu->fib_answer;
	cpu->hop.id = route_id(fib, answer);
	if (fib_found(answer))
		hop_use_route(ctx, cpu, &cpu->hop, fib, answer);
	else if (cpu->query.table || answer != BPF_FIB_LKUP_RET_UNSUPP_LWT)
		hop_refuse(&cpu->hop, fib_reason(answer));
	return 0;
}

/*
 * bpf_fib_lookup refuses link-local addresses, so no program can read such a neighbour's MAC
 * address. The kernel sends one packet, and the egress hook completes the entry from it.
 */
INLINE void hop_learn(struct cpu_state *cpu, struct next_hop *hop,
		      const struct adjacency *adjacency)
{
	cpu->learned.hop = *hop;
	hop_use_neighbor(cpu, hop, adjacency->family == FAMILY_IP4 ? AF_INET : AF_INET6,
			 adjacency->next_hop);
	cpu->learn_token = ++cpu->learn_serial | 0x80000000U;
}

INLINE void hop_use_adjacency(hook_context *ctx, struct cpu_state *cpu, struct next_hop *hop)
{
	const struct adjacency *adjacency;
	struct bpf_fib_lookup *fib;
	__u32 mtu;
	int answer;

	fib = fib_of(cpu, FIB_LOOKUP);
	hop_refuse(hop, REASON_NO_DEVICE);
	adjacency = arena_get(cpu->query.table);
	if (!adjacency || adjacency->ifindex == IFINDEX_GONE)
		return;
	if (!adjacency->ifindex) {
		fib_prepare(fib, adjacency->family, adjacency->next_hop, LOOPBACK_IFINDEX);
		answer = fib_ask(ctx, fib, 0);
		if (!fib_found(answer)) {
			hop_refuse(hop, fib_reason(answer));
			return;
		}
	} else if (adjacency->family == FAMILY_LAYER2 ||
		   !fib_on_link(ctx, fib, adjacency->family, adjacency->next_hop,
				adjacency->ifindex, &answer)) {
		mtu = device_mtu(ctx, adjacency->ifindex);
		if (!mtu)
			return;
		hop_use_device(cpu, hop, adjacency->ifindex, mtu);
		if (adjacency->family == FAMILY_LAYER2)
			hop->kind = HOP_DIRECT; /* a peer must sort the frame by its address */
		else
			hop_learn(cpu, hop, adjacency);
		return;
	}
	hop_use_route(ctx, cpu, hop, fib, answer);
}

/* Sets cpu->hop and the entry. */
SUBPROG(resolve_adjacency)(hook_context *ctx, struct cpu_state *cpu, struct hop_entry *entry)
{
	if (!cpu || !entry)
		return 0;
	count_event(cpu, EVENT_NEXT_HOP_MISSES);
	cpu->learned.key = entry->key;
	cpu->learn_token = 0;
	hop_use_adjacency(ctx, cpu, &cpu->hop);
	entry->hop = cpu->hop;
	return 0;
}
