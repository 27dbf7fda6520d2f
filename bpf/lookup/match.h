/* What a destination means to this node: the LPM maps, behind a per-CPU cache. */
#pragma once

#include "lookup/locator.h"
#include "lookup/selectors.h"
#include "store.h"

INLINE bool match_route(struct cpu_state *cpu, struct match *match, __u8 family, __u32 id,
			struct addr da)
{
	const struct route_value *route = route_lookup(cpu, family, id, da);

	match->route.shortest = route ? route->length : 0;
	if (route)
		match->route.encap = tunnel_encap(route->ref);
	return route;
}

/*
 * Whether a prefix that is not steered outranks the route in @match, if it has one. If so, that
 * becomes the match's shortest prefix, and so also hides shorter routes with selectors. A vpn's own
 * prefix wins against a learned route of the same length, and loses against a configured one.
 */
SUBPROG(match_exception)(struct cpu_state *cpu, struct match *match, __u32 family)
{
	const struct stored_tunnel *tunnel = NULL;
	const struct route_value *route;
	const struct guard_value *guard;
	int length = -1;

	if (!cpu || !match)
		return false;
	guard = lpm_find(cpu, &gsrv6_guards, GUARD_EXCEPTION + family, match->table,
			 addr_at(&match->da));
	if (guard)
		length = (int)guard->length;
	guard = lpm_find(cpu, &gsrv6_guards, GUARD_OWN_PREFIX + family, match->table,
			 addr_at(&match->da));
	if (guard && (int)guard->length > length)
		length = (int)guard->length;
	if (length < match->route.shortest)
		return false;
	if (length == match->route.shortest) {
		route = lpm_find(cpu, &gsrv6_routes, family, match->table, addr_at(&match->da));
		tunnel = route ? arena_get(route->ref) : NULL;
	}
	if (tunnel && !tunnel->learned)
		return false;
	match->route.shortest = length;
	return true;
}

INLINE bool match_sid(hook_context *ctx, struct cpu_state *cpu, struct match *match)
{
	const struct sid_value *sid = sid_find(ctx, cpu, cpu->pkt.context, addr_at(&match->da));

	if (sid)
		match->sid = *sid;
	return sid;
}

/* A default route must not take into the tunnel what the kernel sends to a neighbour. */
SUBPROG(is_neighbor)(hook_context *ctx, struct cpu_state *cpu, __u32 family, __u64 hi, __u64 lo)
{
	int answer;

	return cpu && fib_on_link(ctx, fib_of(cpu, FIB_LOOKUP), family, (struct addr){ hi, lo },
				  cpu->pkt.ifindex, &answer);
}

/* What the routes say of the destination, whoever owns it. @otherwise is for where none does. */
INLINE __u8 match_routes(struct cpu_state *cpu, struct match *match, __u8 family, __u8 otherwise)
{
	__u8 kind = otherwise;

	if (!(cpu->view.features & FEATURE_ROUTES) ||
	    !address_is_steerable(family, addr_at(&match->da)))
		return kind;
	if (match_route(cpu, match, family, match->table, addr_at(&match->da)))
		kind = MATCH_ROUTE;
	if (unlikely(cpu->view.features & FEATURE_EXCEPTIONS) &&
	    HOOKED(match_exception)(cpu, match, family))
		kind = otherwise;
	if (likely(!(cpu->view.features & FEATURE_SELECTORS)) ||
	    !HOOKED(find_rules)(cpu, match, family, 128))
		return kind;
	match->route.rules = cpu->pkt.rules.ref;
	match->route.length = cpu->pkt.rules.length;
	match->route.otherwise = kind;
	return MATCH_CHOICE;
}

/* For a packet from a device that no SID takes. */
INLINE __u8 match_arrival(hook_context *ctx, struct cpu_state *cpu, struct match *match,
			  __u8 family, bool *may_steer)
{
	const struct addr da = addr_at(&match->da);

	if (address_stays_on_link(family, da) ||
	    (match->table ? tenant_has_address(cpu, match->table, family, da) : match->is_own)) {
		*may_steer = false;
		if (match->table || (family == FAMILY_IP6 && (match->device_flags & DEVICE_EDGE)))
			return MATCH_GATEWAY;
		return MATCH_NONE;
	}
	*may_steer = HOOKED(device_forwards)(ctx, cpu, family);
	if (match->table)
		return MATCH_TENANT;
	if (family == FAMILY_IP6 && address_is_unallocated(ctx, cpu, &match->da))
		return MATCH_UNALLOCATED;
	return MATCH_NONE;
}

