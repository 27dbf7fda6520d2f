/* What routes, SIDs and PSIDs ask of the policies that they name, and paths of their own. */
#include "base/error.h"
#include "model/private.h"
#include "model/routing.h"
#include "model/vocabulary.h"

struct audit {
	struct model *model;
	object_visitor report;
	void *data;
	bool unsettled; /* a policy in use went or gained a mode */
};

/* Why @user cannot be steered in @mode, or NULL. */
static const char *misfit(const struct object *user, enum encap_mode mode)
{
	bool layer2 = mode == MODE_L2ENCAP || mode == MODE_L2ENCAP_RED;
	const struct route *route = as_route(user);

	if (user->kind == KIND_PSID)
		return NULL;
	if (user->kind == KIND_SID)
		return layer2 || mode == MODE_INLINE ? "a binding SID needs encap or encap.red"
						     : NULL;
	if (route->prefix.family == FAMILY_LAYER2)
		return layer2 ? NULL : "a route by dev needs l2encap or l2encap.red";
	if (layer2)
		return "layer 2 is steered by route add dev DEV";
	if (mode == MODE_INLINE && route->prefix.family != FAMILY_IP6)
		return "that is for IPv6 routes only";
	if (mode == MODE_INLINE && route->has_vpn_option)
		return "vpn-option needs encap or encap.red";
	return NULL;
}

static bool is_left_to_bgp(const char *name, const struct policy *policy)
{
	return policy->count ? object_is_learned(&policy->paths[0]->object)
			     : learned_policy_key(name, NULL, NULL);
}

/* Such a policy comes and goes, and always has the same mode. */
static int check_learned_use(const struct object *user)
{
	const char *reason = misfit(user, MODE_ENCAP_RED);

	return reason ? fail_input("%s cannot use policy %s from BGP: %s", OBJECT_LABEL(user),
				   object_policy(user), reason)
		      : 0;
}

static int check_use(const struct entry *entry, const struct policy *policy)
{
	const struct object *user = entry->now;

	if (is_left_to_bgp(object_policy(user), policy))
		return check_learned_use(user);
	if (!policy->count && user == entry->before)
		return fail_input("policy %s is in use by %s", object_policy(user),
				  OBJECT_LABEL(user));
	if (!policy->count)
		return fail_input("%s names policy %s, which does not exist", OBJECT_LABEL(user),
				  object_policy(user));
	for (__u32 i = 0; i < policy->count; i++) {
		const struct path *path = policy->paths[i];
		const char *reason = misfit(user, path->mode);

		if (reason)
			return fail_input("%s cannot use %s in mode %s: %s", OBJECT_LABEL(user),
					  OBJECT_LABEL(&path->object), encap_mode_word(path->mode),
					  reason);
	}
	return 0;
}

static int audit_report(const struct audit *audit, const struct object *object, int err)
{
	return err && audit->report ? audit->report(audit->data, object) : err;
}

static int audit_entry(const struct audit *audit, const struct entry *entry)
{
	const char *name = object_policy(entry->now);
	struct policy policy;
	int err;

	/* A learned user makes do with whatever its policy has. */
	if (!name || object_is_learned(entry->now))
		return 0;
	err = model_policy(audit->model, name, &policy);
	return err ?: audit_report(audit, entry->now, check_use(entry, &policy));
}

static int audit_kind(const struct audit *audit, enum kind kind)
{
	const struct hash *entries = &audit->model->sets[kind].entries;
	int err = audit->unsettled ? model_complete(audit->model, kind) : 0;

	for (__u32 i = 0; !err && i < entries->count; i++) {
		const struct entry *entry = hash_at(entries, i);

		if (entry->now && (audit->unsettled || entry->now != entry->before))
			err = audit_entry(audit, entry);
	}
	return err;
}

/* A change answers for its own path, and for the others only if it took their endpoint away. */
static int audit_endpoint(const struct audit *audit, const struct policy *policy,
			  const struct change *change)
{
	bool taken = change->before && !addr_is_zero(as_path(change->before)->traits.endpoint);

	for (__u32 i = 0; addr_is_zero(policy->traits.endpoint) && i < policy->count; i++) {
		const struct object *path = &policy->paths[i]->object;

		if (policy->paths[i]->sbfd.discriminator && (taken || path == change->after))
			return audit_report(
				audit, path,
				fail_input("%s has sbfd, so the policy needs endpoint ADDR",
					   OBJECT_LABEL(path)));
	}
	return 0;
}

/* Whether the stored users of a policy may no longer suit it. */
static bool unsettles(const struct policy *policy, const struct change *change)
{
	if (!change->after)
		return !policy->count && !object_is_learned(change->before);
	if (object_is_learned(change->after))
		return false;
	return !change->before || as_path(change->before)->mode != as_path(change->after)->mode;
}

/* Whether a stored path shows that the users suit the mode of @path. */
static bool has_precedent(const struct model *model, const struct policy *policy,
			  const struct path *path)
{
	for (__u32 i = 0; path && i < policy->count; i++) {
		struct object_key key = object_key(&policy->paths[i]->object);
		const struct entry *entry =
			hash_find(&model->sets[KIND_PATH].entries, key.bytes, key.length);

		if (entry->before && as_path(entry->before)->mode == path->mode)
			return true;
	}
	return false;
}

static int note_path_change(void *data, const struct change *change)
{
	const char *name = as_path(change->after ?: change->before)->policy;
	struct audit *audit = data;
	const struct model_source *source = &audit->model->source;
	struct policy policy;
	bool used = true;
	int err = model_policy(audit->model, name, &policy);

	err = err ?: audit_endpoint(audit, &policy, change);
	if (err || !unsettles(&policy, change) ||
	    has_precedent(audit->model, &policy, as_path(change->after)))
		return err;
	if (source->policy_used)
		err = source->policy_used(source->data, name, &used);
	audit->unsettled |= used;
	return err;
}

int model_check(struct model *model, object_visitor report, void *data)
{
	struct audit audit = { model, report, data, false };
	int err = model_changes(model, KIND_PATH, note_path_change, &audit);

	if (!err)
		err = audit_kind(&audit, KIND_SID);
	return err ?: audit_kind(&audit, KIND_PSID) ?: audit_kind(&audit, KIND_ROUTE);
}
