/* The longest match among the SIDs or the routes. */
#pragma once

#include "lib/maps.h"
#include "shortcut.h"

INLINE const void *shortcut_find(const struct cpu_state *cpu, enum shortcut_id table, __u32 id,
				 struct addr addr)
{
	const struct settings *settings = settings_get(cpu);
	const struct shortcut_slot *pair;
	const struct shortcut *shortcut;
	const arena_ref *page;
	__u32 index;

	if (!settings)
		return NULL;
	shortcut = &settings->shortcuts[table];
	if (!shortcut->pages)
		return NULL;
	addr = addr_prefix(addr, shortcut->length);
	index = shortcut_index(shortcut, id, addr);
	page = arena_get(shortcut_page_entry(shortcut, index));
	pair = page ? arena_get(shortcut_pair(*page, index)) : NULL;
	if (!pair)
		return NULL;
	if (shortcut_holds(&pair[0], id, addr))
		return &pair[0].sid;
	return shortcut_holds(&pair[1], id, addr) ? &pair[1].sid : NULL;
}

INLINE const struct sid_value *sid_lookup(struct cpu_state *cpu, __u32 context, struct addr da)
{
	return shortcut_find(cpu, SHORTCUT_SIDS, context, da)
		       ?: lpm_find(cpu, &gsrv6_sids, 0, context, da);
}

INLINE const struct route_value *route_lookup(struct cpu_state *cpu, __u8 family, __u32 id,
					      struct addr da)
{
	const struct route_value *route = NULL;

	if (family != FAMILY_LAYER2)
		route = shortcut_find(
			cpu, family == FAMILY_IP4 ? SHORTCUT_ROUTES4 : SHORTCUT_ROUTES6, id, da);
	return route ?: lpm_find(cpu, &gsrv6_routes, family, id, da);
}

/* An enum shape. Only the slow path is traced. */
INLINE __u8 sid_shape(const struct cpu_state *cpu, const struct behavior *b)
{
	if (cpu->view.tracing)
		return SHAPE_SLOW;
	if (action_decapsulates(b->action))
		return b->action == ACTION_END_DX2 ? SHAPE_SLOW : SHAPE_DECAP;
	if (b->action > ACTION_END_T || (b->flavors & FLAVOR_INDEX_AFTER_CSID))
		return SHAPE_SLOW;
	if (b->packing == PACKING_REPLACE)
		return b->nflen == 32 ? SHAPE_REPLACE32 : SHAPE_REPLACE16;
	if (b->packing == PACKING_NEXT)
		return b->lblen == 32 && b->nflen == 16 ? SHAPE_NEXT16 : SHAPE_NEXT;
	return b->packing == PACKING_NONE ? SHAPE_PLAIN : SHAPE_SLOW;
}
