/* The checks of health.h that hold the configuration against the kernel's devices and routes. */
#include "base/address.h"
#include "encode/encode.h"
#include "model/model.h"
#include "observe/health_private.h"
#include "store/liveness.h"
#include "store/shared.h"
#include "system/routing.h"

#define MAX_WARNINGS 100  /* one dead link can be behind a million */
#define SERVICE_SLOTS 251 /* a prime */

struct check {
	struct model *model;
	struct checkup *checkup;
	const struct liveness *liveness;
	__u8 psid_flag;
	size_t found;
	struct addr checked_services[SERVICE_SLOTS];
};

#define warn(check, ...) \
	(++(check)->found > MAX_WARNINGS ? 0 : health_warn((check)->checkup->health, __VA_ARGS__))

static const struct link *link_named(const struct check *check, const char *name)
{
	list_for_each(const struct link, link, &check->checkup->snapshot.links)
		if (!strcmp(link->name, name))
			return link;
	return NULL;
}

static int check_device_exists(struct check *check, const struct object *user, const char *name)
{
	if (!name[0] || link_named(check, name))
		return 0;
	return warn(check, "%s uses %s, which does not exist; create it and `load` it",
		    OBJECT_LABEL(user), name);
}

static struct interface *interface_named(const struct check *check, const char *name)
{
	const struct link *link = name[0] ? link_named(check, name) : NULL;

	return link ? health_interface(check->checkup, link->ifindex) : NULL;
}

static struct table_use *use_of(struct check *check, __u32 table)
{
	table = kernel_table(table);
	return hash_obtain(&check->checkup->table_uses, &table, sizeof(table),
			   sizeof(struct table_use));
}

static int note_sid(struct check *check, const struct sid *sid)
{
	struct interface *interface = interface_named(check, sid->oif);
	struct checkup *checkup = check->checkup;
	const __u8 action = sid->behavior.action;
	struct table_use *use;

	checkup->has_sids = true;
	checkup->has_transit_sids |= !action_has(action, TRAIT_DECAP);
	checkup->uses_ipv4 |= action_has(action, TRAIT_DECAP_IP4);
	if (interface) {
		interface->leads_to_sids |= action_is_on_link(action);
		interface->has_ipv6_adjacency |=
			action_is_on_link(action) || action_has(action, TRAIT_DECAP_IP6);
		interface->ends_pseudowire |= action_has(action, TRAIT_DECAP_ETHERNET);
	}
	if (!action_has(action, TRAIT_LOOKUP) || !behavior_delivers(&sid->behavior, FAMILY_IP4))
		return 0;
	use = use_of(check, sid->table);
	if (!use)
		return fail_memory();
	use->decapsulates_ipv4 |= action_has(action, TRAIT_DECAP_IP4);
	use->has_usd |= sid->behavior.flavors & FLAVOR_USD;
	return 0;
}

static int check_sid(void *data, const struct object *object)
{
	const struct sid *sid = as_sid(object);

	return note_sid(data, sid) ?: check_device_exists(data, object, sid->oif);
}

static int check_crh(void *data, const struct object *object)
{
	return check_device_exists(data, object, as_crh(object)->oif);
}

static int follow_route(struct check *check, const struct object *user, struct addr destination,
			const char *role, struct kernel_route *route)
{
	if (!routing_lookup6(destination, route))
		return 0;
	return warn(check, "%s has no route to its %s %s; add one with `ip -6 route add`",
		    OBJECT_LABEL(user), role, ADDR_TEXT(destination));
}

/* Finds the way out of this node, past its own SIDs. @route stays zero where there is none. */
static int find_exit(struct check *check, const struct object *user, const struct addr *segments,
		     __u32 count, struct kernel_route *route)
{
	struct sid_directory directory = model_directory(check->model);

	for (__u32 i = 0; i < count; i++) {
		const struct sid *sid = directory.find_sid(directory.data, segments[i], 0);

		if (!sid || sid->object.kind != KIND_SID)
			return follow_route(check, user, segments[i], "first SID", route);
		if (sid->behavior.action == ACTION_END)
			continue;
		if (!action_is_on_link(sid->behavior.action))
			return 0;
		if (!sid->oif[0])
			return follow_route(check, user, sid->next_hop, "next hop", route);

		const struct link *link = link_named(check, sid->oif);

		route->ifindex = link ? link->ifindex : 0;
		return 0;
	}
	return 0;
}

