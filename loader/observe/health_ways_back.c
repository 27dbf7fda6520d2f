/*
 * The kernel's way back to a packet's source. rp_filter drops a packet by it, and the stack answers
 * along it. The kernel itself is asked about sample packets, so rules and VRFs count.
 */
#include <bpf/bpf.h>

#include "base/address.h"
#include "observe/health_private.h"
#include "runtime.h"
#include "system/addresses.h"
#include "system/routing.h"

#define RP_FILTER_STRICT 1
#define NAT_SAMPLES 64

static const char *all_too(void)
{
	return routing_setting(FAMILY_IP4, "all", "rp_filter") > 0
		       ? " net/ipv4/conf/all/rp_filter=0"
		       : "";
}

static bool is_own(const struct checkup *checkup, enum family family, struct addr addr)
{
	list_for_each(const struct node_address, address, &checkup->snapshot.addresses)
		if (address->family == family && addr_equal(address->addr, addr))
			return true;
	return false;
}

/* Whether the kernel refuses an IPv4 packet for @own. Call it only where rp_filter is on. */
static bool is_refused(const struct checkup *checkup, const struct link *link, struct addr source,
		       struct addr own)
{
	const struct route_query query = { own, source, FAMILY_IP4, link->ifindex };
	const __u32 first = addr_to_ipv4(source) >> 24;
	struct kernel_route route;
	int err;

	/* These are refused whatever rp_filter says. */
	if (!first || first == 127 || first >= 224 || is_own(checkup, FAMILY_IP4, source))
		return false;
	err = routing_lookup(&query, &route);
	/* Which of the two depends on the kernel's version. */
	return err == -EXDEV || err == -EINVAL;
}

/* Gives the first far host of @use that is refused, or NULL. */
static const struct addr *refused_far_host(const struct checkup *checkup, const struct link *link,
					   const struct table_use *use, struct addr own)
{
	for (__u32 i = 0; i < use->far_count; i++)
		if (is_refused(checkup, link, use->far[i], own))
			return &use->far[i];
	return NULL;
}

/* An IPv4 address that the main table takes for the node's, or zero. */
static struct addr main_address(const struct checkup *checkup, bool of_tenants_too)
{
	const struct list *links = &checkup->snapshot.links;

	list_for_each(const struct node_address, address, &checkup->snapshot.addresses) {
		const struct interface *interface = health_interface(checkup, address->ifindex);
		const struct link *link = link_find(links, address->ifindex);

		if (address->family == FAMILY_IP4 && link && link->up &&
		    !link_vrf_table(links, link) &&
		    (of_tenants_too || !interface || !interface->device.table))
			return address->addr;
	}
	return (struct addr){ 0, 0 };
}

/* An answer from a target of NAT enters the kernel by the core, whatever its tenant. */
static bool refuses_nat_answers(const struct checkup *checkup, const struct link *link,
				struct addr *source)
{
	const struct addr own = main_address(checkup, true);
	struct nat_target target;
	void *last = NULL;

	for (int i = 0; !addr_is_zero(own) && i < NAT_SAMPLES &&
			!bpf_map_get_next_key(checkup->node->maps.nat, last, &target);
	     i++, last = &target) {
		if (target.family == FAMILY_IP4 && is_refused(checkup, link, target.addr, own)) {
			*source = target.addr;
			return true;
		}
	}
	return false;
}

/* What a SID of the main table decapsulates for the node enters the stack by the core. */
static int check_core(struct checkup *checkup, const struct interface *interface)
{
	const struct link *link = &interface->link;
	const struct addr own = main_address(checkup, false);
	struct table_use use = *health_table_use(checkup, 0);
	struct addr source;

	/* One with IPv4 that leads to no SID is a hosts' device, loaded without `edge`. */
	if (!interface->leads_to_sids && health_has_ipv4_address(checkup, link) &&
	    checkup->encapsulates)
		return 0;
	if (!use.far_count)
		use.far[use.far_count++] = health_sample_host((struct addr){ 0, 0 }, 0);
	if (use.decapsulates_ipv4 && !addr_is_zero(own) &&
	    refused_far_host(checkup, link, &use, own))
		return health_warn(
			checkup->health,
			"rp_filter on %s drops the IPv4 packets that a SID decapsulates for this node; run `sysctl -w net/ipv4/conf/%s/rp_filter=0%s`",
			link->name, link->name, all_too());
	if (!refuses_nat_answers(checkup, link, &source))
		return 0;
	return health_warn(
		checkup->health,
		"rp_filter on %s drops the answers from %s that NAT must translate back; run `sysctl -w net/ipv4/conf/%s/rp_filter=0%s`",
		link->name, ADDR4_TEXT(source), link->name, all_too());
}

