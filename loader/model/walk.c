/* All the objects or changes of one kind. */
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "model/private.h"

int model_visit(struct model *model, enum kind kind, object_visitor visit, void *data)
{
	const struct hash *entries = &model->sets[kind].entries;
	int err = model_complete(model, kind);

	for (__u32 i = 0; !err && i < entries->count; i++) {
		const struct entry *entry = hash_at(entries, i);

		if (entry->now)
			err = visit(data, entry->now);
	}
	return err;
}

int model_changes(struct model *model, enum kind kind, change_visitor visit, void *data)
{
	const struct hash *entries = &model->sets[kind].entries;
	int err = 0;

	for (__u32 i = 0; !err && i < entries->count; i++) {
		const struct entry *entry = hash_at(entries, i);

		if (entry->now != entry->before)
			err = visit(data, &(struct change){ entry->before, entry->now });
	}
	return err;
}

static int compare_entries(const void *a, const void *b)
{
	size_t a_bytes, b_bytes;
	const void *a_key = hash_key(*(const void *const *)a, &a_bytes);
	const void *b_key = hash_key(*(const void *const *)b, &b_bytes);
	int order = memcmp(a_key, b_key, MIN(a_bytes, b_bytes));

	return order ? order : (int)a_bytes - (int)b_bytes;
}

int model_list(struct model *model, enum kind kind, struct object_list *out)
{
	const struct hash *entries = &model->sets[kind].entries;
	int err = model_complete(model, kind);
	const struct entry **sorted;
	const struct object **items;
	size_t count = 0;

	if (err)
		return err;
	sorted = calloc(entries->count + 1, sizeof(const struct entry *));
	items = calloc(entries->count + 1, sizeof(const struct object *));
	if (!sorted || !items) {
		free(sorted);
		free(items);
		return model_no_memory();
	}
	for (__u32 i = 0; i < entries->count; i++) {
		const struct entry *entry = hash_at(entries, i);

		if (entry->now)
			sorted[count++] = entry;
	}
	qsort(sorted, count, sizeof(const struct entry *), compare_entries);
	for (size_t i = 0; i < count; i++)
		items[i] = sorted[i]->now;
	free(sorted);
	*out = (struct object_list){ items, count };
	return 0;
}

void object_list_free(struct object_list *list)
{
	free(list->items);
	*list = (struct object_list){ 0 };
}
