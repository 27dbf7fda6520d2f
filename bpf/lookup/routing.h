/*
 * Reads the kernel's own structs for what no helper reports: whether its routes have changed, and
 * which fields of a packet its rules and source routes look at.
 */
#pragma once

#include "lib/kernel.h"
#include "lookup/fib.h"
#include "lookup/flow.h"

#define MAX_KERNEL_RULES 1024

/* One family's routing state. */
struct routing_facts {
	__u64 fingerprint; /* differs after any change of a route or rule */
	struct flow_mask by_rules;
	__u8 hash_policy;
	bool has_source_routes;
	bool unreadable;
};

INLINE void mask_add_source(struct flow_mask *mask, __u32 length)
{
	mask->sa = addr_or(addr_at(&mask->sa), addr_prefix((struct addr){ ~0ULL, ~0ULL }, length));
}

INLINE void assume_any_rule(struct flow_mask *mask, __u8 family)
{
	mask_add_source(mask, family == FAMILY_IP4 ? 32 : 128);
	mask->class_and_label |= DSCP_BITS;
	mask->protocol = 0xff;
	mask->ports = ~0U;
}

/* Adds what the rule at list entry *@entry looks at, and moves *@entry on to the next one. */
SUBPROG(read_rule)(struct routing_facts *facts, __u64 *entry, __u32 family)
{
	struct flow_mask *mask;
	__u8 protocol;
	__u64 rule;

	if (!may_read_kernel || !facts || !entry)
		return 0;
	mask = &facts->by_rules;
	rule = *entry - field_offset(KERNEL_RULE_NEXT);
	*entry = KERNEL_READ(&facts->unreadable, __u64, rule, KERNEL_RULE_NEXT);
	/* Our own rules match only lookups that no packet makes. */
	protocol = KERNEL_READ(&facts->unreadable, __u8, rule, KERNEL_RULE_PROTOCOL);
	if (rule_is_for_tables(KERNEL_READ(&facts->unreadable, __u32, rule, KERNEL_RULE_PRIORITY),
			       protocol))
		return 0;
	if (protocol)
		mask->protocol = 0xff;
	if (KERNEL_READ(&facts->unreadable, __u32, rule, KERNEL_RULE_SPORTS))
		mask->ports |= 0xffff0000;
	if (KERNEL_READ(&facts->unreadable, __u32, rule, KERNEL_RULE_DPORTS))
		mask->ports |= 0xffff;
	if (family == FAMILY_IP4) {
		mask_add_source(mask, KERNEL_READ(&facts->unreadable, __u8, rule,
						  KERNEL_RULE4_SOURCE_LENGTH));
		return 0;
	}
	mask_add_source(mask,
			KERNEL_READ(&facts->unreadable, __u32, rule, KERNEL_RULE6_SOURCE_LENGTH));
	mask->class_and_label |=
		net32(KERNEL_READ(&facts->unreadable, __u32, rule, KERNEL_RULE6_LABEL_MASK));
	return 0;
}

/*
 * Kernels store the DSCP of a rule in different ways. It has only 64 values, so it simply becomes
 * part of the cache key as soon as there is any rule.
 */
SUBPROG(read_rules)(struct routing_facts *facts, __u64 rules, __u32 family)
{
	__u64 head = rules + field_offset(KERNEL_RULES_FIRST), entry;

	if (!may_read_kernel || !facts)
		return 0;
	facts->by_rules.class_and_label |= DSCP_BITS;
	facts->fingerprint = hash_mix(facts->fingerprint, KERNEL_READ(&facts->unreadable, __u32,
								      rules, KERNEL_RULES_CHANGES));
	entry = KERNEL_READ(&facts->unreadable, __u64, rules, KERNEL_RULES_FIRST);
	for (int i = 0; i < MAX_KERNEL_RULES; i++) {
		if (entry == head)
			return 0;
		HOOKED(read_rule)(facts, &entry, family);
	}
	assume_any_rule(&facts->by_rules, family);
	return 0;
}

SUBPROG(read_ip4)(struct routing_facts *facts, __u64 net)
{
	if (!may_read_kernel || !facts)
		return 0;
	facts->fingerprint =
		hash_mix(0, KERNEL_READ(&facts->unreadable, __u32, net, KERNEL_IP4_CHANGES));
	facts->hash_policy = KERNEL_READ(&facts->unreadable, __u8, net, KERNEL_IP4_HASH_POLICY);
	if (!KERNEL_READ(&facts->unreadable, __u8, net, KERNEL_IP4_HAS_RULES))
		return 0;
	HOOKED(read_rules)
	(facts, KERNEL_READ(&facts->unreadable, __u64, net, KERNEL_IP4_RULES), FAMILY_IP4);
	return 0;
}

SUBPROG(read_ip6)(struct routing_facts *facts, __u64 net, int forwards)
{
	__u64 statistics;

	if (!may_read_kernel || !facts)
		return 0;
	statistics = KERNEL_READ(&facts->unreadable, __u64, net, KERNEL_IP6_STATISTICS);
	facts->fingerprint =
		hash_mix(0, KERNEL_READ(&facts->unreadable, __u32, net, KERNEL_IP6_ADDITIONS));
	facts->fingerprint =
		hash_mix(facts->fingerprint,
			 KERNEL_READ(&facts->unreadable, __u32, statistics, KERNEL_IP6_DELETIONS));
	facts->has_source_routes =
		KERNEL_READ(&facts->unreadable, __u32, net, KERNEL_IP6_SOURCE_ROUTES);
	/* No counter shows it when IPv6 forwarding is switched. */
	facts->fingerprint += forwards;
	facts->hash_policy = KERNEL_READ(&facts->unreadable, __u8, net, KERNEL_IP6_HASH_POLICY);
	if (!KERNEL_READ(&facts->unreadable, __u8, net, KERNEL_IP6_HAS_RULES))
		return 0;
	HOOKED(read_rules)
	(facts, KERNEL_READ(&facts->unreadable, __u64, net, KERNEL_IP6_RULES), FAMILY_IP6);
	return 0;
}

INLINE bool ip6_forwarding_is_on(hook_context *ctx, struct cpu_state *cpu)
{
	struct bpf_fib_lookup *fib = fib_of(cpu, FIB_PROBE);

	fib_prepare(fib, FAMILY_IP6, ANY_ADDRESS, LOOPBACK_IFINDEX);
	return fib_ask(ctx, fib, BPF_FIB_LOOKUP_DIRECT) != BPF_FIB_LKUP_RET_FWD_DISABLED;
}

INLINE void read_routing_facts(hook_context *ctx, struct cpu_state *cpu, __u8 family,
			       struct routing_facts *facts)
{
	if (!cpu->view.net)
		facts->unreadable = true;
	else if (family == FAMILY_IP4)
		HOOKED(read_ip4)(facts, cpu->view.net);
	else
		HOOKED(read_ip6)(facts, cpu->view.net, ip6_forwarding_is_on(ctx, cpu));
}