/* Another address of the subnet, where it has one. */
static bool find_neighbor(const struct node_address *address, struct addr *out)
{
	const __u32 bits = address->family == FAMILY_IP4 ? 32 : 128;
	const struct addr last_bit =
		address->family == FAMILY_IP4 ? addr_from_ipv4(1) : (struct addr){ 0, 1 };
	struct addr first = addr_prefix(address->addr, address->length);

	if (address->length >= bits)
		return false;
	*out = addr_or(first, last_bit);
	if (!addr_equal(*out, address->addr))
		return true;
	if (address->length < bits - 1)
		first = addr_or(first, (struct addr){ last_bit.hi << 1, last_bit.lo << 1 });
	*out = first;
	return true;
}

/* ARP passes the same test as a packet from the asker. */
static bool refuses_neighbors(const struct checkup *checkup, const struct link *link)
{
	list_for_each(const struct node_address, address, &checkup->snapshot.addresses) {
		struct addr neighbor;

		if (address->ifindex == link->ifindex && address->family == FAMILY_IP4 &&
		    find_neighbor(address, &neighbor) &&
		    is_refused(checkup, link, neighbor, address->addr))
			return true;
	}
	return false;
}

/* What a tenant's SID decapsulates for the node enters the stack by the tenant's own device. */
static int check_far_sites(struct checkup *checkup, const struct interface *interface)
{
	const struct table_use *use = health_table_use(checkup, interface->device.table);
	const struct link *link = &interface->link;

	list_for_each(const struct node_address, address, &checkup->snapshot.addresses) {
		const struct addr *far;

		if (!use->decapsulates_ipv4 || address->ifindex != link->ifindex ||
		    address->family != FAMILY_IP4)
			continue;
		far = refused_far_host(checkup, link, use, address->addr);
		if (far)
			return health_warn(
				checkup->health,
				"rp_filter on %s drops what far hosts such as %s send to %s; add a kernel route to them by %s, or run `sysctl -w net/ipv4/conf/%s/rp_filter=0%s`",
				link->name, ADDR4_TEXT(*far), ADDR4_TEXT(address->addr), link->name,
				link->name, all_too());
	}
	return 0;
}

static int check_customers(struct checkup *checkup, const struct interface *interface, bool strict)
{
	const __u32 table = interface->device.table;
	const char *name = interface->link.name;
	int err = 0;

	if (strict && table && refuses_neighbors(checkup, &interface->link))
		return health_warn(
			checkup->health,
			"strict rp_filter on %s ignores its hosts' ARP, since the kernel routes their subnet by another device; put %s in a VRF device, or run `sysctl -w net/ipv4/conf/%s/rp_filter=2`",
			name, name, name);
	if (strict && health_table_use(checkup, table)->steers[FAMILY_IP4])
		err = health_warn(
			checkup->health,
			"strict rp_filter on %s is not applied to what gsrv6 steers; limit the sources with `route ... from PREFIX`, and run `sysctl -w net/ipv4/conf/%s/rp_filter=2`",
			name, name);
	return err || !table ? err : check_far_sites(checkup, interface);
}

static int check_rp_filter(struct checkup *checkup, const struct interface *interface)
{
	const int rp_filter = routing_rp_filter(interface->link.name);

	if (rp_filter <= 0 || !interface->link.up || interface->has_pseudowire)
		return 0;
	if (faces_customers(&interface->device))
		return check_customers(checkup, interface, rp_filter == RP_FILTER_STRICT);
	return check_core(checkup, interface);
}

/* As bpf/lookup/reply.h decides it. */
static int check_gateway(struct checkup *checkup, const struct interface *interface)
{
	const struct link *link = &interface->link;

	if (!interface->device.table || link_vrf_table(&checkup->snapshot.links, link))
		return 0;
	list_for_each(const struct node_address, address, &checkup->snapshot.addresses) {
		struct route_query query = { .source = address->addr, .family = address->family };
		const struct interface *other;
		struct kernel_route route;
		const struct link *way;

		if (address->ifindex != link->ifindex ||
		    !find_neighbor(address, &query.destination) || routing_lookup(&query, &route) ||
		    route.local)
			continue;
		way = link_find(&checkup->snapshot.links, route.ifindex);
		other = health_interface(checkup, route.ifindex);
		if (!way || is_stacked_on(way, link) ||
		    (other && other->device.table == interface->device.table))
			continue;
		return health_warn(
			checkup->health,
			"the node's answers to the hosts on %s would leave by %s, so their packets for it are dropped as tenant-border; put %s in a VRF device, or bind the service's socket to %s",
			link->name, way->name, link->name, link->name);
	}
	return 0;
}

int health_check_ways_back(struct checkup *checkup)
{
	struct stats stats;
	int err = tables_stats(checkup->tables, &stats);

	for_each_interface(interface, checkup) {
		err = err ?: check_rp_filter(checkup, interface);
		if (!err && stats.drops[REASON_TENANT_BORDER])
			err = check_gateway(checkup, interface);
	}
	return err;
}
