/* The routes of one source: taking them in, and letting them go. */
#include "base/error.h"
#include "learn/rib_private.h"

struct heard_key {
	struct bgp_route_id id;
	__u8 family;
};

int rib_complain(const struct rib_source *source, int err)
{
	if (!is_bad_input(err))
		return err;
	if (source->rib->report)
		source->rib->report(source->rib->report_data, source, error_text());
	return 0;
}

struct route_rank rank_of(const struct rib_source *source, const struct bgp_attributes *attributes)
{
	return (struct route_rank){
		.local_pref = attributes->local_pref,
		.as_path_length = attributes->as_path_length,
		.med = attributes->med,
		.originator = { attributes->origin_as ?: source->speaker.as,
				attributes->originator_id ?: source->speaker.router_id },
	};
}

int rank_compare(const struct route_rank *a, const struct route_rank *b)
{
	int order = compare_numbers(b->local_pref, a->local_pref);

	order = order ?: compare_numbers(a->as_path_length, b->as_path_length);
	order = order ?: compare_numbers(a->med, b->med);
	return order ?: compare_numbers(a->originator.router_id, b->originator.router_id);
}

int rib_source_add(struct rib *rib, void *owner, struct rib_source **out)
{
	struct rib_source *source = calloc(1, sizeof(*source));

	if (!source || list_append(&rib->sources, &source, sizeof(struct rib_source *))) {
		free(source);
		return fail_memory();
	}
	source->rib = rib;
	source->owner = owner;
	*out = source;
	return 0;
}

void rib_source_describe(struct rib_source *source, const struct rib_speaker *speaker)
{
	source->speaker = *speaker;
}

void *rib_source_owner(const struct rib_source *source)
{
	return source->owner;
}

struct rib_counts rib_source_counts(const struct rib_source *source)
{
	return (struct rib_counts){ source->routes.count, source->stale };
}

static void release_claims(struct heard *heard)
{
	list_for_each(struct claim *, claim, &heard->claims)
		claim_release(*claim, heard->stale_until);
	list_free(&heard->claims);
}

static void age_claims(const struct heard *heard)
{
	list_for_each(struct claim *, claim, &heard->claims)
		claim_turn_stale(*claim);
}

static void withdraw(struct rib_source *source, struct heard *heard)
{
	size_t bytes;
	const void *key = hash_key(heard, &bytes);

	release_claims(heard);
	free(heard->vpn);
	source->stale -= heard->stale_until != 0;
	source->load -= heard->load;
	hash_remove(&source->routes, key, bytes);
}

static void withdraw_key(struct rib_source *source, const struct heard_key *key)
{
	struct heard *heard = hash_find(&source->routes, key, sizeof(*key));

	if (heard)
		withdraw(source, heard);
}

void rib_source_clear(struct rib_source *source)
{
	while (source->routes.count)
		withdraw(source, hash_at(&source->routes, source->routes.count - 1));
	hash_free(&source->routes);
}

void rib_source_remove(struct rib_source *source)
{
	struct list *sources = &source->rib->sources;
	struct rib_source **all = sources->items;

	rib_source_clear(source);
	for (size_t i = 0; i < sources->count; i++)
		if (all[i] == source)
			all[i] = all[--sources->count];
	free(source);
}

static int check_limits(const struct rib_source *source, size_t load)
{
	__u32 limit = source->speaker.limit;

	if (limit && source->routes.count >= limit)
		return fail_limit("it has sent more than its limit of %u routes", limit);
	if (source->load + load > RIB_LOAD_LIMIT)
		return fail_limit("its routes hold more than %u SIDs, segments and route targets",
				  RIB_LOAD_LIMIT);
	return 0;
}

/* Puts a route with no claims in place of any that has @key. */
static int renew(struct rib_source *source, const struct heard_key *key, size_t load,
		 struct heard **out)
{
	struct heard *heard;
	int err;

	withdraw_key(source, key);
	err = check_limits(source, load);
	if (err)
		return err;
	heard = hash_obtain(&source->routes, key, sizeof(*key), sizeof(*heard));
	if (!heard)
		return fail_memory();
	heard->family = key->family;
	heard->load = load;
	source->load += load;
	*out = heard;
	return 0;
}

static int hear_link_state(struct rib_source *source, const struct bgp_route *route,
			   const struct bgp_attributes *attributes, struct heard *heard)
{
	const char *node = route->link_state.node;
	struct advertised_sid sid = attributes->node_sid;

	if (route->link_state.is_link)
		return sids_hear(source, node, attributes->link_sids.items,
				 attributes->link_sids.count, heard);
	sid.addr = route->link_state.sid;
	return sids_hear(source, node, &sid, !addr_is_zero(sid.addr), heard);
}

size_t rib_load_of(const struct bgp_attributes *attributes)
{
	size_t load = attributes->route_targets.count + attributes->link_sids.count;

	list_for_each(const struct bgp_segment_list, list, &attributes->candidate.lists)
		load += list->segments.count;
	return load;
}

static int announce(struct rib_source *source, const struct bgp_route *route,
		    const struct bgp_attributes *attributes)
{
	struct heard *heard = NULL;
	int err = renew(source, &(struct heard_key){ route->id, route->family },
			rib_load_of(attributes), &heard);

	if (err)
		return err;
	switch (route->family) {
	case BGP_LINK_STATE:
		return hear_link_state(source, route, attributes, heard);
	case BGP_VPN4:
	case BGP_VPN6:
		return vpn_hear(source, route, attributes, heard);
	default:
		return candidate_hear(source, route, attributes, heard);
	}
}

int rib_update(struct rib_source *source, const struct bgp_update *update)
{
	int err = 0;

	list_for_each(const struct bgp_route, route, &update->withdrawn)
		withdraw_key(source, &(struct heard_key){ route->id, route->family });
	list_for_each(const struct bgp_route, route, &update->announced)
		err = err ?: announce(source, route, &update->attributes);
	return err;
}

int rib_replace_sids(struct rib_source *source, const struct bgp_route_id *id, const char *node,
		     const struct advertised_sid *sids, size_t count)
{
	struct heard_key key = { *id, BGP_LINK_STATE };
	struct heard *heard = NULL;

	withdraw_key(source, &key);
	if (!count)
		return 0;
	return renew(source, &key, count, &heard) ?: sids_hear(source, node, sids, count, heard);
}

void rib_mark_stale(struct rib_source *source, __u64 until)
{
	for (__u32 i = 0; i < source->routes.count; i++) {
		struct heard *heard = hash_at(&source->routes, i);

		if (heard->stale_until)
			continue;
		heard->stale_until = until;
		age_claims(heard);
	}
	source->stale = source->routes.count;
}

__u64 rib_sweep(struct rib_source *source, unsigned int families, __u64 now)
{
	__u64 next = 0;

	/* Backwards, since a removal moves the last route. */
	for (__u32 i = source->routes.count; source->stale && i; i--) {
		struct heard *heard = hash_at(&source->routes, i - 1);

		if (!heard->stale_until)
			continue;
		if (heard->stale_until <= now || (families & BGP_FAMILY_BIT(heard->family)))
			withdraw(source, heard);
		else if (!next || heard->stale_until < next)
			next = heard->stale_until;
	}
	return next;
}

int source_import_again(struct rib_source *source)
{
	int err = 0;

	for (__u32 i = 0; !err && i < source->routes.count; i++) {
		struct heard *heard = hash_at(&source->routes, i);

		if (!heard->vpn)
			continue;
		release_claims(heard);
		err = vpn_import(source->rib, heard);
		if (heard->stale_until)
			age_claims(heard);
	}
	return err;
}
