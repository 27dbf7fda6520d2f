/* From VPN routes to the tenants' steering tables. */
#include "base/error.h"
#include "learn/rib_private.h"
#include "wire/behaviors.h"

/* A route's highest colours. */
#define MAX_COLORS 4

struct vpn_import {
	struct vpn_tag target;
	__u32 tenant;
};

/* It is kept though no `vpn` wants it, since one may be added. */
struct vpn_route {
	struct prefix prefix, next_hop;
	struct advertised_sid service;
	struct route_rank rank;
	struct vpn_tag rd;
	struct bgp_color colors[MAX_COLORS];
	__u32 color_count, target_count;
	struct vpn_tag targets[];
};

/* What a claim on a route holds. */
struct imported {
	const struct vpn_route *route;
	__u32 tenant;
};

static int note_imports(void *imports, const struct object *object)
{
	const struct vpn *vpn = as_vpn(object);

	for (__u32 i = 0; i < vpn->imports.count; i++) {
		struct vpn_import import = { vpn->imports.items[i], vpn_tenant(vpn) };

		if (list_append(imports, &import, sizeof(import)))
			return fail_memory();
	}
	return 0;
}

static int note_prefixes(void *keys, const struct object *object)
{
	const struct vpn *vpn = as_vpn(object);
	struct route like = { .object.kind = KIND_ROUTE, .table = vpn_tenant(vpn) };

	for (__u32 i = 0; i < vpn->prefix_count; i++) {
		struct object_key key;

		like.prefix = vpn->prefixes[i];
		key = object_key(&like.object);
		if (!hash_obtain(keys, key.bytes, key.length, 0))
			return fail_memory();
	}
	return 0;
}

static int compare_imports(const void *a, const void *b)
{
	return memcmp(a, b, sizeof(struct vpn_import));
}

int vpn_configure(struct rib *rib, struct model *model, bool *changed)
{
	struct list imports = { 0 };
	int err;

	hash_free(&rib->own_prefixes);
	err = model_visit(model, KIND_VPN, note_prefixes, &rib->own_prefixes);
	err = err ?: model_visit(model, KIND_VPN, note_imports, &imports);
	if (err) {
		list_free(&imports);
		return err;
	}
	list_sort(&imports, sizeof(struct vpn_import), compare_imports);
	*changed = imports.count != rib->imports.count;
	if (!*changed && imports.count)
		*changed = memcmp(imports.items, rib->imports.items,
				  imports.count * sizeof(struct vpn_import));
	list_free(&rib->imports);
	rib->imports = imports;
	return 0;
}

static struct route route_of(const struct vpn_route *heard, __u32 tenant)
{
	return (struct route){ .object = { .kind = KIND_ROUTE, .origin = ORIGIN_L3VPN },
			       .prefix = heard->prefix,
			       .table = tenant,
			       .service = heard->service.addr };
}

