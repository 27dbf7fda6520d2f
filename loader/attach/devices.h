/* What is remembered about a loaded device, and what packets are told about it. */
#pragma once

#include <string.h>

#include "attach/auto_mode.h"
#include "system/link.h"
#include "tables/tables.h"

/* Stored as the device's blob: append only. */
struct device_state {
	__u64 cleared_offloads; /* to switch on again */
	__u32 ifindex;		/* 0 where the device is not loaded */
	__u32 mode;		/* the enum attach_mode in effect, so never ATTACH_AUTO */
	bool cannot_transmit;	/* XDP frames, as `auto` has found by trying */
	__u8 unused[7];
};

/* All zeros where there is none. */
int device_state_read(struct tables *tables, const char *name, struct device_state *out);
int device_state_write(struct tables *tables, const char *name, const struct device_state *state);

/* The kernel's devices and addresses at one moment. */
struct link_snapshot {
	struct list links, addresses;
};

int link_snapshot_take(struct link_snapshot *out);
void link_snapshot_free(struct link_snapshot *snapshot);

#define AUTO_SNAPSHOT CLEANUP(link_snapshot_free)

/* The link that was loaded as @name, even if it has been renamed; or NULL where it has gone. */
const struct link *device_link(const struct link_snapshot *snapshot, const char *name,
			       const struct device_state *state);

/* Asks the driver, so it tells of this moment. */
struct xdp_facts device_xdp_facts(const struct link_snapshot *snapshot, const struct link *link);

/* A bond attaches native XDP to its ports, where our program takes no frame for the bond's. */
static inline bool device_is_bond(const struct link *link)
{
	return !strcmp(link->kind, "bond");
}

/* The part of a device's entry that does not depend on how it is loaded. */
struct device_value device_entry(const struct link_snapshot *snapshot, const struct link *link,
				 __u32 table);

/* Writes the entry that packets look up. */
int device_publish(struct tables *tables, const struct link_snapshot *snapshot,
		   const struct device *device, const struct device_state *state);

/* The same, with the tables' next commit. */
int device_stage(struct tables *tables, const struct link_snapshot *snapshot,
		 const struct device *device, const struct device_state *state);

int device_restore_offloads(const struct link *link, __u64 cleared);

/* Undoes what `load` did to the device, if anything. Its object is the caller's to delete. */
int device_detach(struct tables *tables, const struct link_snapshot *snapshot, const char *name);
