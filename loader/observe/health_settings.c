/* The kernel's switches for forwarding and for IPv6. */
#include "observe/health_private.h"
#include "system/routing.h"

/* The programs ask as `lo` where a device's own switch is off; see fib_ask_as_kernel(). */
static int check_ipv6_forwarding(struct health *health)
{
	if (routing_forwarding_off(FAMILY_IP6, "all"))
		return health_warn(
			health,
			"IPv6 forwarding is off; run `sysctl -w net.ipv6.conf.all.forwarding=1`");
	if (routing_forwarding_off(FAMILY_IP6, "lo"))
		return health_warn(
			health,
			"IPv6 forwarding is off on lo, by which the programs look up routes; run `sysctl -w net.ipv6.conf.lo.forwarding=1`");
	return 0;
}

static int check_ipv4_forwarding(struct checkup *checkup)
{
	int err = 0;

	for_each_interface(interface, checkup) {
		const struct link *link = &interface->link;

		if (err || !routing_forwarding_off(FAMILY_IP4, link->name))
			continue;
		if (!checkup->uses_ipv4 && !health_has_ipv4_address(checkup, link))
			continue;
		if (routing_forwarding_off(FAMILY_IP4, "all"))
			return health_warn(
				checkup->health,
				"IPv4 forwarding is off; run `sysctl -w net.ipv4.ip_forward=1`");
		err = health_warn(
			checkup->health,
			"IPv4 forwarding is off on %s, so its packets are neither steered nor forwarded; run `sysctl -w net/ipv4/conf/%s/forwarding=1`",
			link->name, link->name);
	}
	return err;
}

static bool lacks_ipv6(const struct link *link)
{
	return routing_setting(FAMILY_IP6, link->name, "disable_ipv6") > 0;
}

/* Whether a device with the same role has IPv6. */
static bool sibling_has_ipv6(const struct checkup *checkup, const struct device *device)
{
	for_each_interface(other, checkup)
		if (other->device.table == device->table &&
		    faces_customers(&other->device) == faces_customers(device) &&
		    !lacks_ipv6(&other->link))
			return true;
	return false;
}

/* A port or a trunk needs no address. */
static bool only_carries_frames(const struct checkup *checkup, const struct interface *interface)
{
	const struct list *links = &checkup->snapshot.links;

	list_for_each(const struct link, link, links)
		if (is_stacked_on(link, &interface->link))
			return true;
	return interface->has_pseudowire || interface->ends_pseudowire ||
	       (interface->link.master && !link_vrf_table(links, &interface->link));
}

static bool needs_ipv6(const struct checkup *checkup, const struct interface *interface)
{
	const struct device *device = &interface->device;
	const struct table_use *use = health_table_use(checkup, device->table);
	const bool serves_ipv4 = (use->steers[FAMILY_IP4] || use->decapsulates_ipv4) &&
				 health_has_ipv4_address(checkup, &interface->link);

	if (interface->has_ipv6_adjacency)
		return true;
	if (only_carries_frames(checkup, interface))
		return false;
	if (faces_customers(device) ? !use->steers[FAMILY_IP6]
				    : !checkup->has_sids && !checkup->encapsulates)
		return false;
	return !serves_ipv4 || !sibling_has_ipv6(checkup, device);
}

int health_check_settings(struct checkup *checkup)
{
	int err = check_ipv6_forwarding(checkup->health) ?: check_ipv4_forwarding(checkup);

	for_each_interface(interface, checkup) {
		const char *name = interface->link.name;

		if (!err && lacks_ipv6(&interface->link) && needs_ipv6(checkup, interface))
			err = health_warn(
				checkup->health,
				"IPv6 is disabled on %s, so no neighbour there is resolved or answered; run `sysctl -w net/ipv6/conf/%s/disable_ipv6=0`",
				name, name);
	}
	return err;
}