/* The index of the first import that is not below @target. */
static size_t first_import(const struct list *imports, const struct vpn_tag *target)
{
	const struct vpn_import *all = imports->items;
	size_t low = 0, high = imports->count;

	while (low < high) {
		size_t middle = (low + high) / 2;

		if (memcmp(&all[middle].target, target, sizeof(*target)) < 0)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

static int import_by_target(struct rib *rib, const struct vpn_tag *target, struct heard *heard)
{
	const struct vpn_import *all = rib->imports.items;
	int err = 0;

	for (size_t i = first_import(&rib->imports, target);
	     !err && i < rib->imports.count && !memcmp(&all[i].target, target, sizeof(*target));
	     i++) {
		struct imported imported = { heard->vpn, all[i].tenant };
		struct route like = route_of(heard->vpn, imported.tenant);
		struct slot *slot = slots_obtain_for(&rib->routes, &like.object);

		err = claims_add(&heard->claims, claim_new(slot, &imported, sizeof(imported)));
	}
	return err;
}

/* Only a SID that could be packed is worth a `remote`. */
static int claim_service(struct rib *rib, struct heard *heard)
{
	const struct advertised_sid *service = &heard->vpn->service;
	struct sid sid;

	if (remote_of_advertised(service, &sid) || !sid.behavior.nflen ||
	    !addr_equal(sid.addr, service->addr))
		return 0;
	sid.object.origin = ORIGIN_L3VPN;
	return claims_add(&heard->claims, sid_claim(&rib->remotes, &sid));
}

int vpn_import(struct rib *rib, struct heard *heard)
{
	int err = 0;

	for (__u32 i = 0; !err && i < heard->vpn->target_count; i++)
		err = import_by_target(rib, &heard->vpn->targets[i], heard);
	return err || !heard->claims.count ? err : claim_service(rib, heard);
}

static void keep_color(struct vpn_route *route, struct bgp_color color)
{
	__u32 at = route->color_count;

	route->color_count += at < MAX_COLORS;
	for (; at && route->colors[at - 1].color < color.color; at--)
		if (at < MAX_COLORS)
			route->colors[at] = route->colors[at - 1];
	if (at < MAX_COLORS)
		route->colors[at] = color;
}

int vpn_hear(struct rib_source *source, const struct bgp_route *route,
	     const struct bgp_attributes *attributes, struct heard *heard)
{
	const struct list *targets = &attributes->route_targets;
	struct vpn_route kept = { .prefix = route->vpn.prefix,
				  .next_hop = attributes->next_hop,
				  .service = route->vpn.service,
				  .rank = rank_of(source, attributes),
				  .rd = route->vpn.rd,
				  .target_count = targets->count };
	struct route sample = route_of(&kept, 0);
	int err;

	/* One with an MPLS label alone is for other routers. */
	if (addr_is_zero(kept.service.addr) || !targets->count)
		return 0;
	err = object_check(&sample.object);
	if (err) {
		error_prefix("%s is left out: ", OBJECT_LABEL(&sample.object));
		return rib_complain(source, err);
	}
	list_for_each(const struct bgp_color, color, &attributes->colors)
		keep_color(&kept, *color);
	heard->vpn = malloc(sizeof(kept) + targets->count * sizeof(*kept.targets));
	if (!heard->vpn)
		return fail_memory();
	*heard->vpn = kept;
	memcpy(heard->vpn->targets, targets->items, targets->count * sizeof(*kept.targets));
	return vpn_import(source->rib, heard);
}

static const struct imported *imported_of(const struct claim *claim)
{
	return (const struct imported *)claim->data;
}

static int compare_claims(const struct claim *a, const struct claim *b)
{
	const struct vpn_route *a_route = imported_of(a)->route, *b_route = imported_of(b)->route;
	int order = compare_numbers(!a->fresh, !b->fresh);

	order = order ?: rank_compare(&a_route->rank, &b_route->rank);
	return order ?: memcmp(&a_route->rd, &b_route->rd, sizeof(a_route->rd));
}

int route_judge(void *data, struct slot *slot, struct verdict *out)
{
	struct route_judgement *judgement = data;
	const struct claim *best = slot->claims;
	const struct vpn_route *route;
	const char *policy;
	size_t bytes;
	const void *key = hash_key(slot, &bytes);

	/* A site that another PE also serves is nearest here. */
	if (hash_find(&judgement->rib->own_prefixes, key, bytes))
		return 0;
	if (!best) {
		if (slot->given_count && slot->given->inherited)
			out->objects[out->count++] = slot->given->object;
		return 0;
	}
	for (const struct claim *claim = best->next; claim; claim = claim->next)
		if (compare_claims(claim, best) <= 0)
			best = claim;
	route = imported_of(best)->route;
	judgement->route = route_of(route, imported_of(best)->tenant);
	policy = steering_choose(&judgement->rib->steering, route->colors, route->color_count,
				 &route->next_hop);
	if (policy)
		memcpy(judgement->route.policy, policy, NAME_BYTES);
	out->objects[out->count++] = &judgement->route.object;
	return 0;
}
