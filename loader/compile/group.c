#include "compile/group.h"

#define XXH_INLINE_ALL
#include <xxhash.h>

#include "base/error.h"
#include "compile/encap.h"
#include "compile/lines.h"
#include "encode/probe.h"
#include "model/routing.h"

struct builder {
	struct draft *draft;
	const struct stored_tunnel *tunnel;
	const struct sid_directory *directory;
};

static int add_service_alone(const struct builder *builder, enum encap_mode mode, arena_ref *out)
{
	struct encode_request request = { .mode = mode,
					  .psid_flag = builder->draft->bank.settings.psid_flag };

	return encap_add(builder->draft, builder->tunnel, builder->directory, request, 0, out);
}

/* Blames the path's own line, unless a route or binding SID added to the list. */
static void blame(const struct builder *builder, const struct path *path)
{
	if (strcmp(path->id, PATH_ID_DEFAULT))
		error_prefix("path %s: ", path->id);
	if (addr_is_zero(builder->tunnel->service) && !builder->tunnel->forces_mode)
		builder->draft->error_line = path->object.line;
}

/* A path that S-BFD could not probe would never be found down. */
static int check_probes(const struct builder *builder, const struct path *path,
			struct addr endpoint)
{
	struct probe_route route;

	if (!path->sbfd.discriminator || !addr_is_zero(builder->tunnel->service))
		return 0;
	return probe_encode(path, endpoint, builder->draft->bank.settings.psid_flag,
			    builder->directory, &route);
}

static int add_member(const struct builder *builder, const struct path *path, struct addr endpoint,
		      struct group_member *out)
{
	struct draft *draft = builder->draft;
	struct encode_request request = encode_request_of(path, draft->bank.settings.psid_flag);
	arena_ref encap;
	__u32 counter;
	int err = lines_counter(&draft->bank, &path->object, &counter);

	if (!err)
		err = encap_add(draft, builder->tunnel, builder->directory, request, counter,
				&encap);
	err = err ?: check_probes(builder, path, endpoint);
	if (err) {
		blame(builder, path);
		return err;
	}
	*out = (struct group_member){
		.encap = encap,
		.weight = path->weight,
		.watch = path->sbfd.discriminator ? counter : 0,
		.seed = XXH3_64bits(path->id, strlen(path->id)),
	};
	return 0;
}

/* Nothing that is learned may make a change fail, so such a path is passed over. */
static int pass_over(const struct builder *builder, const struct path *path, int err)
{
	bool lenient = builder->tunnel->learned || object_is_learned(&path->object);

	return lenient && is_bad_input(err) ? 0 : err;
}

static int add_members(const struct builder *builder, const struct policy *policy,
		       struct path_group *group)
{
	__u32 rank = MAX_PATHS;

	for (__u32 i = 0; i < policy->count; i++) {
		const struct path *path = policy->paths[i];
		struct group_member *member = &group->members[group->count];
		int err;

		rank -= i && path_compare(policy->paths[i - 1], path);
		if (builder->tunnel->learned && path->mode > MODE_ENCAP)
			continue;
		err = add_member(builder, path, policy->traits.endpoint, member);
		if (err && pass_over(builder, path, err))
			return err;
		member->preference = rank;
		group->count += !err;
	}
	return 0;
}

/* A policy from BGP gives way to the IGP unless it says otherwise (RFC 9256, 8.2). */
static bool falls_back(const struct policy *policy)
{
	if (policy->traits.has_fallback)
		return policy->traits.fallback == FALLBACK_SERVICE;
	return !policy->count || object_is_learned(&policy->paths[0]->object);
}

/* With no member, packets are dropped as having no path. */
static int add_group(const struct builder *builder, const struct path_group *group, arena_ref *out)
{
	size_t bytes =
		offsetof(struct path_group, members) + group->count * sizeof(*group->members);

	return arena_add(&builder->draft->bank.arena, group, bytes, bytes, out);
}

static int add_policy(const struct builder *builder, const struct policy *policy, arena_ref *out)
{
	struct path_group group = { .mode = MODE_GROUP };
	const struct group_member *best = &group.members[0];
	int err = add_members(builder, policy, &group);

	if (err)
		return err;
	/* A path that is preferred to all others and never goes down leaves nothing to choose. */
	if (group.count && !best->watch &&
	    (group.count == 1 || best[1].preference < best->preference)) {
		*out = best->encap;
		return 0;
	}
	if (falls_back(policy) && !addr_is_zero(builder->tunnel->service)) {
		if (!group.count)
			return add_service_alone(builder, MODE_ENCAP_RED, out);
		if (best->watch)
			err = add_service_alone(builder, policy->paths[0]->mode, &group.fallback);
	}
	return err ?: add_group(builder, &group, out);
}

static int add_tunnel(const struct builder *builder, arena_ref *out)
{
	const struct stored_tunnel *tunnel = builder->tunnel;
	struct policy policy;
	int err;

	if (!*tunnel->policy)
		return add_service_alone(builder, MODE_ENCAP_RED, out);
	err = model_policy(builder->draft->model, tunnel->policy, &policy);
	if (err)
		return err;
	if (!policy.count && !tunnel->learned && !learned_policy_key(tunnel->policy, NULL, NULL))
		return fail_input("it is in use, and has no path");
	return add_policy(builder, &policy, out);
}

int group_add(struct draft *draft, const struct stored_tunnel *tunnel,
	      const struct sid_directory *directory, arena_ref *out)
{
	const struct builder builder = { draft, tunnel, directory };
	int err = add_tunnel(&builder, out);

	if (tunnel->learned && is_bad_input(err))
		return add_group(&builder, &(struct path_group){ .mode = MODE_GROUP }, out);
	return err;
}
