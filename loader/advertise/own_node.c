/* This node's locators and SIDs, in the form that IS-IS and BGP-LS share. */
#include "advertise/own.h"
#include "base/compare.h"
#include "wire/behaviors.h"

#define FNV_BASIS 2166136261U
#define FNV_PRIME 16777619U

static const struct locator *covering_locator(const struct object_list *locators, struct addr addr)
{
	const struct locator *longest = NULL;

	for (size_t i = 0; i < locators->count; i++) {
		const struct locator *locator = as_locator(locators->items[i]);

		if (addr_equal(addr_prefix(addr, locator->prefix.length), locator->prefix.addr) &&
		    (!longest || locator->prefix.length > longest->prefix.length))
			longest = locator;
	}
	return longest;
}

/* Made from the next hop alone, so that a link keeps its ID when others come and go. */
static __u32 link_id_of(const struct sid *sid)
{
	__u8 bytes[sizeof(struct addr) + DEVICE_NAME_BYTES] = { 0 };
	__u32 id = FNV_BASIS;

	addr_store(bytes, sid->next_hop);
	memcpy(bytes + sizeof(struct addr), sid->oif, strnlen(sid->oif, DEVICE_NAME_BYTES));
	for (size_t i = 0; i < sizeof(bytes); i++)
		id = (id ^ bytes[i]) * FNV_PRIME;
	return id ?: 1;
}

struct own_sid own_sid_of(const struct own_node *own, const struct sid *sid)
{
	const struct locator *locator = covering_locator(&own->locators, sid->addr);
	struct advertised_sid advertised = advertised_of_sid(sid, &own->node.codes);

	if (advertised.on_link)
		advertised.link_id = link_id_of(sid);
	if (locator)
		advertised.algorithm = locator->algorithm;
	if (locator && advertised.has_structure && !sid->nodelen &&
	    locator->prefix.length >= sid->behavior.lblen &&
	    locator->prefix.length <= sid->length) {
		advertised.structure.node = locator->prefix.length - sid->behavior.lblen;
		advertised.structure.function = sid->length - locator->prefix.length;
	}
	return (struct own_sid){ advertised, sid->behavior.action, locator };
}

static int collect_sid(void *data, const struct object *object)
{
	struct own_node *own = data;
	struct own_sid sid;

	if (object->origin != ORIGIN_CONFIGURED || as_sid(object)->context)
		return 0;
	sid = own_sid_of(own, as_sid(object));
	return list_append(&own->sids, &sid, sizeof(sid)) ? fail_memory() : 0;
}

static int compare_links(const struct advertised_sid *a, const struct advertised_sid *b)
{
	int order = compare_numbers(a->on_link, b->on_link);

	order = order ?: memcmp(&a->adjacent, &b->adjacent, sizeof(a->adjacent));
	return order ?: compare_numbers(a->link_id, b->link_id);
}

static int compare_sids(const void *first, const void *second)
{
	const struct advertised_sid *a = &((const struct own_sid *)first)->advertised;
	const struct advertised_sid *b = &((const struct own_sid *)second)->advertised;
	int order = compare_links(a, b);

	order = order ?: compare_numbers(a->addr.hi, b->addr.hi);
	return order ?: compare_numbers(a->addr.lo, b->addr.lo);
}

int own_node_start(struct model *model, struct own_node *own)
{
	struct node_settings settings;
	int err = model_settings(model, &settings);

	if (err)
		return err;
	own->node = (struct advertised_node){
		.as = settings.as,
		.router_id = addr_to_ipv4(settings.router_id),
		.system_id = settings.system_id,
		.codes = code_points_of(&settings),
	};
	return model_list(model, KIND_LOCATOR, &own->locators);
}

int own_node_read(struct model *model, struct own_node *own)
{
	int err = own_node_start(model, own) ?: model_visit(model, KIND_SID, collect_sid, own);

	list_sort(&own->sids, sizeof(struct own_sid), compare_sids);
	return err;
}

void own_node_free(struct own_node *own)
{
	object_list_free(&own->locators);
	list_free(&own->sids);
}

size_t own_group_size(const struct own_node *own, size_t first)
{
	const struct own_sid *sids = own->sids.items;
	size_t end = first + 1;

	while (sids[first].advertised.on_link && end < own->sids.count &&
	       !compare_links(&sids[first].advertised, &sids[end].advertised))
		end++;
	return end - first;
}
