/*
 * Where the kernel's stack would send a packet to a tenant's address. Without a VRF device the
 * stack knows nothing of tenants: it follows the routing rules and the main table.
 */
#pragma once

#include "lookup/fib.h"

enum reply_way {
	REPLY_STAYS, /* by a device of the tenant */
	REPLY_NONE,  /* it has no route */
	REPLY_LEAVES,
};

/*
 * @flow is the packet that the stack would send for pkt.tenant. Its device counts as the tenant's.
 */
SUBPROG(reply_way)(hook_context *ctx, struct cpu_state *cpu, const struct flow *flow)
{
	struct bpf_fib_lookup *fib;
	__u8 family;
	bool in_vrf;
	int answer;

	if (!cpu || !flow)
		return REPLY_LEAVES;
	family = flow->kind == FLOW_IP4 ? FAMILY_IP4 : FAMILY_IP6;
	in_vrf = device_get(cpu, flow->ifindex)->flags & DEVICE_VRF;
	fib = fib_of(cpu, FIB_PROBE);
	fib_prepare(fib, family, addr_at(&flow->da), in_vrf ? flow->ifindex : LOOPBACK_IFINDEX);
	if (!address_stays_on_link(family, addr_at(&flow->sa)))
		fib_address(fib->ipv6_src, addr_at(&flow->sa));
	else if (family == FAMILY_IP6)
		fib_address(fib->ipv6_src, ANY_ADDRESS);
	answer = fib_ask(ctx, fib, 0);
	if (answer == BPF_FIB_LKUP_RET_FWD_DISABLED) {
		fib->ifindex = flow->ifindex;
		answer = fib_ask(ctx, fib, 0);
	}
	if (fib_found(answer)) {
		if (fib->ifindex == flow->ifindex)
			return REPLY_STAYS;
		return device_get(cpu, fib->ifindex)->table == cpu->pkt.tenant ? REPLY_STAYS
									       : REPLY_LEAVES;
	}
	if (answer == BPF_FIB_LKUP_RET_UNSUPP_LWT)
		return in_vrf ? REPLY_STAYS : REPLY_LEAVES;
	/* With forwarding off nothing can be asked. The other answer is also that for an own
	 * address. */
	if (answer == BPF_FIB_LKUP_RET_FWD_DISABLED ||
	    node_has_address(cpu, family, addr_at(&flow->da)))
		return REPLY_LEAVES;
	return REPLY_NONE;
}
