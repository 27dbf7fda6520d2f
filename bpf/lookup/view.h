/* Keeping a CPU's struct cpu_view current, and with it deciding which cache entries still hold. */
#pragma once

#include "lookup/census.h"
#include "lookup/routing.h"

/*
 * Values of the sysctl fib_multipath_hash_policy. bpf_fib_lookup() has no skb, and without one the
 * other values hash like 0.
 */
#define HASH_POLICY_LAYER4 1
#define HASH_POLICY_CUSTOM 3

INLINE void mask_complete(struct flow_mask *mask, const struct routing_facts *facts, __u8 family)
{
	if (facts->has_source_routes)
		mask_add_source(mask, 128);
	/*
	 * The rules are unknown, so every field but the flow label goes into the key. The kernel
	 * then sees the real flow, and applies its own hash policy.
	 */
	if (facts->unreadable)
		assume_any_rule(mask, family);
	mask->wide = mask->ports || !addr_is_zero(addr_at(&mask->sa));
	/* An IPv4 route may be for one class alone. */
	if (family == FAMILY_IP4)
		mask->class_and_label = DSCP_BITS;
}

SUBPROG(view_routes)(hook_context *ctx, struct cpu_state *cpu, __u32 family)
{
	struct routing_facts facts = { 0 };
	struct routes_seen *seen;
	struct flow_mask *masks;
	__u64 fingerprint;
	__u8 policy;

	if (!cpu)
		return 0;
	read_routing_facts(ctx, cpu, family, &facts);
	masks = checked(&cpu->view.masks[family & 1][0]);
	masks[LOOKUP_BY_RULES] = facts.by_rules;
	masks[LOOKUP_IN_TABLE] = (struct flow_mask){ 0 };
	mask_complete(&masks[LOOKUP_BY_RULES], &facts, family);
	mask_complete(&masks[LOOKUP_IN_TABLE], &facts, family);
	cpu->view.keyed_by_flow[family & 1] =
		masks[LOOKUP_BY_RULES].wide || facts.by_rules.protocol ||
		(family == FAMILY_IP6 && facts.by_rules.class_and_label);

	seen = checked(&cpu->view.routes[family & 1]);
	policy = facts.hash_policy;
	seen->hashed_ports = policy == HASH_POLICY_LAYER4 || policy == HASH_POLICY_CUSTOM ? ~0U : 0;
	seen->hashed_label = policy == HASH_POLICY_LAYER4 ? 0 : IP6_LABEL_MASK;

	/* Unreadable routes count as changed in every tick. */
	fingerprint = facts.unreadable ? cpu->view.tick : hash_mix(facts.fingerprint, policy);
	/*
	 * The kernel bumps some counters just before the change itself, so a change invalidates the
	 * caches in the next tick too.
	 */
	if (fingerprint != seen->fingerprint || seen->settling)
		cpu->view.changed = seen->changed = cpu->view.tick;
	seen->settling = fingerprint != seen->fingerprint;
	seen->fingerprint = fingerprint;
	return 0;
}

INLINE void view_settings(struct cpu_view *view, const struct settings *settings)
{
	const struct addr ones = addr_at(&settings->sid_ones),
			  zeros = addr_at(&settings->sid_zeros);

	view->features = settings->features;
	view->psid_flag = settings->psid_flag;
	view->class_cleared = settings->class_cleared;
	view->class_set = settings->class_set;
	view->domain = settings->domain;
	view->ours = addr_and_not(ones, zeros);
	view->ours_mask = (struct addr){ ~(ones.hi & zeros.hi), ~(ones.lo & zeros.lo) };
	if (view->features & FEATURE_ROUTES)
		view->ours = view->ours_mask = (struct addr){ 0, 0 };
}

SUBPROG(view_tick)(hook_context *ctx, struct cpu_state *cpu)
{
	const struct control *control = control_get();
	const struct shared_state *shared = shared_get();
	struct cpu_view *view;
	__u32 generation;
	__u16 features;
	bool tracing;

	if (!cpu || !control || !shared)
		return 0;
	view = &cpu->view;
	generation = generation_now(control);
	tracing = *(const volatile __u64 *)&control->trace_until;
	view->tick++;
	if (generation != view->generation || tracing != view->tracing)
		view->changed = view->tick;
	view->generation = generation;
	view->until = bpf_jiffies64() + control->tick_jiffies;
	view->seed = control->seed;
	view->cpu = bpf_get_smp_processor_id();
	view->tracing = tracing;
	view->net = find_net(ctx);
	features = view->features;
	view_settings(view, &control->settings[view_bank(cpu)]);
	if (bpf_jiffies64() < shared->nat_until)
		view->features |= FEATURE_NAT;
	HOOKED(check_trunk)(ctx, cpu);
	HOOKED(census)(cpu);
	if (view->features != features || view->census != shared->census.complete)
		view->changed = view->tick;
	view->census = shared->census.complete;
	HOOKED(view_routes)(ctx, cpu, FAMILY_IP6);
	return HOOKED(view_routes)(ctx, cpu, FAMILY_IP4);
}

/* Renews the view if it is stale. It then stays fixed, so that a packet sees only one bank. */
INLINE void pkt_start(hook_context *ctx, struct cpu_state *cpu, __u32 ifindex)
{
	if (unlikely(!view_is_current(cpu)) || unlikely(HOOKED(lists_have_changed)(cpu)))
		HOOKED(view_tick)(ctx, cpu);
	cpu->pkt.ifindex = ifindex;
	__builtin_memset(&cpu->pkt.flags, 0,
			 offsetof(struct packet_state, table) -
				 offsetof(struct packet_state, flags));
}
