/*
 * An address in a locator of this node that is none of its SIDs. The neighbours route the locator
 * here, so a default route would send such a packet back and forth until its hop limit ended.
 */
#pragma once

#include "lookup/fib.h"

INLINE int ask_main(hook_context *ctx, struct cpu_state *cpu, __u64 source, struct addr da)
{
	struct bpf_fib_lookup *fib = fib_of(cpu, FIB_PROBE);

	fib_prepare(fib, FAMILY_IP6, da, LOOPBACK_IFINDEX);
	fib_address(fib->ipv6_src, (struct addr){ 0, 1ULL << 32 | source });
	return fib_ask(ctx, fib, 0);
}

/* Whether the address that differs from @da in only @bit has the next hop @id. */
SUBPROG(sibling_shares_hop)
(hook_context *ctx, struct cpu_state *cpu, const struct addr *da, __u32 bit, __u32 id)
{
	struct addr sibling;

	if (!cpu || !da)
		return false;
	sibling = addr_at(da);
	if (bit < 64)
		sibling.hi ^= 1ULL << (63 - bit);
	else
		sibling.lo ^= 1ULL << (127 - bit);
	return route_id(fib_of(cpu, FIB_PROBE), ask_main(ctx, cpu, bit, sibling)) == id;
}

/* The length of the locator or range of local CSIDs that holds @da, or 0. */
SUBPROG(own_range)(struct cpu_state *cpu, const struct addr *da)
{
	const struct guard_value *range;

	if (!cpu || !da ||
	    lpm_find(cpu, &gsrv6_guards, GUARD_EXCEPTION + FAMILY_IP6, 0, addr_at(da)))
		return 0;
	range = lpm_find(cpu, &gsrv6_guards, GUARD_LOCATOR, 0, addr_at(da));
	if (!range)
		range = lpm_find(cpu, &gsrv6_guards, GUARD_LOCAL_CSIDS, 0, addr_at(da));
	return range ? (int)range->length : 0;
}

/*
 * For an address that is no SID and not the node's: whether only a route that covers more than the
 * locator would take it. The helper does not tell a route's length. But a covering route also takes
 * some address just outside the locator, so those are compared, each as another flow.
 */
SUBPROG(is_unallocated)(hook_context *ctx, struct cpu_state *cpu, const struct addr *da)
{
	__u32 length = HOOKED(own_range)(cpu, da), id;
	int answer;

	if (!cpu || !da || !length)
		return false;
	answer = ask_main(ctx, cpu, 0, addr_at(da));
	if (!fib_found(answer))
		return false;
	id = route_id(fib_of(cpu, FIB_PROBE), answer);
	/* The verifier of Linux 6.1 sees no end to a loop that counts down from a variable. */
	for (__u32 tried = 0; tried < 128; tried++) {
		opaque(tried);
		if (tried >= length)
			break;
		if (HOOKED(sibling_shares_hop)(ctx, cpu, da, length - 1 - tried, id))
			return true;
	}
	return false;
}

INLINE bool address_is_unallocated(hook_context *ctx, struct cpu_state *cpu, const struct addr *da)
{
	return unlikely(cpu->view.features & FEATURE_LOCATORS) &&
	       HOOKED(is_unallocated)(ctx, cpu, da);
}
