/* Which of the things that are said about one SID holds. */
#include "base/address.h"
#include "learn/rib_private.h"
#include "wire/behaviors.h"

static const struct sid *sid_of(const struct claim *claim)
{
	return (const struct sid *)claim->data;
}

struct claim *sid_claim(struct slots *slots, const struct sid *sid)
{
	struct slot *slot = slots_obtain_for(slots, &sid->object);

	for (struct claim *claim = slot ? slot->claims : NULL; claim; claim = claim->next)
		if (object_equal(&sid_of(claim)->object, &sid->object))
			return claim;
	return claim_new(slot, sid, sizeof(*sid));
}

static int hear_sid(struct rib_source *source, const char *node,
		    const struct advertised_sid *advertised, struct heard *heard)
{
	struct sid sid;
	int err = remote_of_advertised(advertised, &sid);

	if (err)
		return rib_complain(source, err);
	sid.object.origin = ORIGIN_BGP_LS;
	if (*node && !name_check(node))
		strncpy(sid.name, node, sizeof(sid.name) - 1);
	return claims_add(&heard->claims, sid_claim(&source->rib->remotes, &sid));
}

int sids_hear(struct rib_source *source, const char *node, const struct advertised_sid *sids,
	      size_t count, struct heard *heard)
{
	int err = 0;

	for (size_t i = 0; !err && i < count; i++)
		err = hear_sid(source, node, &sids[i], heard);
	return err;
}

/*
 * Lower is better. A SID's own node knows best. A SID Encoding sub-TLV names no action, and shows
 * the flavour only of a SID that another follows.
 */
static unsigned int doubt(const struct sid *sid)
{
	if (!sid->behavior.nflen)
		return 4;
	if (sid->object.origin == ORIGIN_BGP_LS)
		return 0;
	if (sid->has_action)
		return 1;
	return sid->behavior.packing ? 2 : 3;
}

/* Among equals the SID that was handed out stays, and so a binding SID with its first policy. */
static int compare_claims(const struct slot *slot, const struct claim *a, const struct claim *b)
{
	const struct object *given = slot->given_count ? slot->given->object : NULL;
	int order = compare_numbers(doubt(sid_of(a)), doubt(sid_of(b)));

	order = order ?: compare_numbers(!a->fresh, !b->fresh);
	return order ?: (given && object_equal(given, &sid_of(b)->object));
}

int sid_judge(void *rib __attribute__((unused)), struct slot *slot, struct verdict *out)
{
	const struct claim *best = slot->claims;
	const struct sid *sid;

	for (const struct claim *claim = best; claim; claim = claim->next)
		if (compare_claims(slot, claim, best) <= 0)
			best = claim;
	sid = best ? sid_of(best) : NULL;
	if (slot->given_count && slot->given->inherited &&
	    (!sid || doubt(as_sid(slot->given->object)) < doubt(sid)))
		sid = as_sid(slot->given->object);
	if (sid)
		out->objects[out->count++] = &sid->object;
	return 0;
}
