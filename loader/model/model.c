/* Single objects: reading them through from the source, and changing them. */
#include "model/model.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "model/private.h"

int model_no_memory(void)
{
	return fail_system(ENOMEM, "cannot hold the configuration");
}

int model_new(const struct model_source *source, struct model **out)
{
	struct model *model = calloc(1, sizeof(*model));

	if (!model)
		return model_no_memory();
	if (source)
		model->source = *source;
	for (int kind = 0; kind < KIND_COUNT; kind++)
		model->sets[kind].complete = model->sets[kind].counted = !source;
	model->directory.has_source_lengths = !source;
	*out = model;
	return 0;
}

static void discard_change(struct entry *entry)
{
	if (entry->now != entry->before)
		free(entry->now);
}

void model_free(struct model *model)
{
	if (!model)
		return;
	for (int kind = 0; kind < KIND_COUNT; kind++) {
		struct hash *entries = &model->sets[kind].entries;

		for (__u32 i = 0; i < entries->count; i++) {
			struct entry *entry = hash_at(entries, i);

			discard_change(entry);
			free(entry->before);
		}
		hash_free(entries);
	}
	hash_free(&model->policies);
	hash_free(&model->directory.crh_by_addr);
	free(model);
}

static struct object_set *set_of(struct model *model, const struct object_key *key)
{
	return &model->sets[key->bytes[0]];
}

static struct entry *obtain_entry(struct model *model, const struct object_key *key)
{
	return hash_obtain(&set_of(model, key)->entries, key->bytes, key->length,
			   sizeof(struct entry));
}

static int index_object(struct model *model, const struct object *object)
{
	directory_notice(&model->directory, object);
	return object->kind == KIND_PATH ? path_list_add(model, as_path(object)) : 0;
}

/* What the model already knows about a key outranks the source. */
int model_adopt(void *data, struct object *object)
{
	struct model *model = data;
	struct object_key key = object_key(object);
	struct entry *entry = obtain_entry(model, &key);

	if (!entry || entry->before || entry->now) {
		free(object);
		return entry ? 0 : model_no_memory();
	}
	entry->before = entry->now = object;
	return index_object(model, object);
}

int model_complete(struct model *model, enum kind kind)
{
	struct object_set *set = &model->sets[kind];
	int err = set->complete
			  ? 0
			  : model->source.fetch_all(model->source.data, kind, model_adopt, model);

	set->complete = !err;
	return err;
}

/* *out is NULL only where the set is complete and has no such key. */
static int find_entry(struct model *model, const struct object_key *key, struct entry **out)
{
	struct object_set *set = set_of(model, key);
	struct entry *entry = hash_find(&set->entries, key->bytes, key->length);

	if (!entry && !set->complete) {
		int err = model->source.fetch(model->source.data, key, model_adopt, model);

		if (err)
			return err;
		entry = obtain_entry(model, key);
		if (!entry)
			return model_no_memory();
	}
	*out = entry;
	return 0;
}

int model_get_key(struct model *model, const struct object_key *key, const struct object **out)
{
	struct entry *entry = NULL;
	int err = find_entry(model, key, &entry);

	if (!err)
		*out = entry ? entry->now : NULL;
	return err;
}

int model_get(struct model *model, const struct object *like, const struct object **out)
{
	struct object_key key = object_key(like);

	return model_get_key(model, &key, out);
}

int model_settings(struct model *model, struct node_settings *out)
{
	static const struct node_settings unset = { .object.kind = KIND_SETTINGS };
	const struct object *found = NULL;
	int err = model_get(model, &unset.object, &found);

	if (!err)
		*out = found ? *as_settings(found) : unset;
	return err;
}

int model_count(struct model *model, enum kind kind, __u32 *out)
{
	struct object_set *set = &model->sets[kind];
	int err = set->counted ? 0 : model->source.count(model->source.data, kind, &set->stored);

	if (err)
		return err;
	set->counted = true;
	*out = set->stored + set->growth;
	return 0;
}

