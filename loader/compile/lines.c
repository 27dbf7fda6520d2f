#include "compile/lines.h"

#include "compile/tunnels.h"
#include "config/config.h"
#include "store/index.h"

_Static_assert(KIND_COUNT <= STORE_LEARNED, "a bank has two lists for every kind");

static unsigned int list_of(const struct object *object)
{
	return object->kind + (object_is_learned(object) ? STORE_LEARNED : 0);
}

static struct lpm_key key_of(const struct bank *bank, const struct object *object)
{
	struct object_key key = object_key(object);

	return index_key(bank, INDEX_OBJECT, key.bytes, key.length);
}

const char *object_device(const struct object *object)
{
	const char *name = "";

	if (object->kind == KIND_SID)
		name = ((const struct sid *)object)->oif;
	else if (object->kind == KIND_CRH)
		name = ((const struct crh *)object)->oif;
	else if (object->kind == KIND_ROUTE)
		name = ((const struct route *)object)->dev;
	return *name ? name : NULL;
}

static int add_record(struct bank *bank, const struct object *object, __u32 counter, arena_ref *out)
{
	struct stored_line head = { .born = bank->meta.serial, .counter = counter };
	CLEANUP(text_free) struct text record = { 0 };
	int err;

	text_append(&record, (const char *)&head, sizeof(head));
	err = config_format(object, &record);
	return err ?: arena_add(&bank->arena, record.data, record.length, record.length + 1, out);
}

static int append(struct bank *bank, unsigned int list, arena_ref ref)
{
	__typeof__(bank->meta.lines[0]) *lines = &bank->meta.lines[list];
	arena_ref last = lines->last;

	lines->last = ref;
	lines->count++;
	if (last)
		return arena_store(&bank->arena, last, offsetof(struct stored_line, next), ref);
	lines->first = ref;
	return 0;
}

/* Lets the line also be found by its policy, or by the device that it names. */
static int cross_index(struct bank *bank, const struct object *object, arena_ref ref)
{
	const char *device = object_device(object);

	if (object->kind == KIND_SID || object->kind == KIND_REMOTE)
		bank->meta.sid_lengths[((const struct sid *)object)->length] = true;
	if (object->kind == KIND_PATH) {
		const char *policy = ((const struct path *)object)->policy;

		return index_link(bank, index_text_key(bank, INDEX_POLICY_PATHS, policy), ref);
	}
	return device ? index_link(bank, index_text_key(bank, INDEX_DEVICE_USERS, device), ref) : 0;
}

int lines_add(struct bank *bank, const struct object *object, __u32 counter, __u32 ifindex)
{
	struct index_value value = { .count = ifindex };
	struct lpm_key key = key_of(bank, object);
	int err = add_record(bank, object, counter, &value.ref);

	err = err ?: append(bank, list_of(object), value.ref);
	/* Of all lines, compiling looks up only the paths again. */
	if (object->kind == KIND_PATH)
		err = err ?: index_set(bank, key, value);
	else
		err = err ?: trie_put_new(&bank->tries[TRIE_INDEX], key, &value);
	return err ?: cross_index(bank, object, value.ref);
}

static const struct stored_line *find(struct bank *bank, const struct object *object,
				      struct index_value *value)
{
	return index_get(bank, key_of(bank, object), value) ? NULL
							    : arena_at(&bank->arena, value->ref);
}

int lines_remove(struct bank *bank, const struct object *object)
{
	struct index_value value;
	const struct stored_line *line = find(bank, object, &value);
	int err;

	if (!line)
		return -EIO;
	bank->meta.lines[list_of(object)].count--;
	bank->meta.garbage += sizeof(*line) + strlen(line->text) + sizeof(struct stored_link);
	err = arena_store(&bank->arena, value.ref, offsetof(struct stored_line, died),
			  bank->meta.serial);
	return err ?: index_set(bank, key_of(bank, object), (struct index_value){ 0 });
}

int lines_counter(struct bank *bank, const struct object *object, __u32 *out)
{
	struct index_value value;
	const struct stored_line *line = find(bank, object, &value);

	if (!line)
		return -EIO;
	*out = line->counter;
	return 0;
}

int lines_ifindex(struct bank *bank, const struct object *object, __u32 *out)
{
	struct index_value value;

	if (!find(bank, object, &value))
		return -EIO;
	*out = value.count;
	return 0;
}

