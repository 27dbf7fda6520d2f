/* The longest match among the SIDs or the routes. */
#pragma once

#include "lib/maps.h"
#include "prefix_hash.h"

INLINE const void *prefix_hash_find(const struct cpu_state *cpu, enum prefix_hash_id table,
				    __u32 id, struct addr addr)
{
	const struct settings *settings = settings_get(cpu);
	const struct prefix_hash_slot *pair;
	const struct prefix_hash *prefix_hash;
	const arena_ref *page;
	__u32 index;

	if (!settings)
		return NULL;
	prefix_hash = &settings->prefix_hashes[table];
	if (!prefix_hash->pages)
		return NULL;
	addr = addr_prefix(addr, prefix_hash->length);
	index = prefix_hash_index(prefix_hash, id, addr);
	page = arena_get(prefix_hash_page_entry(prefix_hash, index));
	pair = page ? arena_get(prefix_hash_pair(*page, index)) : NULL;
	if (!pair)
		return NULL;
	if (prefix_hash_holds(&pair[0], id, addr))
		return &pair[0].sid;
	return prefix_hash_holds(&pair[1], id, addr) ? &pair[1].sid : NULL;
}

INLINE const struct sid_value *sid_lookup(struct cpu_state *cpu, __u32 context, struct addr da)
{
	const struct sid_value *sid = prefix_hash_find(cpu, PREFIX_HASH_SIDS, context, da);

	return sid ?: lpm_find(cpu, &gsrv6_sids, 0, context, da);
}

INLINE const struct route_value *route_lookup(struct cpu_state *cpu, __u8 family, __u32 id,
					      struct addr da)
{
	const struct route_value *route = NULL;

	if (family != FAMILY_LAYER2)
		route = prefix_hash_find(
			cpu, family == FAMILY_IP4 ? PREFIX_HASH_ROUTES4 : PREFIX_HASH_ROUTES6, id,
			da);
	return route ?: lpm_find(cpu, &gsrv6_routes, family, id, da);
}

/* Whether SIDs take packets from this source (RFC 8754, 5.1). */
SUBPROG(in_domain)(arena_ref ref, __u64 hi, __u64 lo)
{
	const struct trusted_sources *domain = arena_get(ref);

	for (__u32 i = 0; domain && i < MAX_DOMAIN_PREFIXES && i < domain->count; i++)
		if ((hi & domain->prefixes[i].mask.hi) == domain->prefixes[i].addr.hi &&
		    (lo & domain->prefixes[i].mask.lo) == domain->prefixes[i].addr.lo)
			return true;
	return false;
}

INLINE bool source_is_trusted(const struct cpu_state *cpu, const __u8 *ip6)
{
	const struct addr source = addr_load(ip6 + IP6_SOURCE);

	return likely(!cpu->view.domain) ||
	       HOOKED(in_domain)(cpu->view.domain, source.hi, source.lo);
}

/* An enum shape. Only the slow path is traced. */
INLINE __u8 sid_shape(const struct cpu_state *cpu, const struct behavior *b)
{
	if (cpu->view.tracing)
		return SHAPE_SLOW;
	if (action_has(b->action, TRAIT_DECAP_IP))
		return cpu->view.features & FEATURE_NAT ? SHAPE_SLOW : SHAPE_DECAP;
	if (!action_only_advances(b->action) || (b->flavors & FLAVOR_INDEX_AFTER_CSID))
		return SHAPE_SLOW;
	if (b->packing == PACKING_REPLACE)
		return b->nflen == 32 ? SHAPE_REPLACE32 : SHAPE_REPLACE16;
	if (b->packing == PACKING_NEXT)
		return b->lblen == 32 && b->nflen == 16 ? SHAPE_NEXT16 : SHAPE_NEXT;
	return b->packing == PACKING_NONE ? SHAPE_PLAIN : SHAPE_SLOW;
}
