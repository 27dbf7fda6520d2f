/* From the candidate paths of one policy to its lines and its binding SID. */
#include "base/error.h"
#include "learn/rib_private.h"

/* A path in the running, with its candidate, which is NULL where it is inherited. */
struct entrant {
	const struct path *path;
	const struct candidate *candidate;
};

static const struct candidate *candidate_of(const struct claim *claim)
{
	return (const struct candidate *)claim->data;
}

/* One distinguisher is one BGP route, which several neighbours may have sent. */
static int compare_claims(const void *a_place, const void *b_place)
{
	const struct claim *a = *(const struct claim *const *)a_place;
	const struct claim *b = *(const struct claim *const *)b_place;
	int order = compare_numbers(candidate_of(a)->distinguisher, candidate_of(b)->distinguisher);

	order = order ?: compare_numbers(!a->fresh, !b->fresh);
	return order ?: rank_compare(&candidate_of(a)->rank, &candidate_of(b)->rank);
}

static int compare_entrants(const void *a_place, const void *b_place)
{
	const struct path *a = ((const struct entrant *)a_place)->path;
	const struct path *b = ((const struct entrant *)b_place)->path;

	return path_compare(a, b) ?: strcmp(a->id, b->id);
}

static int enter(struct list *entrants, const struct path *path, const struct candidate *candidate)
{
	struct entrant entrant = { path, candidate };

	return list_append(entrants, &entrant, sizeof(entrant)) ? fail_memory() : 0;
}

static int enter_candidate(struct list *entrants, const struct candidate *candidate)
{
	const char *at = (const char *)candidate->paths;
	int err = 0;

	for (__u32 i = 0; !err && i < candidate->count; i++) {
		err = enter(entrants, (const struct path *)at, candidate);
		at += object_size((const struct object *)at);
	}
	return err;
}

static int enter_claims(const struct slot *slot, struct list *entrants)
{
	AUTO_LIST struct list claims = { 0 };
	const struct candidate *last = NULL;
	int err = 0;

	for (const struct claim *claim = slot->claims; claim; claim = claim->next)
		if (list_append(&claims, &claim, sizeof(struct claim *)))
			return fail_memory();
	list_sort(&claims, sizeof(struct claim *), compare_claims);
	list_for_each(const struct claim *, claim, &claims) {
		const struct candidate *candidate = candidate_of(*claim);

		if (!last || last->distinguisher != candidate->distinguisher)
			err = err ?: enter_candidate(entrants, candidate);
		last = candidate;
	}
	return err;
}

static bool is_claimed(const struct slot *slot, __u32 distinguisher)
{
	for (const struct claim *claim = slot->claims; claim; claim = claim->next)
		if (candidate_of(claim)->distinguisher == distinguisher)
			return true;
	return false;
}

static int enter_inherited(const struct slot *slot, struct list *entrants)
{
	int err = 0;

	for (__u32 i = 0; !err && i < slot->given_count; i++) {
		const struct path *path = as_path(slot->given[i].object);

		if (slot->given[i].inherited && !is_claimed(slot, path->distinguisher))
			err = enter(entrants, path, NULL);
	}
	return err;
}

/* @binding may be NULL. */
static int bind_policy(struct rib *rib, struct slot *slot, const struct sid *binding)
{
	struct claim *claim = binding ? sid_claim(&rib->bindings, binding) : NULL;

	if (binding && !claim)
		return fail_memory();
	if (claim)
		claim_hold(claim);
	if (slot->binding)
		claim_release(slot->binding, false);
	slot->binding = claim;
	return 0;
}

int policy_judge(void *data, struct slot *slot, struct verdict *out)
{
	AUTO_LIST struct list entrants = { 0 };
	const struct sid *binding = NULL;
	struct rib *rib = data;
	int err = enter_claims(slot, &entrants) ?: enter_inherited(slot, &entrants);

	if (err)
		return err;
	list_sort(&entrants, sizeof(struct entrant), compare_entrants);
	list_for_each(const struct entrant, entrant, &entrants) {
		if (out->count < MAX_PATHS)
			out->objects[out->count++] = &entrant->path->object;
		if (!binding && entrant->candidate && entrant->candidate->binding.length)
			binding = &entrant->candidate->binding;
	}
	rib->steering.outdated |= !out->count != !slot->given_count;
	return bind_policy(rib, slot, binding);
}
