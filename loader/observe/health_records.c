/* Whether what the loader told the programs about devices and addresses is still true. */
#include "attach/local.h"
#include "observe/health_private.h"
#include "store/shared.h"

static bool has_vlan_devices(const struct checkup *checkup, const struct link *trunk)
{
	list_for_each(const struct link, link, &checkup->snapshot.links)
		if (link->vlan && is_stacked_on(link, trunk))
			return true;
	return false;
}

static bool vrf_is_recorded(const struct checkup *checkup, const struct link *link,
			    const struct device_value *entry)
{
	const __u32 vrf_table = link_vrf_table(&checkup->snapshot.links, link);

	if (!health_interface(checkup, link->ifindex))
		return !entry->is_unloaded == !kernel_table(vrf_table) &&
		       (!entry->is_unloaded || entry->address_table == vrf_table);
	return !(entry->flags & DEVICE_VRF) == !vrf_table &&
	       entry->address_table == (entry->table ?: kernel_table(vrf_table));
}

/*
 * Only tc sees the tag that a driver has taken off, and only tc takes a frame for another address.
 */
static int check_runs_in_xdp(struct checkup *checkup, const struct interface *interface,
			     const struct device_value *entry)
{
	const struct link *link = &interface->link;

	if (interface->device.mode != ATTACH_NATIVE)
		return 0;
	if (interface->has_pseudowire || has_vlan_devices(checkup, link))
		return health_warn(
			checkup->health,
			"%s is native, but has %s, so its frames are handled in tc; `load %s mode tc%s` spares them the detour",
			link->name, interface->has_pseudowire ? "a pseudowire" : "VLAN devices",
			link->name, ROLE_TEXT(&interface->device));
	if (!memcmp(entry->mac, link->mac, sizeof(link->mac)))
		return 0;
	return health_warn(
		checkup->health,
		"%s is native, but has a new MAC address, so its frames are handled in tc; " RUN_RELOAD,
		link->name);
}

static int check_entry(struct checkup *checkup, const struct link *link)
{
	const struct interface *interface = health_interface(checkup, link->ifindex);
	struct device_value entry;
	int err = tables_get_device(checkup->tables, link->ifindex, &entry);

	if (!err && !vrf_is_recorded(checkup, link, &entry))
		err = health_warn(
			checkup->health,
			"the VRF of %s is new or has changed, so the programs take its addresses for another table's; " RUN_RELOAD,
			link->name);
	if (err || !interface)
		return err;
	if (!checkup->node->control->kernel.found && !(entry.flags & DEVICE_TRUNK) &&
	    has_vlan_devices(checkup, link))
		return health_warn(
			checkup->health,
			"%s has got VLAN devices, whose frames the programs take for its own; " RUN_RELOAD,
			link->name);
	return check_runs_in_xdp(checkup, interface, &entry);
}

int health_check_records(struct checkup *checkup)
{
	bool current = true;
	int err = local_is_current(checkup->node, checkup->tables, &checkup->snapshot, &current);

	if (!err && !current)
		err = health_warn(
			checkup->health,
			"the node's %s`local` routes have changed, so a packet for the node may be steered or dropped; " RUN_RELOAD,
			checkup->node->control->kernel.found ? "" : "addresses or ");
	list_for_each(const struct link, link, &checkup->snapshot.links)
		err = err ?: check_entry(checkup, link);
	return err;
}
