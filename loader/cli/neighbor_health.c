#include "cli/neighbor_health.h"

#include "advertise/own.h"
#include "base/address.h"
#include "bgp/status.h"
#include "system/presence.h"
#include "system/routing.h"

struct service_check {
	struct model *model;
	struct health *health;
};

static int check_run(const struct tables *tables, bool has_neighbors, struct health *health)
{
	__u32 learned = tables_learned_count(tables);
	bool running = false;
	int err = presence_find(&running);

	if (err || running)
		return err;
	if (has_neighbors)
		err = health_warn(
			health,
			"`gsrv6ctl run` is not running, so no neighbor has a BGP session; " START_RUN);
	if (err || !learned)
		return err;
	return health_warn(
		health,
		"`gsrv6ctl run` is not running, so nothing updates or sweeps what BGP has taught (%u objects); " START_RUN,
		learned);
}

static int check_session(const struct object *neighbor, const struct bgp_status *status,
			 struct health *health)
{
	if (status->state == BGP_STOPPED || status->families)
		return 0;
	if (status->state == BGP_ESTABLISHED)
		return health_warn(health,
				   "%s has no family in common with this node; check `families`",
				   OBJECT_LABEL(neighbor));
	if (status->state == BGP_UNKNOWN)
		return health_warn(health, "the state of %s is unknown: %s", OBJECT_LABEL(neighbor),
				   status->last_error);
	return health_warn(health, "%s is down, in state %s%s%s", OBJECT_LABEL(neighbor),
			   bgp_state_name(status->state), status->last_error[0] ? ": " : "",
			   status->last_error);
}

static int check_sessions(struct model *model, const struct object_list *neighbors,
			  struct health *health)
{
	AUTO_STATUSES struct bgp_statuses statuses = { 0 };
	struct node_settings settings;
	int err = model_settings(model, &settings);

	if (err || !neighbors->count)
		return err;
	if (!settings.as)
		err = health_warn(health, "BGP needs this node's AS; add `set as N`");
	if (!err && addr_is_zero(settings.router_id))
		err = health_warn(health, "BGP needs this node's router ID; add `set router-id A`");
	if (!settings.as || addr_is_zero(settings.router_id))
		return err;
	for (size_t i = 0; !err && i < neighbors->count; i++)
		err = check_session(neighbors->items[i],
				    bgp_status_of(&statuses, as_neighbor(neighbors->items[i])),
				    health);
	return err;
}

/* What is advertised follows from the configuration alone, so only `status` can see this one. */
static int check_next_hop(const struct service_check *check, const struct vpn *vpn,
			  const struct sid *sid)
{
	const struct route_query query = {
		.destination = sid->next_hop,
		.family =
			action_has(sid->behavior.action, TRAIT_DECAP_IP4) ? FAMILY_IP4 : FAMILY_IP6,
	};
	struct kernel_route route;

	if (sid->oif[0] || !action_has(sid->behavior.action, TRAIT_ADJACENCY) ||
	    routing_lookup(&query, &route))
		return 0;
	list_for_each(const struct interface, interface, &check->health->interfaces) {
		const struct device *device = &interface->device;

		if (interface->link.ifindex == route.ifindex && device->table &&
		    device->table != vpn->table)
			return health_warn(
				check->health,
				"%s has the service %s, whose next hop is on %s, a device of table %u; give the SID an `oif` of the vpn's table",
				OBJECT_LABEL(&vpn->object), ADDR_TEXT(sid->addr), device->name,
				device->table);
	}
	return 0;
}

static int check_tenant(const struct service_check *check, const struct vpn *vpn,
			const struct sid *sid)
{
	int err = own_check_service(check->model, vpn, sid);

	if (!is_bad_input(err))
		return err ?: check_next_hop(check, vpn, sid);
	return health_warn(
		check->health,
		"%s is not advertised with a SID of another tenant: %s; correct it with `sid replace`",
		OBJECT_LABEL(&vpn->object), error_text());
}

static int check_family(const struct service_check *check, const struct vpn *vpn,
			enum family family)
{
	const int version = family == FAMILY_IP4 ? 4 : 6;

	for (__u32 i = 0; i < vpn->prefix_count; i++)
		if (vpn->prefixes[i].family == family)
			return health_warn(
				check->health,
				"the IPv%d prefixes of %s are not advertised, since no service of it decapsulates IPv%d; give it an End.DT%d or End.DT46",
				version, OBJECT_LABEL(&vpn->object), version, version);
	return 0;
}

static int check_services(void *data, const struct object *object)
{
	const struct service_check *check = data;
	const struct sid_directory directory = model_directory(check->model);
	const struct vpn *vpn = as_vpn(object);
	bool takes_ipv4 = false, takes_ipv6 = false;
	int err = 0;

	for (__u32 i = 0; !err && i < vpn->service_count; i++) {
		const struct sid *sid = directory.find_sid(directory.data, vpn->services[i], 0);
		const bool is_local = sid && sid->object.kind == KIND_SID;

		takes_ipv4 |= !is_local || behavior_delivers(&sid->behavior, FAMILY_IP4);
		takes_ipv6 |= !is_local || behavior_delivers(&sid->behavior, FAMILY_IP6);
		if (is_local)
			err = check_tenant(check, vpn, sid);
		else
			err = health_warn(
				check->health,
				"%s has the service %s, which is no SID of this node; add it with `sid add`",
				OBJECT_LABEL(object), ADDR_TEXT(vpn->services[i]));
	}
	if (!err && !takes_ipv4)
		err = check_family(check, vpn, FAMILY_IP4);
	if (!err && !takes_ipv6)
		err = check_family(check, vpn, FAMILY_IP6);
	return model_directory_status(check->model) ?: err;
}

int neighbor_check_health(struct tables *tables, struct health *health)
{
	CLEANUP(object_list_free) struct object_list neighbors = { 0 };
	struct service_check check = { tables_model(tables), health };
	int err = model_list(check.model, KIND_NEIGHBOR, &neighbors);

	err = err ?: check_run(tables, neighbors.count, health);
	err = err ?: check_sessions(check.model, &neighbors, health);
	return err ?: model_visit(check.model, KIND_VPN, check_services, &check);
}
