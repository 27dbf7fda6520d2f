/* The model as the encoder sees it. */
#include <string.h>

#include "base/error.h"
#include "model/private.h"

static void add_length(struct directory_index *index, __u8 length)
{
	__u32 at = 0;

	while (at < index->length_count && index->lengths[at] > length)
		at++;
	if (at < index->length_count && index->lengths[at] == length)
		return;
	memmove(index->lengths + at + 1, index->lengths + at, index->length_count++ - at);
	index->lengths[at] = length;
}

void directory_notice(struct directory_index *index, const struct object *object)
{
	if (object->kind == KIND_SID || object->kind == KIND_REMOTE)
		add_length(index, as_sid(object)->length);
	else if (object->kind == KIND_CRH)
		index->has_crh = false;
}

static int read_source_lengths(struct model *model)
{
	bool used[SID_LENGTHS] = { false };
	int err = model->source.sid_lengths(model->source.data, used);

	for (int length = 0; !err && length < SID_LENGTHS; length++)
		if (used[length])
			add_length(&model->directory, length);
	model->directory.has_source_lengths = !err;
	return err;
}

static const struct sid *find_exact(struct model *model, const struct sid *like)
{
	const struct object *found = NULL;

	if (!model->directory.error)
		model->directory.error = model_get(model, &like->object, &found);
	return found && as_sid(found)->length == like->length ? as_sid(found) : NULL;
}

static const struct sid *find_sid(void *data, struct addr segment, __u32 context)
{
	struct model *model = data;
	struct directory_index *index = &model->directory;
	struct sid like = { .context = context };
	const struct sid *found = NULL, *learned = NULL;

	if (!index->has_source_lengths && !index->error)
		index->error = read_source_lengths(model);
	for (__u32 i = 0; !found && i < index->length_count; i++) {
		like.length = index->lengths[i];
		like.addr = addr_prefix(segment, like.length);
		like.object.kind = KIND_SID;
		found = find_exact(model, &like);
		like.object.kind = KIND_REMOTE;
		if (!found)
			found = find_exact(model, &like);
		if (found && found->object.kind == KIND_REMOTE &&
		    object_is_learned(&found->object)) {
			learned = learned ?: found;
			found = NULL;
		}
	}
	return found ?: learned;
}

static int index_crh(void *by_addr, const struct object *object)
{
	const struct crh *crh = as_crh(object);
	const struct crh **lowest =
		hash_obtain(by_addr, &crh->addr, sizeof(crh->addr), sizeof(const struct crh *));

	if (!lowest)
		return model_no_memory();
	if (!*lowest || crh->id < (*lowest)->id)
		*lowest = crh;
	return 0;
}

static const struct crh *find_crh(void *data, struct addr segment, __u32 max_id)
{
	struct model *model = data;
	struct directory_index *index = &model->directory;
	const struct crh **lowest;

	if (!index->has_crh && !index->error) {
		hash_free(&index->crh_by_addr);
		index->error = model_visit(model, KIND_CRH, index_crh, &index->crh_by_addr);
		index->has_crh = true;
	}
	lowest = index->error ? NULL : hash_find(&index->crh_by_addr, &segment, sizeof(segment));
	return lowest && (*lowest)->id <= max_id ? *lowest : NULL;
}

struct sid_directory model_directory(struct model *model)
{
	return (struct sid_directory){ .find_sid = find_sid, .find_crh = find_crh, .data = model };
}

int model_directory_status(const struct model *model)
{
	int err = model->directory.error;

	return err ? fail_system(err, "cannot look up the segments") : 0;
}