INLINE __u8 match_steering(hook_context *ctx, struct cpu_state *cpu, struct match *match,
			   __u8 family)
{
	bool may_steer = match->table || !match->is_own;
	__u8 kind = MATCH_NONE;

	if (cpu->pkt.stage == STAGE_ARRIVED)
		kind = match_arrival(ctx, cpu, match, family, &may_steer);
	if (!may_steer)
		return kind;
	kind = match_routes(cpu, match, family, kind);
	if (cpu->pkt.stage == STAGE_OWN && kind != MATCH_NONE &&
	    HOOKED(is_neighbor)(ctx, cpu, family, match->da.hi, match->da.lo))
		return MATCH_NONE;
	return kind;
}

INLINE __u8 match_kind(hook_context *ctx, struct cpu_state *cpu, struct match *match, __u8 family)
{
	const struct device_slot *device = device_get(cpu, cpu->pkt.ifindex);
	__u8 stage = cpu->pkt.stage;

	match->device_flags = device->flags;
	match->table = stage >= STAGE_ANSWER ? cpu->pkt.table : device->table;
	/*
	 * XDP cannot see a tag that the driver has taken off, so it must leave a trunk's frames to
	 * tc. It compares this address with the frame's anyway, so it gets one that nobody can
	 * guess.
	 */
	if (device->flags & DEVICE_TRUNK)
		__builtin_memcpy(match->mac, &cpu->view.seed, sizeof(match->mac));
	else
		__builtin_memcpy(match->mac, device->mac, sizeof(match->mac));
	if (!device->loaded)
		return MATCH_NONE;
	if (stage == STAGE_ARRIVED && (cpu->view.features & FEATURE_LAYER2) &&
	    match_route(cpu, match, FAMILY_LAYER2, cpu->pkt.ifindex, (struct addr){ 0, 0 }))
		return MATCH_LAYER2;
	if (family == FAMILY_LAYER2)
		return MATCH_NONE;
	match->is_own = address_is_own(ctx, cpu, family, addr_at(&match->da));
	/* A tenant's packet reaches no SID, so there the address is free for any use. */
	if (family == FAMILY_IP6 && !(stage >= STAGE_ANSWER && match->table)) {
		if (stage == STAGE_ARRIVED && (match->device_flags & DEVICE_EDGE)) {
			if (lpm_find(cpu, &gsrv6_guards, GUARD_EDGE, 0, addr_at(&match->da)))
				return MATCH_EDGE_FILTER;
		} else if (match_sid(ctx, cpu, match)) {
			return stage <= STAGE_LOCAL ? MATCH_SID : MATCH_NONE;
		}
	}
	return stage == STAGE_LOCAL ? MATCH_NONE : match_steering(ctx, cpu, match, family);
}

INLINE __u8 match_shape(const struct cpu_state *cpu, const struct match *match)
{
	if (match->kind == MATCH_NONE)
		return SHAPE_PASS;
	if (match->kind == MATCH_SID)
		return cpu->view.domain ? SHAPE_DOMAIN : sid_shape(cpu, &match->sid.behavior);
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
	match->is_own = false;
	match->kind = match_kind(ctx, cpu, match, family);
	match->shape = match_shape(cpu, match);
	match->changed = cpu->view.changed;
	/* The scope has no room for a context, so such a match is never reused. */
	if (cpu->pkt.context)
		match->changed--;
	return 0;
}

/* @id is the device; or the table, at a stage that goes by pkt.table. */
INLINE __u64 match_scope(__u32 id, bool context, __u32 stage, __u8 family)
{
	return (__u64)(context << 5 | stage << 2 | family) << 32 | id;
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
	__u64 scope = match_scope(pkt->stage >= STAGE_ANSWER ? pkt->table : pkt->ifindex,
				  pkt->context, pkt->stage, family);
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
