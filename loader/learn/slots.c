#include "learn/slots.h"

#include "base/error.h"

static void free_given(struct given *given, __u32 count)
{
	for (__u32 i = 0; i < count; i++)
		free(given[i].object);
	free(given);
}

void slots_free(struct slots *slots)
{
	for (__u32 i = 0; i < slots->by_key.count; i++) {
		struct slot *slot = hash_at(&slots->by_key, i);

		for (struct claim *claim = slot->claims, *next; claim; claim = next) {
			next = claim->next;
			free(claim);
		}
		free_given(slot->given, slot->given_count);
	}
	hash_free(&slots->by_key);
	slots->dirty = NULL;
}

struct slot *slots_obtain(struct slots *slots, const void *key, size_t bytes)
{
	struct slot *slot = hash_obtain(&slots->by_key, key, bytes, sizeof(*slot));

	if (slot)
		slot->slots = slots;
	return slot;
}

struct slot *slots_obtain_for(struct slots *slots, const struct object *like)
{
	struct object_key key = object_key(like);

	return slots_obtain(slots, key.bytes, key.length);
}

static void slot_touch(struct slot *slot)
{
	if (slot->dirty)
		return;
	slot->dirty = true;
	slot->next_dirty = slot->slots->dirty;
	slot->slots->dirty = slot;
}

void slots_touch_all(struct slots *slots)
{
	for (__u32 i = 0; i < slots->by_key.count; i++)
		slot_touch(hash_at(&slots->by_key, i));
}

struct claim *claim_new(struct slot *slot, const void *data, size_t bytes)
{
	struct claim *claim = slot ? malloc(sizeof(*claim) + bytes) : NULL;

	if (!claim)
		return NULL;
	*claim = (struct claim){ .slot = slot, .next = slot->claims, .link = &slot->claims };
	memcpy(claim->data, data, bytes);
	if (claim->next)
		claim->next->link = &claim->next;
	slot->claims = claim;
	return claim;
}

void claim_hold(struct claim *claim)
{
	claim->holders++;
	if (!claim->fresh++)
		slot_touch(claim->slot);
}

void claim_turn_stale(struct claim *claim)
{
	if (!--claim->fresh)
		slot_touch(claim->slot);
}

void claim_release(struct claim *claim, bool stale)
{
	if (!stale)
		claim_turn_stale(claim);
	if (--claim->holders)
		return;
	slot_touch(claim->slot);
	*claim->link = claim->next;
	if (claim->next)
		claim->next->link = claim->link;
	free(claim);
}

int claims_add(struct list *held, struct claim *claim)
{
	if (!claim)
		return fail_memory();
	claim_hold(claim);
	if (!list_append(held, &claim, sizeof(struct claim *)))
		return 0;
	claim_release(claim, false);
	return fail_memory();
}

static bool same_key(const struct object *a, const struct object *b)
{
	return a->kind != KIND_PATH || !strcmp(as_path(a)->id, as_path(b)->id);
}

const struct given *slot_given(const struct slot *slot, const struct object *like)
{
	for (__u32 i = 0; slot && i < slot->given_count; i++)
		if (same_key(slot->given[i].object, like))
			return &slot->given[i];
	return NULL;
}

static bool verdict_has(const struct verdict *verdict, const struct object *like)
{
	for (__u32 i = 0; i < verdict->count; i++)
		if (same_key(verdict->objects[i], like))
			return true;
	return false;
}

static bool is_unchanged(const struct slot *slot, const struct verdict *verdict)
{
	for (__u32 i = 0; slot->given_count == verdict->count && i < verdict->count; i++)
		if (!object_equal(slot->given[i].object, verdict->objects[i]))
			return false;
	return slot->given_count == verdict->count;
}

/* An object stays inherited only where the verdict points at that very one. */
static bool stays_inherited(const struct slot *slot, const struct object *object)
{
	const struct given *given = slot_given(slot, object);

	return given && given->inherited && given->object == object;
}

