/* The paths on which answers to probes go back. */
#include "oam/transport_plan.h"

#include "base/error.h"
#include "base/hash.h"
#include "store/liveness.h"

struct reverse_path {
	__u32 watch; /* its place in struct liveness, or 0 where it is always up */
	struct probe_route route;
};

struct reverse_paths {
	struct hash policies; /* by name: a list of struct reverse_path, by falling preference */
	struct hash psids;    /* by counter id: a pointer to such a list */
	struct liveness *liveness;
};

struct reading {
	struct tables *tables;
	struct reverse_paths *reverse;
};

/* A path for which no probe can be encoded is left out. */
static int read_policy(struct tables *tables, const char *name, struct list *paths)
{
	struct policy policy;
	int err = model_policy(tables_model(tables), name, &policy);

	for (__u32 i = 0; !err && i < policy.count; i++) {
		const struct path *path = policy.paths[i];
		struct reverse_path found = { 0 };

		if (path->sbfd.discriminator)
			found.watch = path->object.counter;
		err = transport_encode(tables, path, policy.traits.endpoint, &found.route);
		if (!err)
			err = list_append(paths, &found, sizeof(found)) ? fail_memory() : 0;
		else if (is_bad_input(err))
			err = 0;
	}
	return err;
}

static int read_psid(void *data, const struct object *object)
{
	const struct reading *reading = data;
	const char *name = as_psid(object)->reverse;
	struct list *paths, **bound;

	if (!*name)
		return 0;
	paths = hash_obtain(&reading->reverse->policies, name, strlen(name), sizeof(*paths));
	bound = hash_obtain(&reading->reverse->psids, &object->counter, sizeof(object->counter),
			    sizeof(struct list *));
	if (!paths || !bound)
		return fail_memory();
	*bound = paths;
	return paths->count ? 0 : read_policy(reading->tables, name, paths);
}

int reverse_paths_read(struct node *node, struct tables *tables, struct reverse_paths **out)
{
	struct reading reading = { tables, calloc(1, sizeof(struct reverse_paths)) };
	int err;

	if (!reading.reverse)
		return fail_memory();
	err = model_visit(tables_model(tables), KIND_PSID, read_psid, &reading);
	if (!err && reading.reverse->psids.count)
		err = liveness_open(node, &reading.reverse->liveness);
	if (err)
		reverse_paths_free(reading.reverse);
	else
		*out = reading.reverse;
	return err;
}

void reverse_paths_free(struct reverse_paths *reverse)
{
	if (!reverse)
		return;
	for (__u32 i = 0; i < reverse->policies.count; i++)
		list_free(hash_at(&reverse->policies, i));
	hash_free(&reverse->policies);
	hash_free(&reverse->psids);
	liveness_close(reverse->liveness);
	free(reverse);
}

bool reverse_paths_choose(const struct reverse_paths *reverse, const struct datagram *request,
			  struct probe_route *out)
{
	struct list *const *paths =
		hash_find(&reverse->psids, &request->psid_counter, sizeof(request->psid_counter));

	if (!paths)
		return false;
	list_for_each(const struct reverse_path, path, *paths) {
		struct probe_route route;

		if (path->watch && liveness_is_down(reverse->liveness, path->watch))
			continue;
		route = path->route;
		if (!probe_redirect(&route, request->source))
			return false;
		*out = route;
		return true;
	}
	return false;
}
