/* Whether native XDP is right for a device, which decides `mode auto`. It does no I/O. */
#pragma once

#include "system/driver.h"

struct xdp_facts {
	struct driver driver;
	__u32 mtu;
	__u32 cpus;
	__u32 page_bytes;
	bool is_virtual; /* `ip link` gives it a kind: veth, tun, vlan, bond and so on */
	bool is_port;	 /* of a bridge, a bond or the like, but not of a VRF device */
	bool is_trunk;	 /* has VLAN devices */
	bool runs_xdp;	 /* a native program is attached */
};

enum xdp_obstacle {
	OBSTACLE_NONE,
	/* XDP would lose or damage packets. */
	OBSTACLE_VIRTUAL,  /* checksums may be unfinished, or the frames are other devices' */
	OBSTACLE_UNABLE,   /* the driver cannot both redirect frames and transmit them */
	OBSTACLE_CHANNELS, /* it transmits only from the CPUs that have a channel */
	OBSTACLE_MTU,	   /* it takes no frame that is larger than one buffer */
	OBSTACLE_LRO,	   /* XDP would take merged segments for one packet */
	/* It might. */
	OBSTACLE_UNKNOWN,
	/* It would only add to the cost of tc, which gets every packet anyway. */
	OBSTACLE_USELESS,
};

/*
 * The gravest obstacle. Some drivers say that they transmit only while a program is attached, so
 * after OBSTACLE_NONE attach it and ask again.
 */
enum xdp_obstacle xdp_obstacle(const struct xdp_facts *facts);

/* The largest MTU whose frames fit one XDP buffer. */
__u32 xdp_buffer_mtu(const struct xdp_facts *facts);