/* Passes the object at @ref to @sink, if its line counts. */
static int emit(struct bank *bank, arena_ref ref, object_sink sink, void *sink_data)
{
	const struct stored_line *line = arena_at(&bank->arena, ref);
	__u32 serial = bank->meta.serial;
	struct object *object;
	int err;

	if (!line)
		return -EIO;
	if (line->born > serial || (line->died && line->died <= serial))
		return 0;
	err = config_parse_line(line->text, &object);
	if (err) {
		error_prefix("in the stored configuration: ");
		return err;
	}
	object->counter = line->counter;
	return sink(sink_data, object);
}

static int emit_list(struct bank *bank, struct lpm_key key, object_sink sink, void *sink_data)
{
	AUTO_LIST struct list refs = { 0 };
	int err = index_targets(bank, key, &refs);

	list_for_each(const arena_ref, ref, &refs)
		err = err ?: emit(bank, *ref, sink, sink_data);
	return err;
}

int lines_naming(struct bank *bank, const char *device, object_sink sink, void *sink_data)
{
	return emit_list(bank, index_text_key(bank, INDEX_DEVICE_USERS, device), sink, sink_data);
}

static struct bank *bank_of(void *source_data)
{
	return *(struct bank **)source_data;
}

static int fetch(void *data, const struct object_key *key, object_sink sink, void *sink_data)
{
	struct bank *bank = bank_of(data);
	struct index_value value;
	int err = index_get(bank, index_key(bank, INDEX_OBJECT, key->bytes, key->length), &value);

	return err || !value.ref ? err : emit(bank, value.ref, sink, sink_data);
}

static int emit_all(struct bank *bank, unsigned int list, object_sink sink, void *sink_data)
{
	int err = 0;

	for (arena_ref ref = bank->meta.lines[list].first; ref && !err;) {
		const struct stored_line *line = arena_at(&bank->arena, ref);

		if (!line)
			return -EIO;
		err = emit(bank, ref, sink, sink_data);
		ref = line->next;
	}
	return err;
}

static int fetch_all(void *data, enum kind kind, object_sink sink, void *sink_data)
{
	int err = emit_all(bank_of(data), kind, sink, sink_data);

	return err ?: emit_all(bank_of(data), STORE_LEARNED + kind, sink, sink_data);
}

int lines_learned(struct bank *bank, object_sink sink, void *sink_data)
{
	int err = 0;

	for (unsigned int list = STORE_LEARNED; !err && list < STORE_KINDS; list++)
		err = emit_all(bank, list, sink, sink_data);
	return err;
}

__u32 lines_learned_count(const struct bank *bank)
{
	__u32 count = 0;

	for (unsigned int list = STORE_LEARNED; list < STORE_KINDS; list++)
		count += bank->meta.lines[list].count;
	return count;
}

static int fetch_paths(void *data, const char *policy, object_sink sink, void *sink_data)
{
	struct bank *bank = bank_of(data);

	return emit_list(bank, index_text_key(bank, INDEX_POLICY_PATHS, policy), sink, sink_data);
}

static int count(void *data, enum kind kind, __u32 *out)
{
	const struct bank_meta *meta = &bank_of(data)->meta;

	*out = kind == KIND_PATH
		       ? meta->policies
		       : meta->lines[kind].count + meta->lines[STORE_LEARNED + kind].count;
	return 0;
}

static int sid_lengths(void *data, bool used[129])
{
	const struct bank *bank = bank_of(data);

	for (int length = 0; length <= 128; length++)
		used[length] |= bank->meta.sid_lengths[length];
	return 0;
}

static int policy_used(void *data, const char *policy, bool *out)
{
	return tunnels_use_policy(bank_of(data), policy, out);
}

int lines_view(struct bank **bank, struct model **out)
{
	struct model_source source = {
		.fetch = fetch,
		.fetch_all = fetch_all,
		.fetch_paths = fetch_paths,
		.count = count,
		.sid_lengths = sid_lengths,
		.policy_used = policy_used,
		.data = bank,
	};

	return model_new(&source, out);
}

static int add_to_model(void *data, struct object *object)
{
	const struct object *copy;
	int err = model_add(data, object) ?: model_get(data, object, &copy);

	if (!err)
		((struct object *)copy)->counter = object->counter;
	free(object);
	return err;
}

int lines_snapshot(struct bank *bank, struct model **out)
{
	struct model *model = NULL;
	int err = model_new(NULL, &model);

	/* Another layout may number the kinds in another way. */
	for (int list = 0; !err && list < STORE_KINDS; list++)
		err = emit_all(bank, list, add_to_model, model);
	if (err)
		model_free(model);
	else
		*out = model;
	return err;
}
