/* Network devices. */
#pragma once

#include <stdbool.h>

#include "base.h"
#include "base/list.h"

#define LOOPBACK_IFINDEX 1
#define LINK_NAME_BYTES 16

struct link {
	char name[LINK_NAME_BYTES];
	__u32 ifindex;
	__u32 mtu;
	__u32 parent;	  /* a VLAN device's trunk or a veth's peer, or 0 */
	int parent_netns; /* the id of that device's namespace, or -1 for this one */
	__u32 native_xdp; /* program ids, or 0 */
	__u32 generic_xdp;
	__u32 master;	 /* the bridge, bond or VRF device that it belongs to, or 0 */
	__u32 vrf_table; /* of a VRF device */
	char kind[16];	 /* as `ip link add` names it; empty for a physical device */
	__u8 mac[6];
	bool up;
	bool ethernet;
	bool veth;
	bool vlan;
};

/* Fills a list of struct link. Records a message on failure. */
int link_list(struct list *out);

/* Both give -ENODEV where there is none. */
int link_by_name(const char *name, struct link *out);
int link_by_index(__u32 ifindex, struct link *out);

/* Searches the result of link_list(). */
const struct link *link_find(const struct list *links, __u32 ifindex);

/* The table of the VRF device that @link is or belongs to, or 0. */
__u32 link_vrf_table(const struct list *links, const struct link *link);

/* Attaches @program, or detaches with -1, provided that @expected (or -1 for none) is there. */
int link_set_xdp(__u32 ifindex, bool native, int program, int expected);
