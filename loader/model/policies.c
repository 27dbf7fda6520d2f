/* The paths that make up one policy, and what they must agree on. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "base/cleanup.h"
#include "base/compare.h"
#include "base/error.h"
#include "model/private.h"

static struct path_list *path_list_find(struct model *model, const char *name)
{
	return hash_find(&model->policies, name, strlen(name));
}

/* The index of the path with the id of @path, or @count. */
static __u32 place_of(const struct path *const *paths, __u32 count, const struct path *path)
{
	__u32 place = 0;

	while (place < count && strcmp(paths[place]->id, path->id))
		place++;
	return place;
}

static int fail_full(const struct path *path)
{
	return fail_limit("too many paths in policy %s: the limit is %u", path->policy, MAX_PATHS);
}

int path_list_add(struct model *model, const struct path *path)
{
	struct path_list *list =
		hash_obtain(&model->policies, path->policy, strlen(path->policy), sizeof(*list));
	__u32 place;

	if (!list)
		return model_no_memory();
	place = place_of(list->paths, list->count, path);
	if (place == MAX_PATHS)
		return fail_full(path);
	list->paths[place] = path;
	list->count += place == list->count;
	return 0;
}

bool path_list_remove(struct model *model, const struct path *path)
{
	struct path_list *list = path_list_find(model, path->policy);
	__u32 place = place_of(list->paths, list->count, path);

	list->paths[place] = list->paths[--list->count];
	if (list->count)
		return false;
	hash_remove(&model->policies, path->policy, strlen(path->policy));
	return true;
}

/* Fills in what @traits leaves out. */
static void traits_merge(struct policy_traits *traits, const struct policy_traits *more)
{
	traits->color = traits->color ?: more->color;
	if (addr_is_zero(traits->endpoint))
		traits->endpoint = more->endpoint;
	if (!traits->has_fallback) {
		traits->has_fallback = more->has_fallback;
		traits->fallback = more->fallback;
	}
}

/* The keyword for which both state a value, and not the same one; or NULL. */
static const char *traits_conflict(const struct policy_traits *a, const struct policy_traits *b)
{
	if (a->color && b->color && a->color != b->color)
		return "color";
	if (!addr_is_zero(a->endpoint) && !addr_is_zero(b->endpoint) &&
	    !addr_equal(a->endpoint, b->endpoint))
		return "endpoint";
	return a->has_fallback && b->has_fallback && a->fallback != b->fallback ? "fallback" : NULL;
}

int path_compare(const struct path *a, const struct path *b)
{
	int err = compare_numbers(b->preference, a->preference);

	err = err ?: compare_numbers(a->originator.as, b->originator.as);
	err = err ?: compare_numbers(a->originator.router_id, b->originator.router_id);
	return err ?: compare_numbers(b->distinguisher, a->distinguisher);
}

static int compare_paths(const void *a_place, const void *b_place)
{
	const struct path *a = *(const struct path *const *)a_place;
	const struct path *b = *(const struct path *const *)b_place;

	return path_compare(a, b) ?: strcmp(a->id, b->id);
}

int model_policy(struct model *model, const char *name, struct policy *out)
{
	struct path_list *list = path_list_find(model, name);

	if (!model->sets[KIND_PATH].complete && !(list && list->complete)) {
		int err = model->source.fetch_paths(model->source.data, name, model_adopt, model);

		if (err)
			return err;
		list = path_list_find(model, name);
	}
	*out = (struct policy){ 0 };
	if (!list)
		return 0;
	list->complete = true;
	for (; out->count < list->count; out->count++) {
		out->paths[out->count] = list->paths[out->count];
		traits_merge(&out->traits, &list->paths[out->count]->traits);
	}
	qsort(out->paths, out->count, sizeof(const struct path *), compare_paths);
	return 0;
}

int policy_admit(const struct policy *policy, const struct path *path)
{
	__u32 place = place_of(policy->paths, policy->count, path);

	if (place == MAX_PATHS)
		return fail_full(path);
	for (__u32 i = 0; i < policy->count; i++) {
		const char *keyword = traits_conflict(&policy->paths[i]->traits, &path->traits);

		if (keyword && i != place)
			return fail_input(
				"policy %s has another %s on path %s; it belongs to the whole policy, so state it once",
				path->policy, keyword, policy->paths[i]->id);
	}
	return 0;
}

int model_delete_path(struct model *model, const struct path *like)
{
	AUTO_FREE struct path *heir = NULL;
	struct policy before, after;
	struct policy_traits *traits;
	char name[NAME_BYTES];
	int err;

	memcpy(name, like->policy, sizeof(name));
	err = model_policy(model, name, &before);
	err = err ?: model_delete(model, &like->object);
	err = err ?: model_policy(model, name, &after);
	if (err || !after.count)
		return err;
	heir = (struct path *)object_clone(&after.paths[0]->object);
	if (!heir)
		return model_no_memory();
	traits = &heir->traits;
	if (!after.traits.color)
		traits->color = before.traits.color;
	if (addr_is_zero(after.traits.endpoint))
		traits->endpoint = before.traits.endpoint;
	if (!after.traits.has_fallback) {
		traits->has_fallback = before.traits.has_fallback;
		traits->fallback = before.traits.fallback;
	}
	return model_replace(model, &heir->object);
}
