#include "attach/auto_mode.h"

#include <string.h>

/* XDP's headroom, struct skb_shared_info, and the driver's and Ethernet's headers. */
#define BUFFER_OVERHEAD (256 + 320 + 64)

enum driver_trait {
	DRIVER_ABLE = 1 << 0, /* runs XDP, redirects and transmits in Linux 6.1 */
	DRIVER_UNABLE = 1 << 1,
	DRIVER_VIRTUAL = 1 << 2,
	DRIVER_CHANNEL_PER_CPU = 1 << 3, /* its ndo_xdp_xmit takes the CPU's number for a queue's */
	DRIVER_IGNORES_MTU = 1 << 4,	 /* lets the MTU outgrow an attached program */
};

static const struct {
	const char *name;
	unsigned int traits;
} drivers[] = {
	{ "bnxt_en", DRIVER_ABLE },
	{ "ena", DRIVER_ABLE },
	{ "i40e", DRIVER_ABLE | DRIVER_CHANNEL_PER_CPU },
	{ "ice", DRIVER_ABLE },
	{ "igb", DRIVER_ABLE },
	{ "igc", DRIVER_ABLE },
	{ "ixgbe", DRIVER_ABLE },
	{ "mlx5_core", DRIVER_ABLE | DRIVER_CHANNEL_PER_CPU },
	{ "qede", DRIVER_ABLE },
	{ "virtio_net", DRIVER_ABLE | DRIVER_IGNORES_MTU },
	/* These accept a program, and have no ndo_xdp_xmit. */
	{ "ixgbevf", DRIVER_UNABLE },
	{ "mlx4_en", DRIVER_UNABLE },
	{ "nfp", DRIVER_UNABLE },
	{ "nfp_netvf", DRIVER_UNABLE },
	{ "nicvf", DRIVER_UNABLE },
	/* Stacked on a virtual function, like a bond. */
	{ "hv_netvsc", DRIVER_VIRTUAL },
	/* xen-netfront receives other guests' unfinished checksums. */
	{ "vif", DRIVER_VIRTUAL },
};

static unsigned int traits_of(const struct driver *driver)
{
	for (size_t i = 0; i < ARRAY_SIZE(drivers); i++)
		if (!strcmp(drivers[i].name, driver->name))
			return drivers[i].traits;
	return 0;
}

static bool is_unable(const struct xdp_facts *facts, unsigned int traits)
{
	const __u64 all = XDP_CAN_RUN | XDP_CAN_REDIRECT | XDP_CAN_TRANSMIT;
	const struct driver *driver = &facts->driver;
	__u64 needed = all;

	if (!driver->states_abilities)
		return traits & DRIVER_UNABLE;
	/* Attaching resets the link, so a driver that is known to fail is not tried. */
	if (!facts->runs_xdp && !(traits & DRIVER_UNABLE))
		needed &= ~XDP_CAN_TRANSMIT;
	return (driver->abilities & needed) != needed;
}

__u32 xdp_buffer_mtu(const struct xdp_facts *facts)
{
	return facts->page_bytes - BUFFER_OVERHEAD;
}

/* Any other driver refuses the program, or the MTU, where it cannot have both. */
static bool has_outgrown_xdp(const struct xdp_facts *facts, unsigned int traits)
{
	return (traits & DRIVER_IGNORES_MTU) && facts->mtu > xdp_buffer_mtu(facts) &&
	       !(facts->driver.abilities & XDP_CAN_RECEIVE_BUFFERS);
}

enum xdp_obstacle xdp_obstacle(const struct xdp_facts *facts)
{
	const unsigned int traits = traits_of(&facts->driver);

	if (facts->is_virtual || (traits & DRIVER_VIRTUAL))
		return OBSTACLE_VIRTUAL;
	if (is_unable(facts, traits))
		return OBSTACLE_UNABLE;
	if ((traits & DRIVER_CHANNEL_PER_CPU) && facts->driver.channels < facts->cpus)
		return OBSTACLE_CHANNELS;
	if (has_outgrown_xdp(facts, traits))
		return OBSTACLE_MTU;
	if (facts->driver.lro)
		return OBSTACLE_LRO;
	if (!facts->driver.states_abilities && !(traits & DRIVER_ABLE))
		return OBSTACLE_UNKNOWN;
	return facts->is_port || facts->is_trunk ? OBSTACLE_USELESS : OBSTACLE_NONE;
}
