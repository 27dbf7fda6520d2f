/* What a destination means to this node: the LPM maps, behind a per-CPU cache. */
#pragma once

#include "lookup/fib.h"
#include "lookup/selectors.h"

INLINE bool match_route(struct cpu_state *cpu, struct match *match, __u8 family, __u32 id,
			struct addr da)
{
	const struct route_value *route = route_lookup(cpu, family, id, da);

	match->route.shortest = route ? route->length : 0;
	if (route)
		match->route.encap = tunnel_encap(route->ref);
	return route;
}

INLINE bool match_sid(hook_context *ctx, struct cpu_state *cpu, struct match *match)
{
	const struct sid_value *sid = sid_find(ctx, cpu, cpu->pkt.context, addr_at(&match->da));

	if (sid)
		match->sid = *sid;
	return sid;
}

/* A default route must not take the node's replies to its neighbours into the tunnel. */
SUBPROG(is_neighbor)(hook_context *ctx, struct cpu_state *cpu, __u32 family, __u64 hi, __u64 lo)
{
	int answer;

	return cpu && fib_on_link(ctx, fib_of(cpu, FIB_LOOKUP), family, (struct addr){ hi, lo },
				  cpu->pkt.ifindex, &answer);
}

/* What the routes say of the destination, whoever owns it. */
INLINE __u8 match_routes(struct cpu_state *cpu, struct match *match, __u8 family)
{
	__u8 kind = match->table && cpu->pkt.stage != STAGE_OWN ? MATCH_TENANT : MATCH_NONE;
	struct addr da = match->da;

	if (!(cpu->view.features & FEATURE_ROUTES) || !address_is_steerable(family, da))
		return address_stays_on_link(family, da) ? MATCH_NONE : kind;
	if (match_route(cpu, match, family, match->table, da))
		kind = MATCH_ROUTE;
	if (likely(!(cpu->view.features & FEATURE_SELECTORS)) ||
	    !HOOKED(find_rules)(cpu, match, family, 128))
		return kind;
	match->route.rules = cpu->pkt.rules.ref;
	match->route.length = cpu->pkt.rules.length;
	match->route.otherwise = kind;
	return MATCH_CHOICE;
}

INLINE __u8 match_steering(hook_context *ctx, struct cpu_state *cpu, struct match *match,
			   __u8 family)
{
	__u8 kind = match_routes(cpu, match, family);
	struct addr da = match->da;

	if (kind == MATCH_NONE)
		return MATCH_NONE;
	if (cpu->pkt.stage == STAGE_OWN)
		return HOOKED(is_neighbor)(ctx, cpu, family, da.hi, da.lo) ? MATCH_NONE : kind;
	match->owner = address_owner(ctx, cpu, family, da);
	return match->owner == OWNER_SELF || match->owner == OWNER_HOST ? MATCH_NONE : kind;
}

INLINE __u8 match_kind(hook_context *ctx, struct cpu_state *cpu, struct match *match, __u8 family)
{
	const struct device_slot *device = device_get(cpu, cpu->pkt.ifindex);
	__u8 stage = cpu->pkt.stage;

	match->device_flags = device->flags;
	match->table = stage == STAGE_ANSWER ? cpu->pkt.table : device->table;
	__builtin_memcpy(match->mac, device->mac, sizeof(match->mac));
	if (!device->loaded)
		return MATCH_NONE;
	if (stage == STAGE_ARRIVED && (cpu->view.features & FEATURE_LAYER2) &&
	    match_route(cpu, match, FAMILY_LAYER2, cpu->pkt.ifindex, (struct addr){ 0, 0 }))
		return MATCH_LAYER2;
	if (family == FAMILY_LAYER2)
		return MATCH_NONE;
	if (family == FAMILY_IP6) {
		if (stage == STAGE_ARRIVED && (device->flags & DEVICE_EDGE)) {
			if (lpm_find(cpu, &gsrv6_guards, 0, 0, addr_at(&match->da)))
				return MATCH_EDGE_FILTER;
		} else if (match_sid(ctx, cpu, match)) {
			bool executes = stage == STAGE_ARRIVED || stage == STAGE_LOCAL;

			return executes ? MATCH_SID : MATCH_NONE;
		}
	}
	return stage == STAGE_LOCAL ? MATCH_NONE : match_steering(ctx, cpu, match, family);
}

INLINE __u8 match_shape(const struct cpu_state *cpu, const struct match *match)
{
	if (match->kind == MATCH_NONE)
		return SHAPE_PASS;
	if (match->kind == MATCH_SID)
		return sid_shape(cpu, &match->sid.behavior);
	return match->kind == MATCH_ROUTE && !cpu->view.tracing ? SHAPE_STEER : SHAPE_SLOW;
}

/*
 * Completes an entry whose `da` and `scope` are set.
 * pkt: reads context, rules and table.
 */
SUBPROG(match_fill)(hook_context *ctx, struct cpu_state *cpu, struct match *match, __u32 family)
{
	if (!cpu || !match)
		return 0;
	count_event(cpu, EVENT_MATCH_MISSES);
	match->owner = OWNER_UNASKED;
	match->kind = match_kind(ctx, cpu, match, family);
	match->shape = match_shape(cpu, match);
	match->changed = cpu->view.changed;
	/* The scope has no room for a context or an answer's table, so those are never reused. */
	if (cpu->pkt.context || cpu->pkt.stage == STAGE_ANSWER)
		match->changed--;
	return 0;
}

INLINE __u64 match_scope(__u32 ifindex, bool context, __u32 stage, __u8 family)
{
	return (__u64)(context << 4 | stage << 2 | family) << 32 | ifindex;
}

INLINE bool match_holds(const struct cpu_state *cpu, const struct match *match, __u64 scope,
			struct addr da)
{
	return likely(match->da.lo == da.lo) && likely(match->changed == cpu->view.changed) &&
	       likely(match->da.hi == da.hi) && likely(match->scope == scope);
}

INLINE struct match *match_cached(struct cpu_state *cpu, __u64 scope, struct addr da)
{
	__u64 hash = cache_hash(da, scope);
	struct match *match = checked(&cpu->matches[first_slot(hash)]);

	if (likely(match_holds(cpu, match, scope, da)))
		return match;
	match = checked(&cpu->matches[second_slot(hash)]);
	return match_holds(cpu, match, scope, da) ? match : NULL;
}

INLINE __u64 match_victim(const struct cpu_state *cpu, __u64 hash)
{
	if (cpu->matches[first_slot(hash)].changed != cpu->view.changed)
		return first_slot(hash);
	if (cpu->matches[second_slot(hash)].changed != cpu->view.changed)
		return second_slot(hash);
	return either_slot(hash);
}

/* Sets pkt.slot. */
INLINE struct match *match_get(hook_context *ctx, struct cpu_state *cpu, __u8 family,
			       struct addr da)
{
	struct packet_state *pkt = &cpu->pkt;
	__u64 scope = match_scope(pkt->ifindex, pkt->context, pkt->stage, family);
	struct match *match = match_cached(cpu, scope, da);

	if (unlikely(!match)) {
		match = checked(&cpu->matches[match_victim(cpu, cache_hash(da, scope))]);
		match->da = da;
		match->scope = scope;
		HOOKED(match_fill)(ctx, cpu, match, family);
	}
	pkt->slot = ((__u8 *)match - (__u8 *)cpu->matches) / sizeof(*match);
	return match;
}

/* The entry that the last match_get() gave. */
INLINE struct match *match_current(struct cpu_state *cpu)
{
	return checked(&cpu->matches[cpu->pkt.slot % ARRAY_SIZE(cpu->matches)]);
}