static int check_mtu(struct check *check, const struct path *path, const struct encoded *encoded,
		     const struct kernel_route *route)
{
	const struct link *link = link_find(&check->checkup->snapshot.links, route->ifindex);
	__u32 mtu, overhead;

	if (!link || route->local)
		return 0;
	mtu = route->mtu && route->mtu < link->mtu ? route->mtu : link->mtu;
	overhead = encoded->header_bytes + (path->mode == MODE_INLINE ? 0 : IP6_BYTES);
	if (mtu >= IP6_MINIMUM_MTU + overhead)
		return 0;
	return warn(
		check,
		"%s adds %u bytes, so the MTU of %u on %s leaves less than IPv6's %d; raise it to %u or more",
		OBJECT_LABEL(&path->object), overhead, mtu, link->name, IP6_MINIMUM_MTU,
		IP6_MINIMUM_MTU + overhead);
}

static int check_up(struct check *check, const struct path *path)
{
	if (liveness_path_is_up(check->liveness, path))
		return 0;
	return warn(
		check,
		"%s is down by S-BFD; check its segments, and `run` and sbfd-discriminator on its endpoint",
		OBJECT_LABEL(&path->object));
}

static int check_list(struct check *check, const struct path *path,
		      const struct kernel_route *route)
{
	struct sid_directory directory = model_directory(check->model);
	struct encode_request request = encode_request_of(path, check->psid_flag);
	struct encoded encoded;
	int err = encode(&request, &directory, &encoded);

	if (err && request.learned)
		return warn(check, "%s is invalid: %s", OBJECT_LABEL(&path->object), error_text());
	/* Some paths have a legal list only together with a service SID. */
	if (err)
		return 0;
	if (encoded.overrules)
		err = warn(check, "%s is sent as configured, but by what is learned %s",
			   OBJECT_LABEL(&path->object), error_text());
	return err ?: check_mtu(check, path, &encoded, route);
}

static void note_exit(struct check *check, const struct kernel_route *route)
{
	struct interface *interface = health_interface(check->checkup, route->ifindex);

	if (interface)
		interface->leads_to_sids = true;
}

static int check_path(void *data, const struct object *object)
{
	const struct path *path = as_path(object);
	struct kernel_route route = { 0 };
	int err = check_up(data, path);

	err = err ?: find_exit(data, object, path->segments, path->count, &route);
	note_exit(data, &route);
	return err ?: check_list(data, path, &route);
}

static int check_pseudowire(struct check *check, const struct route *route)
{
	struct interface *interface = interface_named(check, route->dev);

	if (interface)
		interface->has_pseudowire = true;
	if (interface || !link_named(check, route->dev))
		return check_device_exists(check, &route->object, route->dev);
	return warn(check, "%s takes no frame, since %s is not loaded; `load %s`",
		    OBJECT_LABEL(&route->object), route->dev, route->dev);
}

static int note_route(struct check *check, const struct route *route)
{
	struct table_use *use = use_of(check, route->table);
	const struct prefix *prefix = &route->prefix;

	if (!use)
		return fail_memory();
	use->steers[prefix->family] = true;
	if (prefix->family != FAMILY_IP4)
		return 0;
	check->checkup->uses_ipv4 = true;
	/* Without IPv4 routes, USD is taken to be there for repair paths, which carry IPv6. */
	use->decapsulates_ipv4 |= use->has_usd;
	if (use->far_count < FAR_SAMPLES)
		use->far[use->far_count++] = health_sample_host(prefix->addr, prefix->length);
	return 0;
}

static int check_route(void *data, const struct object *object)
{
	const struct route *route = as_route(object);
	struct check *check = data;
	__u64 hash = (route->service.hi ^ route->service.lo) % SERVICE_SLOTS;
	struct kernel_route way_out = { 0 };
	int err;

	if (route->is_exception)
		return 0;
	check->checkup->encapsulates = true;
	err = route->prefix.family == FAMILY_LAYER2 ? check_pseudowire(check, route)
						    : note_route(check, route);
	if (err || route->policy[0] || addr_equal(check->checked_services[hash], route->service))
		return err;
	check->checked_services[hash] = route->service;
	err = find_exit(check, object, &route->service, 1, &way_out);
	note_exit(check, &way_out);
	return err;
}

int health_check_configuration(struct checkup *checkup)
{
	struct check check = {
		.model = tables_model(checkup->tables),
		.checkup = checkup,
		.liveness = tables_liveness(checkup->tables),
		.psid_flag = tables_settings(checkup->tables)->psid_flag,
	};
	int err = model_visit(check.model, KIND_SID, check_sid, &check);

	err = err ?: model_visit(check.model, KIND_CRH, check_crh, &check);
	err = err ?: model_visit(check.model, KIND_PATH, check_path, &check);
	err = err ?: model_visit(check.model, KIND_ROUTE, check_route, &check);
	err = err ?: model_directory_status(check.model);
	if (!err && check.found > MAX_WARNINGS)
		err = health_warn(checkup->health,
				  "%zu more like these; cure those above and look again",
				  check.found - MAX_WARNINGS);
	return err;
}
