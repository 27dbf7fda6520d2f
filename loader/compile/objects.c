/* One function per kind serves both directions, so that removing undoes exactly what adding did. */
#include "compile/objects.h"

#include "base/error.h"
#include "compile/lines.h"
#include "compile/selector_lists.h"
#include "compile/tunnels.h"
#include "model/vocabulary.h"
#include "store/index.h"
#include "store/shared.h"
#include "system/link.h"

#define LOCAL_CSID_ONES 3

enum {
	REMOVE = -1,
	ADD = 1
};

/* An object on its way into or out of a bank. */
struct job {
	struct draft *draft;
	struct bank *bank;
	const struct object *object;
	int change; /* ADD or REMOVE */
	__u32 counter;
	__u32 ifindex; /* of its object_device(), or 0 */
};

static int set_entry(const struct job *job, enum trie_id id, struct lpm_key key, const void *value)
{
	struct trie *trie = &job->bank->tries[id];

	return job->change == ADD ? trie_put_new(trie, key, value) : trie_remove(trie, key);
}

static void need_feature(const struct job *job, enum feature feature)
{
	if (job->change == ADD)
		job->bank->settings.features |= feature;
}

static int use_adjacency(const struct job *job, const struct adjacency *adjacency, arena_ref *out)
{
	if (job->change == ADD)
		return adjacency_obtain(job->bank, adjacency, out);
	job->bank->meta.garbage += sizeof(*adjacency);
	return 0;
}

static int use_tunnel(const struct job *job, const struct stored_tunnel *identity, arena_ref *out)
{
	if (job->change == ADD)
		return tunnel_acquire(job->draft, identity, job->object->line, out);
	return tunnel_release(job->draft, identity);
}

/* Refuses a new object that needs a source address while the node has none. */
static int check_source(const struct job *job)
{
	const struct object *former = NULL;
	const struct control *control;
	int err = 0;

	if (job->change == REMOVE || !job->draft->sourceless || job->draft->lenient)
		return 0;
	control = job->bank->node->control;
	/* A stored line may go on waiting for a source, but may not lose the one that it has. */
	if (addr_equal(job->bank->settings.source,
		       control->settings[control->generation & 1].source))
		err = draft_former(job->draft, job->object, &former);
	if (err || former)
		return err;
	return fail_input("%s needs a source address, and this node has no global IPv6 address; "
			  "add one, or use `set source ADDR`",
			  OBJECT_LABEL(job->object));
}

/* For a tunnel that packets enter. */
static int steer_into(const struct job *job, const struct stored_tunnel *identity, arena_ref *out)
{
	need_feature(job, FEATURE_ROUTES);
	return check_source(job) ?: use_tunnel(job, identity, out);
}

static int compile_device(const struct job *job)
{
	const struct device *device = (const struct device *)job->object;

	return kernel_table_count(job->bank, device->table, job->change);
}

/* What a local and a remote SID have in common. */
static int compile_known_sid(const struct job *job)
{
	const struct sid *sid = (const struct sid *)job->object;
	int err = edge_filter_count(job->bank, sid->addr, sid->behavior.lblen ?: sid->length,
				    job->change);

	if (!err && sid->block.length)
		err = edge_filter_count(job->bank, sid->block.addr, sid->block.length, job->change);
	return err ?: tunnels_touch_prefix(job->draft, sid->addr, sid->length);
}

static int bind_adjacency(const struct job *job, enum family family, struct sid_value *value)
{
	const struct sid *sid = (const struct sid *)job->object;
	struct adjacency adjacency = {
		.next_hop = sid->next_hop,
		.block = sid->block.addr,
		.ifindex = job->ifindex,
		.family = family,
		.block_length = sid->block.length,
	};

	return use_adjacency(job, &adjacency, &value->ref);
}

static int bind_policy(const struct job *job, enum encap_mode mode, struct sid_value *value)
{
	struct stored_tunnel identity = tunnel_identity(((const struct sid *)job->object)->name);

	identity.learned = object_is_learned(job->object);
	identity.forces_mode = true;
	identity.mode = mode;
	return steer_into(job, &identity, &value->ref);
}

