/* The configured policies, as a controller would send them to this node. */
#include <stdio.h>

#include "advertise/own.h"
#include "base/hash.h"
#include "model/vocabulary.h"
#include "wire/behaviors.h"

struct announcer {
	struct model *model;
	struct own_node own;
	struct own_routes *routes;
	struct hash bindings; /* const struct sid *, by the name of its policy */
	struct hash taken;    /* the names of the policies, by colour and endpoint */
};

static int find_bindings(struct announcer *a)
{
	CLEANUP(object_list_free) struct object_list sids = { 0 };
	int err = model_list(a->model, KIND_SID, &sids);

	for (size_t i = 0; !err && i < sids.count; i++) {
		const char *policy = object_policy(sids.items[i]);
		const struct sid *sid = as_sid(sids.items[i]), **binding;

		if (!policy || object_is_learned(&sid->object) || sid->context)
			continue;
		binding = hash_obtain(&a->bindings, policy, strlen(policy),
				      sizeof(const struct sid *));
		if (!binding)
			return fail_memory();
		*binding = *binding ?: sid;
	}
	return err;
}

static struct advertised_sid describe(const struct announcer *a, const struct sid *sid)
{
	if (sid->object.kind == KIND_SID)
		return own_sid_of(&a->own, sid).advertised;
	return advertised_of_sid(sid, &a->own.node.codes);
}

/* A segment with no description travels as it is. */
static struct bgp_segment segment_of(const struct announcer *a, const struct path *path, __u32 i)
{
	struct sid_directory directory = model_directory(a->model);
	const struct sid *sid = directory.find_sid(directory.data, path->segments[i], 0);

	if (path->encoding == ENCODING_AUTO && sid && addr_equal(sid->addr, path->segments[i]))
		return (struct bgp_segment){ .sid = describe(a, sid) };
	return (struct bgp_segment){ .sid.addr = path->segments[i] };
}

static int check_path(const struct path *path)
{
	if (path->mode != MODE_ENCAP_RED && path->mode != MODE_ENCAP)
		return fail_input("BGP cannot state mode %s", encap_mode_word(path->mode));
	if (path->encoding != ENCODING_AUTO && path->encoding != ENCODING_PLAIN &&
	    path->encoding != ENCODING_VERBATIM)
		return fail_input("BGP cannot state encoding %s", encoding_word(path->encoding));
	return 0;
}

static int add_list(const struct announcer *a, const struct path *path,
		    struct bgp_candidate *candidate)
{
	struct bgp_segment_list list = { .weight = path->weight, .path_segment = path->psid };
	int err = 0;

	if (check_path(path)) {
		own_routes_leave_out(a->routes, OBJECT_LABEL(&path->object));
		return 0;
	}
	for (__u32 i = 0; !err && i < path->count; i++) {
		struct bgp_segment segment = segment_of(a, path, i);

		err = list_append(&list.segments, &segment, sizeof(segment));
	}
	if (!err && !list_append(&candidate->lists, &list, sizeof(list)))
		return model_directory_status(a->model);
	list_free(&list.segments);
	return fail_memory();
}

static void candidate_free(struct bgp_candidate *candidate)
{
	list_for_each(struct bgp_segment_list, list, &candidate->lists)
		list_free(&list->segments);
	list_free(&candidate->lists);
}

static int add_candidate(const struct announcer *a, const struct bgp_route *route,
			 const struct path *const *paths, __u32 count)
{
	const char *name = paths[0]->policy;
	const struct sid **binding = hash_find(&a->bindings, name, strlen(name));
	CLEANUP(candidate_free)
	struct bgp_candidate candidate = { .preference = paths[0]->preference };
	struct bgp_announcement announcement;
	int err = 0;

	if (binding)
		candidate.binding = describe(a, *binding);
	for (__u32 i = 0; !err && i < count; i++)
		err = add_list(a, paths[i], &candidate);
	if (err || !candidate.lists.count)
		return err;
	err = bgp_announce_policy(route, &candidate, name, a->own.node.router_id,
				  &a->own.node.codes, &announcement);
	return own_routes_take(a->routes, err, &announcement, OBJECT_LABEL(&paths[0]->object));
}

/* In BGP the colour and the endpoint are a policy's only name. */
static int claim_key(struct announcer *a, const struct policy *policy)
{
	const struct policy_traits *traits = &policy->traits;
	const __u64 key[] = { traits->color, traits->endpoint.hi, traits->endpoint.lo };
	const char **holder;

	if (!traits->color || addr_is_zero(traits->endpoint))
		return fail_input("it needs color and endpoint");
	holder = hash_obtain(&a->taken, key, sizeof(key), sizeof(const char *));
	if (!holder)
		return fail_memory();
	if (*holder)
		return fail_input("policy %s has the same color and endpoint", *holder);
	*holder = policy->paths[0]->policy;
	return 0;
}

/* Each preference is one candidate path. */
static int add_candidates(const struct announcer *a, const struct policy *policy)
{
	struct bgp_route route = { .policy = { .color = policy->traits.color,
					       .endpoint = { policy->traits.endpoint, 128,
							     FAMILY_IP6 } } };
	int err = 0;

	for (__u32 first = 0, end = 0; !err && first < policy->count; first = end) {
		while (end < policy->count &&
		       !path_compare(policy->paths[first], policy->paths[end]))
			end++;
		route.policy.distinguisher++;
		err = add_candidate(a, &route, policy->paths + first, end - first);
	}
	return err;
}

static int add_policy(struct announcer *a, const char *name)
{
	struct object_text label;
	struct policy policy;
	int err = model_policy(a->model, name, &policy) ?: claim_key(a, &policy);

	if (!err)
		return add_candidates(a, &policy);
	snprintf(label.text, sizeof(label.text), "policy %s", name);
	return own_routes_take(a->routes, err, NULL, label.text);
}

static void announcer_free(struct announcer *a)
{
	own_node_free(&a->own);
	hash_free(&a->bindings);
	hash_free(&a->taken);
}

int own_policies(struct model *model, struct own_routes *routes)
{
	CLEANUP(announcer_free) struct announcer a = { .model = model, .routes = routes };
	CLEANUP(object_list_free) struct object_list paths = { 0 };
	const char *last = "";
	int err = own_node_start(model, &a.own) ?: own_check_speaker(&a.own.node);

	err = err ?: find_bindings(&a) ?: model_list(model, KIND_PATH, &paths);
	for (size_t i = 0; !err && i < paths.count; i++) {
		const struct path *path = as_path(paths.items[i]);

		if (!object_is_learned(&path->object) && strcmp(path->policy, last))
			err = add_policy(&a, path->policy);
		last = path->policy;
	}
	return err;
}
