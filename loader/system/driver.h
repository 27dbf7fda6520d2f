/* What the kernel tells of a device's driver. */
#pragma once

#include "system/link.h"

/* The kernel's enum netdev_xdp_act, which the headers of Linux 6.1 lack. */
enum xdp_ability {
	XDP_CAN_RUN = 1 << 0,
	XDP_CAN_REDIRECT = 1 << 1,
	XDP_CAN_TRANSMIT = 1 << 2,	  /* frames that are redirected to it */
	XDP_CAN_RECEIVE_BUFFERS = 1 << 5, /* several for one frame */
};

struct driver {
	char name[32];	       /* as `ethtool -i` prints it */
	__u64 abilities;       /* enum xdp_ability */
	__u32 channels;	       /* "Combined" in `ethtool -l` */
	bool states_abilities; /* false where the kernel has no `netdev` family */
	bool lro;
};

/* Whatever the kernel does not tell is zero. */
struct driver driver_of(const struct link *link);
