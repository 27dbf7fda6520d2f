/* The checks of `status` that concern a device's driver. */
#include "observe/health_private.h"

/* The device runs native XDP, but should not or no longer should. */
static int check_native(struct health *health, const struct device *configured,
			const struct link *link, const struct xdp_facts *facts)
{
	const char *name = link->name;

	switch (xdp_obstacle(facts)) {
	case OBSTACLE_VIRTUAL:
		/* Only an earlier release leaves these in XDP, and `upgrade` changes no mode. */
		if (configured->mode != ATTACH_AUTO && !device_is_bond(link))
			return 0;
		return health_warn(
			health,
			"%s runs native XDP, which does not suit its kind of device; run `gsrv6ctl reload`",
			name);
	case OBSTACLE_UNABLE:
		return health_warn(
			health,
			"%s is native, but its driver %s cannot both redirect and transmit XDP frames, so packets are lost; load it with `mode tc`",
			name, facts->driver.name);
	case OBSTACLE_CHANNELS:
		return health_warn(
			health,
			"%s is native with %u channels, and its driver drops the XDP frames of the other CPUs; run `ethtool -L %s combined %u`, or load it with `mode tc`",
			name, facts->driver.channels, name, facts->cpus);
	case OBSTACLE_MTU:
		return health_warn(
			health,
			"the MTU of %s has outgrown XDP, so large packets are lost; run `ip link set %s mtu %u`, and for more load it with `mode tc` before raising the MTU",
			name, name, xdp_buffer_mtu(facts));
	default:
		return 0;
	}
}

int health_check_driver(struct checkup *checkup, const struct device *configured,
			const struct interface *interface)
{
	struct health *health = checkup->health;
	const struct link *link = &interface->link;
	const struct xdp_facts facts = device_xdp_facts(&checkup->snapshot, link);
	int err = 0;

	if (interface->device.mode == ATTACH_NATIVE)
		err = check_native(health, configured, link, &facts);
	if (err || !facts.driver.lro)
		return err;
	return health_warn(
		health,
		"%s merges packets with LRO, and those cannot be forwarded; run `ethtool -K %s lro off`",
		link->name, link->name);
}