static int copy_verdict(const struct slot *slot, const struct verdict *verdict, struct given **out)
{
	struct given *given = verdict->count ? calloc(verdict->count, sizeof(*given)) : NULL;

	for (__u32 i = 0; i < verdict->count; i++) {
		struct object *copy = given ? object_clone(verdict->objects[i]) : NULL;

		if (!copy) {
			free_given(given, i);
			return fail_memory();
		}
		given[i] =
			(struct given){ .object = copy,
					.inherited = stays_inherited(slot, verdict->objects[i]) };
	}
	*out = given;
	return 0;
}

static int visit_changes(const struct slot *slot, const struct verdict *verdict,
			 change_visitor visit, void *data)
{
	int err = 0;

	for (__u32 i = 0; !err && i < slot->given_count; i++)
		if (!verdict_has(verdict, slot->given[i].object))
			err = visit(data, &(struct change){ slot->given[i].object, NULL });
	for (__u32 i = 0; !err && i < verdict->count; i++) {
		const struct given *given = slot_given(slot, verdict->objects[i]);
		struct change change = { given ? given->object : NULL, verdict->objects[i] };

		if (!given || !object_equal(change.before, change.after))
			err = visit(data, &change);
	}
	return err;
}

static int hand_out(struct slot *slot, const struct verdict *verdict, change_visitor visit,
		    void *data)
{
	struct given *given = NULL;
	int err;

	if (is_unchanged(slot, verdict)) {
		for (__u32 i = 0; i < verdict->count; i++) {
			slot->given[i].inherited = stays_inherited(slot, verdict->objects[i]);
			slot->given[i].lapsed = false;
		}
		return 0;
	}
	err = visit_changes(slot, verdict, visit, data) ?: copy_verdict(slot, verdict, &given);
	if (err)
		return err;
	for (__u32 i = 0; i < slot->given_count; i++)
		if (slot->given[i].lapsed && !verdict_has(verdict, slot->given[i].object))
			slot->slots->swept++;
	free_given(slot->given, slot->given_count);
	slot->given = given;
	slot->given_count = verdict->count;
	return 0;
}

int slots_settle(struct slots *slots, slot_judge judge, void *judge_data, change_visitor visit,
		 void *data)
{
	while (slots->dirty) {
		struct slot *slot = slots->dirty;
		struct verdict verdict = { 0 };
		int err = judge(judge_data, slot, &verdict);
		const void *key;
		size_t bytes;

		err = err ?: hand_out(slot, &verdict, visit, data);
		if (err)
			return err;
		slots->dirty = slot->next_dirty;
		slot->dirty = false;
		key = hash_key(slot, &bytes);
		if (!slot->claims && !slot->given_count)
			hash_remove(&slots->by_key, key, bytes);
	}
	return 0;
}

int slot_inherit(struct slot *slot, const struct object *object)
{
	struct given *given;

	if (slot && (slot_given(slot, object) || slot->given_count == MAX_PATHS))
		return 0;
	given = slot ? reallocarray(slot->given, slot->given_count + 1, sizeof(*given)) : NULL;
	if (!given)
		return fail_memory();
	slot->given = given;
	given[slot->given_count] =
		(struct given){ .object = object_clone(object), .inherited = true };
	if (!given[slot->given_count].object)
		return fail_memory();
	slot->given_count++;
	return 0;
}

void slots_disinherit(struct slots *slots)
{
	for (__u32 i = 0; i < slots->by_key.count; i++) {
		struct slot *slot = hash_at(&slots->by_key, i);

		for (struct given *given = slot->given;
		     given && given < slot->given + slot->given_count; given++) {
			if (given->inherited)
				slot_touch(slot);
			given->lapsed |= given->inherited;
			given->inherited = false;
		}
	}
}

int slots_visit(const struct slots *slots, object_visitor visit, void *data)
{
	int err = 0;

	for (__u32 i = 0; !err && i < slots->by_key.count; i++) {
		const struct slot *slot = hash_at(&slots->by_key, i);

		for (__u32 j = 0; !err && j < slot->given_count; j++)
			err = visit(data, slot->given[j].object);
	}
	return err;
}
