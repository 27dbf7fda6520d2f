/* Devices that are stacked on others, where frames belong to one that is not loaded. */
#include "observe/health_private.h"
#include "system/routing.h"

/* The topmost bridge, bond or team that @link is a port of; or else @link. */
static const struct link *top_of(const struct checkup *checkup, const struct link *link)
{
	const struct list *links = &checkup->snapshot.links;

	/* The kernel allows no circle, but a dump is not atomic. */
	for (size_t depth = 0; link->master && depth < links->count; depth++) {
		const struct link *master = link_find(links, link->master);

		if (!master || master->vrf_table)
			break;
		link = master;
	}
	return link;
}

/* tc sees a port's frames before the master does, but takes only those for the port's address. */
static bool ports_see_all(const struct checkup *checkup, const struct link *port,
			  const struct link *top)
{
	if (memcmp(port->mac, top->mac, sizeof(port->mac)) != 0)
		return false;
	list_for_each(const struct link, link, &checkup->snapshot.links)
		if (link->master == top->ifindex && !health_interface(checkup, link->ifindex))
			return false;
	return true;
}

static int check_port(struct checkup *checkup, const struct interface *port)
{
	const struct link *link = &port->link, *top = top_of(checkup, link);
	const struct interface *loaded = health_interface(checkup, top->ifindex);
	const struct device *device = &port->device;
	const struct device wanted = { .edge = true, .table = loaded ? loaded->device.table : 0 };

	/* A pseudowire takes every frame. */
	if (top == link || port->has_pseudowire)
		return 0;
	if (device->table && (!loaded || loaded->device.table != device->table))
		return health_warn(
			checkup->health,
			"%s is a port of the %s %s, by which its frames leave table %u; `load %s%s`",
			link->name, top->kind, top->name, device->table, top->name,
			ROLE_TEXT(device));
	if (device->edge && !(loaded && loaded->device.edge))
		return health_warn(
			checkup->health,
			"%s is a port of the %s %s, which is not `edge`, so customers' packets for the node are not checked; `load %s%s`",
			link->name, top->kind, top->name, top->name, ROLE_TEXT(&wanted));
	if (loaded || ports_see_all(checkup, link, top))
		return 0;
	return health_warn(
		checkup->health,
		"%s is a port of the %s %s, whose packets the programs miss; `load %s%s`",
		link->name, top->kind, top->name, top->name, ROLE_TEXT(device));
}

static int check_ipvlan(struct checkup *checkup, const struct interface *interface)
{
	const struct link *link = &interface->link, *parent;

	if (strcmp(link->kind, "ipvlan") != 0)
		return 0;
	if (link->parent_netns >= 0)
		return health_warn(
			checkup->health,
			"%s is an ipvlan, which gets packets only for its own addresses; load its parent in that one's namespace, or use a macvlan or veth",
			link->name);
	parent = link_find(&checkup->snapshot.links, link->parent);
	if (!parent || health_interface(checkup, parent->ifindex))
		return 0;
	return health_warn(
		checkup->health,
		"%s is an ipvlan, which gets packets only for its own addresses; `load %s%s`",
		link->name, parent->name, ROLE_TEXT(&interface->device));
}

/* @upper is stacked on a device that faces customers, and is not loaded. */
static int check_upper(struct checkup *checkup, const struct interface *lower,
		       const struct link *upper)
{
	const struct device *device = &lower->device;
	const struct link *top = top_of(checkup, upper);
	/* The census gives a macvlan its parent's tenant; see bpf/lookup/census.h. */
	bool is_missed = upper->vlan ||
			 (!strcmp(upper->kind, "macvlan") && !checkup->node->control->kernel.found);

	if (!is_missed || !upper->up || health_interface(checkup, top->ifindex))
		return 0;
	if (device->table && !link_vrf_table(&checkup->snapshot.links, top))
		return health_warn(
			checkup->health,
			"the %s %s on %s is not loaded, so its packets go by the main table; `load %s%s`",
			upper->kind, upper->name, device->name, top->name, ROLE_TEXT(device));
	if (!routing_follows_srh(top->name))
		return 0;
	return health_warn(
		checkup->health,
		"the %s %s on %s is not loaded and has seg6_enabled, so the kernel follows customers' SRHs; `load %s%s`",
		upper->kind, upper->name, device->name, top->name, ROLE_TEXT(device));
}

/*
 * A bridge or bond leaves the frames for 01:80:c2:00:00:0e to the port's own IP stack. A port has
 * no IPv4 address, so any rp_filter refuses every source there.
 */
static int check_unloaded_port(struct checkup *checkup, const struct interface *master,
			       const struct link *port)
{
	if (routing_setting(FAMILY_IP6, port->name, "disable_ipv6") &&
	    routing_rp_filter(port->name))
		return 0;
	return health_warn(
		checkup->health,
		"%s is a port of %s with an IP stack of its own, by which customers reach any address of this node; run `sysctl -w net/ipv6/conf/%s/disable_ipv6=1 net/ipv4/conf/%s/rp_filter=1`",
		port->name, master->link.name, port->name, port->name);
}

/* The devices above and below one that faces customers. */
static int check_unloaded(struct checkup *checkup, const struct interface *loaded)
{
	int err = 0;

	if (!faces_customers(&loaded->device) || loaded->has_pseudowire)
		return 0;
	list_for_each(const struct link, link, &checkup->snapshot.links) {
		if (err || health_interface(checkup, link->ifindex))
			continue;
		if (is_stacked_on(link, &loaded->link))
			err = check_upper(checkup, loaded, link);
		else if (link->master && top_of(checkup, link)->ifindex == loaded->link.ifindex)
			err = check_unloaded_port(checkup, loaded, link);
	}
	return err;
}

int health_check_stacking(struct checkup *checkup)
{
	int err = 0;

	for_each_interface(interface, checkup) {
		err = err ?: check_port(checkup, interface);
		err = err ?: check_ipvlan(checkup, interface);
		err = err ?: check_unloaded(checkup, interface);
	}
	return err;
}