static int bind_parameters(const struct job *job, struct sid_value *value)
{
	const struct sid *sid = (const struct sid *)job->object;
	__u8 action = sid->behavior.action;

	if (sid_parameters(sid) & PARAMETER_NH6)
		return bind_adjacency(job, FAMILY_IP6, value);
	if (sid_parameters(sid) & PARAMETER_NH4)
		return bind_adjacency(job, FAMILY_IP4, value);
	/* The record also holds a device without a next hop, and the block to swap in. */
	if (action_has(action, TRAIT_ADJACENCY | TRAIT_SWAP_BLOCK))
		return bind_adjacency(job, FAMILY_LAYER2, value);
	if (action_has(action, TRAIT_BINDING))
		return bind_policy(job, binding_mode(action), value);
	if (action_has(action, TRAIT_CONTEXT)) {
		value->table = sid->table;
		return 0;
	}
	value->table = kernel_table(sid->table);
	return kernel_table_count(job->bank, sid->table, job->change);
}

/* Like the features, these only grow until the bank is written anew. */
static void note_own_bits(struct settings *settings, struct addr addr, __u32 length)
{
	const struct addr all = { ~0ULL, ~0ULL };

	settings->sid_ones = addr_or(settings->sid_ones, addr_or(addr, addr_suffix(all, length)));
	settings->sid_zeros = addr_or(settings->sid_zeros, addr_and_not(all, addr));
}

/*
 * RFC 9800 leaves the range of local CSIDs to the operator. Routers take it to be e000 to ffff
 * where a CSID has 16 bits.
 */
static int mark_local_csids(const struct job *job, const struct sid *sid)
{
	const struct behavior *b = &sid->behavior;
	const __u32 length = b->lblen + LOCAL_CSID_ONES;
	struct addr range = addr_suffix((struct addr){ ~0ULL, ~0ULL }, b->lblen);

	if (b->packing != PACKING_NEXT || b->nflen != 16 || sid->context)
		return 0;
	range = addr_prefix(addr_or(sid->addr, range), length);
	note_own_bits(&job->bank->settings, range, length);
	return guard_count(job->bank, GUARD_LOCAL_CSIDS, 0, range, length, job->change);
}

static int compile_sid(const struct job *job)
{
	const struct sid *sid = (const struct sid *)job->object;
	struct lpm_key key = lpm_key(job->bank->number, 0, sid->context, sid->addr, sid->length);
	struct sid_value value = { .behavior = sid->behavior,
				   .length = sid->length,
				   .counter = job->counter };
	int err;

	note_own_bits(&job->bank->settings, sid->addr, sid->length);
	err = compile_known_sid(job) ?: mark_local_csids(job, sid);
	err = err ?: bind_parameters(job, &value);
	return err ?: set_entry(job, TRIE_SIDS, key, &value);
}

static int compile_crh(const struct job *job)
{
	const struct crh *crh = (const struct crh *)job->object;
	struct adjacency adjacency = {
		.next_hop = crh->next_hop,
		.ifindex = job->ifindex,
		.family = FAMILY_IP6,
	};
	union name_value value = { 0 };
	int err = 0;

	value.crh.addr = crh->addr;
	if (!addr_is_zero(crh->next_hop))
		err = use_adjacency(job, &adjacency, &value.crh.adjacency);
	err = err ?: tunnels_touch_prefix(job->draft, crh->addr, 128);
	if (err)
		return err;
	return set_entry(job, TRIE_NAMES, bank_name_key(job->bank, NAME_CRH, crh->id), &value);
}

/* Counts a user of a policy's own tunnel. */
static int use_policy(const struct job *job, const char *policy)
{
	struct stored_tunnel identity = tunnel_identity(policy);
	arena_ref tunnel;

	return use_tunnel(job, &identity, &tunnel);
}

static int compile_psid(const struct job *job)
{
	const struct psid *psid = (const struct psid *)job->object;
	struct lpm_key key = lpm_key(job->bank->number, NAME_PSID, 0, psid->addr, 128);
	union name_value value = { 0 };
	int err;

	value.psid_counter = job->counter;
	need_feature(job, FEATURE_PSIDS);
	if (*psid->reverse)
		need_feature(job, FEATURE_PROBES);
	err = (*psid->reverse ? use_policy(job, psid->reverse) : 0);
	return err ?: set_entry(job, TRIE_NAMES, key, &value);
}

