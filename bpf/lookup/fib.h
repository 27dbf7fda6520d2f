/* Lookups in the kernel's routing tables, by bpf_fib_lookup(). */
#pragma once

#include "lib/frame.h"
#include "lookup/lpm.h"

#define AF_INET 2
#define AF_INET6 10

/* Newer than the oldest supported headers. A kernel without one answers -EINVAL. */
#ifndef FIB_LOOKUP_TABLE_ID /* tests/interop/interop.mk builds the fallback with another */
#define FIB_LOOKUP_TABLE_ID (1U << 3)
#endif
#define FIB_LOOKUP_SOURCE (1U << 4)

/* Beside BPF_FIB_LKUP_RET_*: the rules that lead to a table have gone. */
#define FIB_NO_RULES 0x100

/* For a lookup whose answer does not depend on the address. It is in the discard-only block. */
#define ANY_ADDRESS ((struct addr){ 0x0100000000000000ULL, 6 })

INLINE void fib_address(__u32 *words, struct addr a)
{
	store32(words, a.hi >> 32);
	store32(words + 1, a.hi);
	store32(words + 2, a.lo >> 32);
	store32(words + 3, a.lo);
}

INLINE struct addr fib_address_of(const __u32 *words)
{
	return (struct addr){ (__u64)load32(words) << 32 | load32(words + 1),
			      (__u64)load32(words + 2) << 32 | load32(words + 3) };
}

/*
 * Which of the CPU's two struct bpf_fib_lookup to use. FIB_PROBE is for a question that comes
 * up while the result of another lookup is still needed.
 */
enum fib_use {
	FIB_LOOKUP,
	FIB_PROBE,
};

INLINE struct bpf_fib_lookup *fib_of(struct cpu_state *cpu, enum fib_use use)
{
	_Static_assert(sizeof(struct bpf_fib_lookup) == sizeof(cpu->fib[0]), "the helper's size");
	return (struct bpf_fib_lookup *)cpu->fib[use];
}

/* A length of 1 always fits, and makes the answer carry the route's MTU. */
INLINE void fib_prepare(struct bpf_fib_lookup *fib, __u8 family, struct addr da, __u32 ifindex)
{
	__builtin_memset((__u64 *)__builtin_assume_aligned(fib, 8), 0, sizeof(*fib));
	fib->family = family == FAMILY_IP4 ? AF_INET : AF_INET6;
	fib->tot_len = 1;
	fib->ifindex = ifindex;
	fib_address(fib->ipv6_dst, da);
}

INLINE int fib_ask(hook_context *ctx, struct bpf_fib_lookup *fib, __u32 flags)
{
	return (int)bpf_fib_lookup(ctx, fib, sizeof(*fib), flags);
}

INLINE bool fib_found(int answer)
{
	return answer == BPF_FIB_LKUP_RET_SUCCESS || answer == BPF_FIB_LKUP_RET_NO_NEIGH;
}

/* Tells the members of a multipath route apart, whatever the state of their neighbours. */
INLINE __u32 route_id(const struct bpf_fib_lookup *fib, int answer)
{
	const wire64 *gateway = (const wire64 *)fib->ipv6_dst;

	if (!fib_found(answer))
		return answer;
	return hash_mix(hash_mix(fib->ifindex * HASH_B, gateway[0]), gateway[1]) * HASH_B >> 32;
}

INLINE void fib_select_rule(struct bpf_fib_lookup *fib, __u8 protocol, __u16 sport, __u16 dport)
{
	fib->ifindex = LOOPBACK_IFINDEX;
	fib->l4_protocol = protocol;
	fib->sport = net16(sport);
	fib->dport = net16(dport);
}

/*
 * The helper refuses a lookup for a device whose own forwarding switch is off. But the kernel
 * forwards IPv6 by the switch of the whole node, which `lo` follows.
 */
INLINE int fib_ask_as_kernel(hook_context *ctx, struct bpf_fib_lookup *fib, __u32 flags)
{
	int answer = fib_ask(ctx, fib, flags);

	if (answer != BPF_FIB_LKUP_RET_FWD_DISABLED || fib->family != AF_INET6)
		return answer;
	fib->ifindex = LOOPBACK_IFINDEX;
	return fib_ask(ctx, fib, flags);
}

/* Table 0 follows the routing rules, as the kernel's own forwarding does. */
INLINE int fib_ask_table(hook_context *ctx, struct bpf_fib_lookup *fib, __u32 table)
{
	int answer;

	*(wire32 *)&fib->h_vlan_proto = table; /* shares its place with tbid */
	answer = fib_ask_as_kernel(ctx, fib,
				   table ? BPF_FIB_LOOKUP_DIRECT | FIB_LOOKUP_TABLE_ID : 0);
	if (answer >= 0 || !table)
		return answer;
	/* See TABLE_RULE_PROTOCOL in maps/layout.h. */
	fib_select_rule(fib, TABLE_RULE_PROTOCOL(0), CANARY_RULE_PORT, CANARY_RULE_PORT);
	answer = fib_ask(ctx, fib, 0);
	/*
	 * IPv6 reports the canary as a missing route. Where it is one, the next lookup finds none
	 * either, so nothing leaks.
	 */
	if (answer != BPF_FIB_LKUP_RET_PROHIBIT && answer != BPF_FIB_LKUP_RET_NOT_FWDED)
		return answer == BPF_FIB_LKUP_RET_FWD_DISABLED ? answer : FIB_NO_RULES;
	fib_select_rule(fib, TABLE_RULE_PROTOCOL(table), TABLE_RULE_SPORT(table),
			TABLE_RULE_DPORT(table));
	return fib_ask(ctx, fib, 0);
}

