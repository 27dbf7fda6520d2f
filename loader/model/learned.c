/* How what is learned yields to what is configured. */
#include "model/private.h"

int policy_unlearn(struct model *model, const char *name)
{
	struct policy policy;
	int err = model_policy(model, name, &policy);

	for (__u32 i = 0; !err && i < policy.count; i++)
		if (object_is_learned(&policy.paths[i]->object))
			err = model_delete(model, &policy.paths[i]->object);
	return err;
}

/* A policy's paths are all configured or all learned, so any of them will do. */
static int find_rival(struct model *model, const struct object *object, const struct object **out)
{
	struct policy policy;
	int err;

	if (object->kind != KIND_PATH)
		return model_get(model, object, out);
	err = model_policy(model, as_path(object)->policy, &policy);
	if (!err)
		*out = policy.count ? &policy.paths[0]->object : NULL;
	return err;
}

int model_learn(struct model *model, const struct object *object)
{
	const struct object *rival = NULL;
	int err = find_rival(model, object, &rival);

	return err || (rival && !object_is_learned(rival)) ? err : model_replace(model, object);
}

int model_unlearn(struct model *model, const struct object *like)
{
	const struct object *found = NULL;
	int err = model_get(model, like, &found);

	return err || !found || !object_is_learned(found) ? err : model_delete(model, found);
}