static int check_room(struct model *model, const struct object *object)
{
	__u32 count = 0;
	int err = model_count(model, object->kind, &count);

	if (err)
		return err;
	if (count >= kind_limit(object->kind)) {
		return fail_limit("too many %s: the limit is %u", kind_plural(object->kind),
				  kind_limit(object->kind));
	}
	return 0;
}

static int store(struct model *model, struct entry *entry, const struct object *object)
{
	bool restores = entry->before && object_equal(entry->before, object);
	struct object *next = restores ? entry->before : object_clone(object);
	int err = next ? index_object(model, next) : model_no_memory();

	if (err) {
		if (!restores)
			free(next);
		return err;
	}
	if (entry->before)
		next->counter = entry->before->counter;
	discard_change(entry);
	entry->now = next;
	return 0;
}

static int fail_exists(const struct object *old)
{
	if (old->line)
		return fail_input("%s already exists, from line %u; use replace to change it",
				  OBJECT_LABEL(old), old->line);
	return fail_input("%s already exists; use replace to change it", OBJECT_LABEL(old));
}

/* Checks @object against the others. *@grows says whether it adds to model_count(). */
static int admit(struct model *model, const struct object *object, bool exists, bool *grows)
{
	if (object->kind == KIND_PATH) {
		struct policy policy;
		int err = model_policy(model, as_path(object)->policy, &policy);

		err = err ?: policy_admit(&policy, as_path(object));
		if (err)
			return err;
		exists = policy.count;
	}
	*grows = !exists;
	return exists ? 0 : check_room(model, object);
}

static int put(struct model *model, const struct object *object, bool may_exist)
{
	struct object_key key = object_key(object);
	struct entry *entry = NULL;
	bool exists, grows;
	int err = object_check(object);

	if (!err && object->kind == KIND_PATH && !object_is_learned(object))
		err = policy_unlearn(model, as_path(object)->policy);
	if (!err)
		err = find_entry(model, &key, &entry);
	if (err)
		return err;
	exists = entry && entry->now;
	if (exists && !may_exist && !object_is_learned(entry->now))
		return fail_exists(entry->now);
	err = admit(model, object, exists, &grows);
	if (err)
		return err;
	entry = entry ?: obtain_entry(model, &key);
	err = entry ? store(model, entry, object) : model_no_memory();
	if (!err)
		model->sets[object->kind].growth += grows;
	return err;
}

int model_add(struct model *model, const struct object *object)
{
	return put(model, object, false);
}

int model_replace(struct model *model, const struct object *object)
{
	return put(model, object, true);
}

static void delete_entry(struct model *model, struct entry *entry)
{
	const struct object *object = entry->now;
	struct object_key key = object_key(object);
	struct object_set *set = set_of(model, &key);

	if (object->kind != KIND_PATH || path_list_remove(model, as_path(object)))
		set->growth--;
	directory_notice(&model->directory, object);
	discard_change(entry);
	entry->now = NULL;
	if (!entry->before)
		hash_remove(&set->entries, key.bytes, key.length);
}

int model_delete(struct model *model, const struct object *like)
{
	struct object_key key = object_key(like);
	struct entry *entry = NULL;
	struct policy policy;
	int err = find_entry(model, &key, &entry);

	/* Only a complete list tells whether a path is its policy's last. */
	if (!err && like->kind == KIND_PATH)
		err = model_policy(model, as_path(like)->policy, &policy);
	if (err)
		return err;
	if (!entry || !entry->now)
		return fail_input("%s does not exist", OBJECT_LABEL(like));
	delete_entry(model, entry);
	return 0;
}

int model_flush(struct model *model, enum kind kind)
{
	struct hash *entries = &model->sets[kind].entries;
	int err = model_complete(model, kind);

	/* Backwards, since a removal moves the last entry. */
	for (__u32 i = entries->count; !err && i; i--) {
		struct entry *entry = hash_at(entries, i - 1);

		if (entry->now && !object_is_learned(entry->now))
			delete_entry(model, entry);
	}
	return err;
}