static int compile_vpn_option(const struct job *job)
{
	const struct vpn_option *option = (const struct vpn_option *)job->object;
	struct lpm_key key = bank_name_key(job->bank, NAME_VPN_OPTION, option->id);
	union name_value value = { 0 };
	int err;

	value.vpn_table = kernel_table(option->table);
	need_feature(job, FEATURE_VPN_OPTIONS);
	err = kernel_table_count(job->bank, option->table, job->change);
	return err ?: set_entry(job, TRIE_NAMES, key, &value);
}

/* The policy counts as a user of its own tunnel, so it is encoded and checked with no route. */
static int count_path(const struct job *job, const char *policy)
{
	struct lpm_key key = index_text_key(job->bank, INDEX_POLICY, policy);
	struct index_value paths;
	int err = index_get(job->bank, key, &paths);

	if (err)
		return err;
	paths.count += job->change;
	if (paths.count == (job->change == ADD)) {
		job->bank->meta.policies += job->change;
		err = use_policy(job, policy);
	}
	return err ?: index_set(job->bank, key, paths);
}

/* A path that gains `sbfd` starts as up: its liveness bit may be left from an earlier use. */
static int start_watch(const struct job *job, const struct path *path)
{
	const struct object *former;
	int err;

	if (job->change == REMOVE || !path->sbfd.discriminator)
		return 0;
	err = draft_former(job->draft, job->object, &former);
	if (err || (former && as_path(former)->sbfd.discriminator))
		return err;
	return list_append(&job->draft->watched, &job->counter, sizeof(job->counter))
		       ? fail_memory()
		       : 0;
}

static int compile_path(const struct job *job)
{
	const struct path *path = (const struct path *)job->object;
	int err = tunnels_touch_policy(job->draft, path->policy);

	err = err ?: count_path(job, path->policy);
	err = err ?: start_watch(job, path);
	if (!addr_is_zero(path->traits.endpoint))
		need_feature(job, FEATURE_PROBES);
	for (__u32 i = 0; !err && i < path->count; i++)
		err = edge_filter_count(job->bank, path->segments[i], 128, job->change);
	return err;
}

static int exempt(const struct job *job, enum guard_space space, __u32 table,
		  const struct prefix *prefix)
{
	need_feature(job, FEATURE_EXCEPTIONS);
	return guard_count(job->bank, space + prefix->family, table, prefix->addr, prefix->length,
			   job->change);
}

/* A route that BGP brings must not take the tenant's own networks into a tunnel. */
static int compile_vpn(const struct job *job)
{
	const struct vpn *vpn = as_vpn(job->object);
	int err = 0;

	for (__u32 i = 0; !err && i < vpn->prefix_count; i++)
		err = exempt(job, GUARD_OWN_PREFIX, vpn_tenant(vpn), &vpn->prefixes[i]);
	return err;
}

static int compile_locator(const struct job *job)
{
	const struct prefix *prefix = &as_locator(job->object)->prefix;

	need_feature(job, FEATURE_LOCATORS);
	note_own_bits(&job->bank->settings, prefix->addr, prefix->length);
	return guard_count(job->bank, GUARD_LOCATOR, 0, prefix->addr, prefix->length, job->change);
}

static int compile_route(const struct job *job)
{
	const struct route *route = (const struct route *)job->object;
	const struct prefix *prefix = &route->prefix;
	struct stored_tunnel identity = tunnel_identity(route->policy);
	bool layer2 = prefix->family == FAMILY_LAYER2;
	struct lpm_key key =
		lpm_key(job->bank->number, prefix->family, layer2 ? job->ifindex : route->table,
			prefix->addr, prefix->length);
	struct route_value value = { .length = prefix->length };
	int err;

	if (route->is_exception)
		return exempt(job, GUARD_EXCEPTION, route->table, prefix);
	identity.learned = object_is_learned(job->object);
	identity.service = route->service;
	identity.has_vpn_option = route->has_vpn_option;
	identity.vpn_option = route->vpn_option;
	if (layer2)
		need_feature(job, FEATURE_LAYER2);
	if (layer2 && !*route->policy) {
		identity.forces_mode = true;
		identity.mode = MODE_L2ENCAP_RED;
	}
	err = steer_into(job, &identity, &value.ref);
	if (err || job->ifindex == IFINDEX_GONE)
		return err;
	if (route->selectors.stated)
		return job->change == ADD ? selector_lists_add(job->draft, route, value.ref)
					  : selector_lists_remove(job->draft, route);
	return set_entry(job, TRIE_ROUTES, key, &value);
}

