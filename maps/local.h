/*
 * The map gsrv6_local: this node's own addresses, each with its tenant, and the devices that are
 * stacked on others. bpf_fib_lookup() cannot tell an own address from one with no route, and knows
 * nothing of tenants.
 *
 * The programs fill it from the kernel's lists whenever those change (bpf/lookup/census.h). The
 * loader adds the fixed entries, for what those lists lack: `local` routes that were added by hand,
 * and every address where the programs may not read the kernel. Keys have bank 0.
 */
#pragma once

#include "layout.h"

/* The first four each stand for two spaces: add the enum family. */
enum local_space {
	LOCAL_ADDRESS = 0,	       /* addr: an address of any device */
	LOCAL_TENANT_ADDRESS = 2,      /* id: the device's tenant, or 0 */
	LOCAL_FIXED = 4,	       /* added to either of those, for the loader's entries */
	LOCAL_TRUNK = 2 * LOCAL_FIXED, /* id: a device that has VLAN devices */
	LOCAL_CHILD,		       /* id: a macvlan or ipvlan that is not loaded itself */
	LOCAL_CHILD_MAC,	       /* id: the parent of such a macvlan; addr: the child's MAC */
	LOCAL_LINK_ADDRESS, /* id: a device; addr: one of its IPv6 link-local addresses */
	LOCAL_OUTSIDE_VRF,  /* addr: an IPv6 address of a device that is in no VRF */
};

struct local_value {
	/* The last census that found it. One before the last complete census is void. */
	__u32 census;
	__u32 ifindex;
	__u32 table; /* the device's tenant */
	__u8 mac[6];
	bool is_group; /* a broadcast or anycast address, from which nothing may be sent */
	__u8 unused;
};

#define CENSUS_FIXED 0xffffffffU

/* Shared by all CPUs. */
struct census_state {
	__u64 fingerprint; /* of the kernel's lists at the last complete census */
	__u64 rest_until;  /* in nanoseconds: no census before then */
	__u32 complete;	   /* the number of that census */
	__u32 busy;	   /* a CPU is taking one */
	bool unsettled;	   /* the lists may have been changing meanwhile, so take another */
};

/* Where a census has got to. The first four are kernel pointers, or 0. */
struct census_walk {
	__u64 device, ip4, ip6, ip6_end;
	bool failed, done;
	bool in_vrf;		  /* `device` is */
	struct local_value value; /* for the entries of `device` */
};

INLINE struct lpm_key local_key(__u8 space, __u32 id, struct addr addr, __u32 length)
{
	return lpm_key(0, space, id, addr_prefix(addr, length), length);
}