/* Whether the kernel forwards this family from the device that the packet is on. */
SUBPROG(device_forwards)(hook_context *ctx, struct cpu_state *cpu, __u32 family)
{
	const __u8 known = family == FAMILY_IP4 ? 4 : 1, on = known << 1;
	struct bpf_fib_lookup *fib;
	struct device_slot *device;

	if (!cpu)
		return false;
	device = device_get(cpu, cpu->pkt.ifindex);
	if (!(device->forwarding & known)) {
		fib = fib_of(cpu, FIB_PROBE);
		fib_prepare(fib, family, ANY_ADDRESS, cpu->pkt.ifindex);
		device->forwarding |= known;
		if (fib_ask_as_kernel(ctx, fib, 0) != BPF_FIB_LKUP_RET_FWD_DISABLED)
			device->forwarding |= on;
	}
	return !!(device->forwarding & on);
}

/*
 * Whether the kernel takes an address for itself when the main table is asked. One on the node's
 * list may still be tentative, or belong to a VRF; then the kernel may have a route for it.
 */
SUBPROG(is_own)(hook_context *ctx, struct cpu_state *cpu, __u32 family, __u64 hi, __u64 lo)
{
	const struct addr a = { hi, lo };
	struct bpf_fib_lookup *fib;

	if (!cpu || !node_has_address(cpu, family, a))
		return false;
	fib = fib_of(cpu, FIB_PROBE);
	fib_prepare(fib, family, a, cpu->pkt.ifindex);
	return !fib_found(fib_ask_as_kernel(ctx, fib, 0));
}

INLINE bool address_is_own(hook_context *ctx, struct cpu_state *cpu, __u8 family, struct addr a)
{
	return HOOKED(is_own)(ctx, cpu, family, a.hi, a.lo);
}

/*
 * Whether an address is this node's within tenant @table. If so, cpu->holder names its device.
 * That is a device of the tenant, or one with no tenant on which the table has the address on-link.
 */
SUBPROG(is_gateway)(hook_context *ctx, struct cpu_state *cpu, const struct flow *flow)
{
	struct bpf_fib_lookup *fib;
	__u8 family;

	if (!cpu || !flow)
		return false;
	family = flow->kind == FLOW_IP4 ? FAMILY_IP4 : FAMILY_IP6;
	if (tenant_has_address(cpu, flow->table, family, addr_at(&flow->da)))
		return true;
	if (!tenant_has_address(cpu, 0, family, addr_at(&flow->da)))
		return false;
	fib = fib_of(cpu, FIB_PROBE);
	fib_prepare(fib, family, addr_at(&flow->da), flow->ifindex);
	return fib_found(fib_ask_table(ctx, fib, flow->table)) &&
	       fib->ifindex == cpu->holder.ifindex &&
	       addr_equal(fib_address_of(fib->ipv6_dst), addr_at(&flow->da));
}

/* Whether the kernel reaches @da on device @ifindex without a gateway. */
INLINE bool fib_on_link(hook_context *ctx, struct bpf_fib_lookup *fib, __u8 family, struct addr da,
			__u32 ifindex, int *answer)
{
	fib_prepare(fib, family, da, ifindex);
	*answer = fib_ask(ctx, fib, BPF_FIB_LOOKUP_OUTPUT);
	return fib_found(*answer) && fib->ifindex == ifindex &&
	       addr_equal(fib_address_of(fib->ipv6_dst), da);
}

/* Multicast, broadcast or IPv6 link-local: the kernel never forwards it by the main table. */
INLINE bool address_stays_on_link(__u8 family, struct addr a)
{
	if (family == FAMILY_IP4)
		return a.hi >> 60 == 0xe || addr_to_ipv4(a) == ~0U;
	return addr_is_multicast(a) || addr_is_link_local(a);
}

/* That, or unspecified or loopback: no router should forward it. Linux does forward 0.0.0.0/8. */
INLINE bool address_is_unroutable(__u8 family, struct addr a)
{
	__u32 first = a.hi >> 56;

	if (address_stays_on_link(family, a))
		return true;
	return family == FAMILY_IP4 ? !first || first == 127 : !a.hi && a.lo <= 1;
}

INLINE bool address_is_steerable(__u8 family, struct addr a)
{
	return !address_is_unroutable(family, a) && !(family == FAMILY_IP4 && a.hi >> 48 == 0xa9fe);
}

/*
 * The local SID that takes @da. An address of the node that lies inside a SID's prefix, as a
 * loopback address does inside a uSID locator, stays the kernel's.
 */
INLINE const struct sid_value *sid_find(hook_context *ctx, struct cpu_state *cpu, __u32 context,
					struct addr da)
{
	const struct sid_value *sid = sid_lookup(cpu, context, da);
	struct addr argument;

	if (!sid)
		return NULL;
	argument = addr_suffix(da, sid->length);
	if (sid->behavior.packing == PACKING_REPLACE)
		argument.lo &= sid->behavior.nflen == 32 ? ~3ULL : ~7ULL;
	if (!addr_is_zero(argument) && address_is_own(ctx, cpu, FAMILY_IP6, da))
		return NULL;
	return sid;
}
