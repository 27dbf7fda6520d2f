/* What the checks behind health.h share. Each file holds those of one subject. */
#pragma once

#include "base/hash.h"
#include "observe/health.h"

#define RUN_RELOAD "run `gsrv6ctl reload`"
#define FAR_SAMPLES 8

/* What the configuration does in one tenant's table, or in the main one. */
struct table_use {
	bool steers[2]; /* by enum family */
	bool decapsulates_ipv4, has_usd;
	/* An address behind each of its first IPv4 routes. They stand for all far hosts. */
	__u32 far_count;
	struct addr far[FAR_SAMPLES];
};

struct checkup {
	struct node *node;
	struct tables *tables;
	struct link_snapshot snapshot;
	struct health *health;
	/* health_check_configuration() fills the rest. */
	struct hash table_uses; /* struct table_use by __u32 */
	bool has_sids, has_transit_sids, encapsulates, uses_ipv4;
};

/* This one fills health->interfaces, and the next says what they are used for. */
int health_check_devices(struct checkup *checkup);
int health_check_configuration(struct checkup *checkup);
/* These need both. */
int health_check_far_mtus(struct checkup *checkup);
int health_check_records(struct checkup *checkup);
int health_check_stacking(struct checkup *checkup);
int health_check_settings(struct checkup *checkup);
int health_check_bypasses(struct checkup *checkup);
int health_check_ways_back(struct checkup *checkup);

/* Visits the loaded devices that exist. */
#define for_each_interface(item, checkup)                                     \
	list_for_each(struct interface, item, &(checkup)->health->interfaces) \
		if ((item)->link.ifindex)

/* Gives NULL where the device is not loaded. */
struct interface *health_interface(const struct checkup *checkup, __u32 ifindex);

/* All zeros for a table that nothing uses. */
const struct table_use *health_table_use(const struct checkup *checkup, __u32 table);

bool health_has_ipv4_address(const struct checkup *checkup, const struct link *link);

static inline bool faces_customers(const struct device *device)
{
	return device->edge || device->table;
}

static inline bool is_stacked_on(const struct link *upper, const struct link *lower)
{
	return !upper->veth && upper->parent == lower->ifindex && upper->parent_netns < 0;
}

/* " edge table 10" and the like. A `load` in a cure must repeat them, or it would remove them. */
struct role_text {
	char text[sizeof(" edge table 4294967295")];
};

struct role_text health_role_text(const struct device *device);
#define ROLE_TEXT(device) (health_role_text(device).text)

/* An address that a host in the IPv4 prefix could have, and that a router is unlikely to. */
struct addr health_sample_host(struct addr prefix, __u32 length);

/* Of one device that exists. @configured has the mode that it was given. */
int health_check_driver(struct checkup *checkup, const struct device *configured,
			const struct interface *interface);