static const struct {
	int (*compile)(const struct job *job); /* or NULL, where the line is all there is */
	bool counted;
} kinds[KIND_COUNT] = {
	[KIND_DEVICE] = { compile_device, .counted = false },
	[KIND_SID] = { compile_sid, .counted = true },
	[KIND_REMOTE] = { compile_known_sid, .counted = false },
	[KIND_CRH] = { compile_crh, .counted = false },
	[KIND_PSID] = { compile_psid, .counted = true },
	[KIND_VPN_OPTION] = { compile_vpn_option, .counted = false },
	[KIND_PATH] = { compile_path, .counted = true },
	[KIND_ROUTE] = { compile_route, .counted = false },
	[KIND_LOCATOR] = { compile_locator, .counted = false },
	[KIND_VPN] = { compile_vpn, .counted = false },
};

static int run(const struct job *job)
{
	return kinds[job->object->kind].compile ? kinds[job->object->kind].compile(job) : 0;
}

/* Gives IFINDEX_GONE where there is no such device. */
static int look_up_device(struct draft *draft, const char *name, __u32 *out)
{
	__u32 *ifindex = hash_obtain(&draft->devices, name, strlen(name), sizeof(*ifindex));

	if (!ifindex)
		return fail_memory();
	if (!*ifindex) {
		struct link link;
		int err = draft->bank.node ? link_by_name(name, &link) : -ENODEV;

		if (err && err != -ENODEV)
			return fail_system(err, "cannot look up device %s", name);
		*ifindex = err ? IFINDEX_GONE : link.ifindex;
	}
	*out = *ifindex;
	return 0;
}

/* The configuration outlives a device, so only a new mention of a missing one is refused. */
static int resolve_device(struct job *job)
{
	const char *name = object_device(job->object), *former_name;
	const struct object *former;
	int err = name ? look_up_device(job->draft, name, &job->ifindex) : 0;

	if (err || !name || job->ifindex != IFINDEX_GONE || !job->bank->node || job->draft->lenient)
		return err;
	err = draft_former(job->draft, job->object, &former);
	if (err)
		return err;
	former_name = former ? object_device(former) : NULL;
	if (former_name && !strcmp(former_name, name))
		return 0;
	return fail_input("%s: there is no device %s", OBJECT_LABEL(job->object), name);
}

static int take_counter(struct job *job)
{
	const struct object *former;
	int err;

	if (!kinds[job->object->kind].counted)
		return 0;
	err = draft_former(job->draft, job->object, &former);
	if (err)
		return err;
	return counter_plan_take(&job->draft->counters, former ? former->counter : 0,
				 &job->counter);
}

static int add_object(struct draft *draft, const struct object *object)
{
	struct job job = { .draft = draft, .bank = &draft->bank, .object = object, .change = ADD };
	int err = resolve_device(&job);

	err = err ?: take_counter(&job);
	err = err ?: run(&job);
	return err ?: lines_add(job.bank, object, job.counter, job.ifindex);
}

static int remove_object(struct draft *draft, const struct object *object)
{
	struct job job = {
		.draft = draft, .bank = &draft->bank, .object = object, .change = REMOVE
	};
	int err = object_device(object) ? lines_ifindex(job.bank, object, &job.ifindex) : 0;

	return err ?: run(&job) ?: lines_remove(job.bank, object);
}

int compile_change(struct draft *draft, const struct object *before, const struct object *after)
{
	int err = before ? remove_object(draft, before) : 0;

	if (err)
		return err;
	if (!after)
		return before ? counter_plan_release(&draft->counters, before->counter) : 0;
	err = add_object(draft, after);
	if (err)
		draft->error_line = after->line;
	return err;
}
