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
 * Which of the CPU's two struct bpf_fib_lookup to use. address_owner() has its own, since it runs
 * while the result of another lookup is still needed.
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

/* Table 0 follows the routing rules, as the kernel's own forwarding does. */
INLINE int fib_ask_table(hook_context *ctx, struct bpf_fib_lookup *fib, __u32 table)
{
	int answer;

	if (!table)
		return fib_ask(ctx, fib, 0);
	*(wire32 *)&fib->h_vlan_proto = table; /* shares its place with tbid */
	answer = fib_ask(ctx, fib, BPF_FIB_LOOKUP_DIRECT | FIB_LOOKUP_TABLE_ID);
	if (answer >= 0)
		return answer;
	fib->ifindex = LOOPBACK_IFINDEX;
	fib->l4_protocol = TABLE_RULE_PROTOCOL(table);
	fib->sport = net16(TABLE_RULE_SPORT(table));
	fib->dport = net16(TABLE_RULE_DPORT(table));
	return fib_ask(ctx, fib, 0);
}

INLINE int fib_probe(hook_context *ctx, struct cpu_state *cpu, __u8 family, const struct addr *da,
		     __u32 iif)
{
	struct addr source = family == FAMILY_IP4 ? addr_from_ipv4(PROBE_SOURCE4) : PROBE_SOURCE6;
	struct bpf_fib_lookup *fib = fib_of(cpu, FIB_PROBE);

	fib_prepare(fib, family, da ? *da : source, iif);
	fib_address(fib->ipv6_src, source);
	if (family == FAMILY_IP4)
		fib->tos = PROBE_TOS;
	return fib_ask(ctx, fib, 0);
}

/* Whether an address is this node's, as enum owner. See PROBE_TOS in maps/layout.h. */
SUBPROG(owner)(hook_context *ctx, struct cpu_state *cpu, __u32 family, __u64 hi, __u64 lo)
{
	struct addr da = { hi, lo };
	__u32 iif;
	int answer;

	if (!cpu)
		return OWNER_UNKNOWN;
	iif = cpu->pkt.ifindex;
	answer = fib_probe(ctx, cpu, family, &da, iif);
	if (answer == BPF_FIB_LKUP_RET_FWD_DISABLED) {
		iif = LOOPBACK_IFINDEX;
		answer = fib_probe(ctx, cpu, family, &da, iif);
	}
	if (answer == BPF_FIB_LKUP_RET_FWD_DISABLED)
		return OWNER_HOST;
	if (answer != BPF_FIB_LKUP_RET_NOT_FWDED)
		return OWNER_OTHER;
	/* If the probe's own source gets the same answer, the probe route is missing. */
	answer = fib_probe(ctx, cpu, family, NULL, iif);
	return answer == BPF_FIB_LKUP_RET_NOT_FWDED ? OWNER_UNKNOWN : OWNER_SELF;
}

INLINE int address_owner(hook_context *ctx, struct cpu_state *cpu, __u8 family, struct addr a)
{
	return HOOKED(owner)(ctx, cpu, family, a.hi, a.lo);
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
	if (!addr_is_zero(argument) && address_owner(ctx, cpu, FAMILY_IP6, da) == OWNER_SELF)
		return NULL;
	return sid;
}
