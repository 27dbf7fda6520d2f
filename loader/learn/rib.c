/* The RIB as a whole, and the objects that it hands out. */
#include "base/error.h"
#include "learn/rib_private.h"
#include "model/routing.h"

int rib_new(rib_reporter report, void *data, struct rib **out)
{
	struct rib *rib = calloc(1, sizeof(*rib));

	if (!rib)
		return fail_memory();
	rib->report = report;
	rib->report_data = data;
	*out = rib;
	return 0;
}

void rib_free(struct rib *rib)
{
	if (!rib)
		return;
	for (size_t left = rib->sources.count; left; left--)
		rib_source_remove(((struct rib_source **)rib->sources.items)[left - 1]);
	list_free(&rib->sources);
	list_free(&rib->imports);
	hash_free(&rib->own_prefixes);
	steering_free(&rib->steering);
	slots_free(&rib->remotes);
	slots_free(&rib->policies);
	slots_free(&rib->bindings);
	slots_free(&rib->routes);
	free(rib);
}

int rib_configure(struct rib *rib, struct model *model)
{
	bool changed = false;
	int err = steering_configure(&rib->steering, model) ?: vpn_configure(rib, model, &changed);

	list_for_each(struct rib_source *, source, &rib->sources)
		if (changed && !err)
			err = source_import_again(*source);
	return err;
}

int rib_changes(struct rib *rib, change_visitor visit, void *data)
{
	struct route_judgement judgement = { .rib = rib };
	int err = slots_settle(&rib->remotes, sid_judge, rib, visit, data);

	err = err ?: slots_settle(&rib->policies, policy_judge, rib, visit, data);
	err = err ?: slots_settle(&rib->bindings, sid_judge, rib, visit, data);
	if (!err && rib->steering.outdated) {
		slots_touch_all(&rib->routes);
		err = steering_refresh(&rib->steering, &rib->policies);
	}
	return err ?: slots_settle(&rib->routes, route_judge, &judgement, visit, data);
}

int rib_visit(struct rib *rib, object_visitor visit, void *data)
{
	int err = slots_visit(&rib->remotes, visit, data);

	err = err ?: slots_visit(&rib->policies, visit, data);
	err = err ?: slots_visit(&rib->bindings, visit, data);
	return err ?: slots_visit(&rib->routes, visit, data);
}

/* Where an object of that key belongs, or NULL where none is ever learned. */
static struct slots *place_of(struct rib *rib, const struct object *like, struct object_key *key)
{
	struct policy_key identity;
	struct prefix endpoint;
	__u32 color;

	*key = object_key(like);
	switch (like->kind) {
	case KIND_REMOTE:
		return &rib->remotes;
	case KIND_SID:
		return &rib->bindings;
	case KIND_ROUTE:
		return &rib->routes;
	case KIND_PATH:
		if (!learned_policy_key(as_path(like)->policy, &color, &endpoint))
			return NULL;
		identity = policy_key(color, &endpoint);
		key->length = sizeof(identity);
		memcpy(key->bytes, &identity, sizeof(identity));
		return &rib->policies;
	default:
		return NULL;
	}
}

bool rib_holds(struct rib *rib, const struct object *like)
{
	struct object_key key;
	const struct slots *slots = place_of(rib, like, &key);

	return slots && slot_given(hash_find(&slots->by_key, key.bytes, key.length), like);
}

bool rib_is_empty(const struct rib *rib)
{
	return !(rib->sources.count || rib->remotes.by_key.count || rib->policies.by_key.count ||
		 rib->bindings.by_key.count || rib->routes.by_key.count);
}

int rib_inherit(struct rib *rib, const struct object *object)
{
	struct object_key key;
	struct slots *slots = place_of(rib, object, &key);

	rib->steering.outdated = true;
	return slots ? slot_inherit(slots_obtain(slots, key.bytes, key.length), object) : 0;
}

void rib_disinherit(struct rib *rib)
{
	slots_disinherit(&rib->remotes);
	slots_disinherit(&rib->policies);
	slots_disinherit(&rib->bindings);
	slots_disinherit(&rib->routes);
}

__u32 rib_swept(const struct rib *rib)
{
	return rib->remotes.swept + rib->policies.swept + rib->bindings.swept + rib->routes.swept;
}
