/* The objects that a key names. */
#include "config/syntax.h"

struct selection {
	struct model *model;
	struct list found; /* const struct object * */
	__u32 table;
};

static int keep(struct selection *selection, const struct object *object)
{
	if (list_append(&selection->found, &object, sizeof(const struct object *)))
		return fail_system(ENOMEM, "cannot list the %s", kind_plural(object->kind));
	return 0;
}

static int keep_in_table(void *data, const struct object *object)
{
	struct selection *selection = data;

	return as_route(object)->table == selection->table ? keep(selection, object) : 0;
}

bool parsed_names_table(const struct parsed *parsed)
{
	return parsed->object.kind == KIND_ROUTE && !(parsed->given & GIVEN_PREFIX) &&
	       !parsed->route.dev[0];
}

bool parsed_names_policy(const struct parsed *parsed)
{
	return parsed->object.kind == KIND_PATH && !parsed->path.id[0];
}

int parsed_find_policy(struct model *model, const struct parsed *parsed, struct policy *out)
{
	struct policy policy;
	int err = model_policy(model, parsed->path.policy, &policy);

	if (err)
		return err;
	if (!policy.count)
		return fail_input("%s does not exist", OBJECT_LABEL(&parsed->object));
	*out = policy;
	return 0;
}

int parsed_find(struct model *model, const struct parsed *parsed, const struct object **out)
{
	const struct object *found = NULL;
	int err = model_get(model, &parsed->object, &found);

	if (err)
		return err;
	if (!found && parsed->object.kind == KIND_PATH)
		return fail_input("policy %s path %s does not exist", parsed->path.policy,
				  parsed->path.id);
	if (!found)
		return fail_input("%s does not exist", OBJECT_LABEL(&parsed->object));
	*out = found;
	return 0;
}

static int select_policy(struct selection *selection, const struct parsed *parsed)
{
	struct policy policy = { 0 };
	int err = parsed_find_policy(selection->model, parsed, &policy);

	for (__u32 i = 0; !err && i < policy.count; i++)
		err = keep(selection, &policy.paths[i]->object);
	return err;
}

static int select_key(void *data, struct parsed *parsed)
{
	struct selection *selection = data;
	const struct object *found = NULL;
	int err;

	if (parsed_names_table(parsed)) {
		selection->table = parsed->route.table;
		return model_visit(selection->model, KIND_ROUTE, keep_in_table, selection);
	}
	if (parsed_names_policy(parsed))
		return select_policy(selection, parsed);
	err = parsed_find(selection->model, parsed, &found);
	return err ? err : keep(selection, found);
}

static int compare_objects(const void *a, const void *b)
{
	struct object_key a_key = object_key(*(const struct object *const *)a);
	struct object_key b_key = object_key(*(const struct object *const *)b);

	return memcmp(a_key.bytes, b_key.bytes, OBJECT_KEY_BYTES);
}

static struct object_list sorted_once(struct list found)
{
	struct object_list list = { found.items, 0 };

	list_sort(&found, sizeof(const struct object *), compare_objects);
	for (size_t i = 0; i < found.count; i++)
		if (!list.count || list.items[list.count - 1] != list.items[i])
			list.items[list.count++] = list.items[i];
	return list;
}

int config_select(struct model *model, enum kind kind, int count, char *const *words,
		  struct object_list *out)
{
	struct selection selection = { .model = model };
	int err;

	if (!count)
		return model_list(model, kind, out);
	err = parse_words(&syntaxes[kind], words_of(count, words), true, select_key, &selection);
	if (err)
		list_free(&selection.found);
	else
		*out = sorted_once(selection.found);
	return err;
}
