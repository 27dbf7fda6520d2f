/* Whether each loaded device is there, with our programs on it. */
#include "hooks/egress.h"
#include "hooks/filters.h"
#include "hooks/xdp.h"
#include "model/model.h"
#include "observe/health_private.h"
#include "system/netns.h"
#include "system/offload.h"
#include "wire.h"

struct far_end {
	__u32 ifindex;
	struct link link;
	struct offloads offloads;
};

static int read_neighbor(void *data)
{
	struct far_end *neighbor = data;
	int err = link_by_index(neighbor->ifindex, &neighbor->link);

	return err ?: offload_get(neighbor->link.name, &neighbor->offloads);
}

/* A container cannot see its neighbours' namespaces, and that is no mistake. */
static bool find_far_end(const struct link *veth, struct far_end *out)
{
	*out = (struct far_end){ .ifindex = veth->parent };
	if (veth->parent_netns < 0)
		return !read_neighbor(out);
	return !netns_visit(veth->parent_netns, read_neighbor, out);
}

static int check_veth_neighbor(struct health *health, const struct link *link)
{
	struct far_end peer;
	int err = 0;

	if (!find_far_end(link, &peer))
		return 0;
	if (!peer.link.native_xdp && !peer.offloads.gro)
		err = health_warn(
			health,
			"%s is native, but its neighbour %s takes no XDP frames; load %s with `mode auto`, or the neighbour with `mode native`",
			link->name, peer.link.name, link->name);
	if (!err && peer.offloads.tx_checksum)
		err = health_warn(
			health,
			"%s is native, but its neighbour %s sends unfinished checksums; load %s with `mode auto`, or run `ethtool -K %s tx off` there",
			link->name, peer.link.name, link->name, peer.link.name);
	return err;
}

static int find_filter(const struct node *node, const struct link *link, enum program program,
		       bool *is_ours)
{
	struct program_info info = { 0 };
	__u32 id = 0;
	int err = filter_find(link, program, &id);

	if (!err && id)
		err = program_describe_id(id, &info);
	if (!err)
		*is_ours = program_belongs_to(&info, node);
	return err;
}

static int check_filters(struct checkup *checkup, const struct link *link)
{
	bool is_ours = false;
	int err = find_filter(checkup->node, link, PROGRAM_INGRESS, &is_ours);

	if (!err && !is_ours)
		return health_warn(checkup->health,
				   "the tc program of %s was removed or replaced; " RUN_RELOAD,
				   link->name);
	if (err || !egress_needed(tables_settings(checkup->tables)))
		return err;
	err = find_filter(checkup->node, link, PROGRAM_EGRESS, &is_ours);
	if (err || is_ours)
		return err;
	return health_warn(
		checkup->health,
		"the filter gsrv6_egress of %s was removed or replaced, so the node's own packets leave it unsteered; " RUN_RELOAD,
		link->name);
}

static int check_xdp(struct checkup *checkup, struct interface *interface)
{
	const struct link *link = &interface->link;
	struct device *device = &interface->device;
	struct xdp_hook hook;
	int err = xdp_inspect(link, &hook);

	if (err || !mode_uses_xdp(device->mode))
		return err;
	/* Only a process that sees libxdp's pins can look inside a dispatcher. */
	if (!program_belongs_to(&hook.ours, checkup->node) &&
	    !(device->shared && xdp_is_dispatcher(&hook))) {
		device->mode = ATTACH_TC;
		return health_warn(checkup->health,
				   "the XDP program of %s was removed or replaced; " RUN_RELOAD,
				   link->name);
	}
	if (device->mode != ATTACH_NATIVE || !link->veth)
		return 0;
	return check_veth_neighbor(checkup->health, link);
}

static int check_device(struct checkup *checkup, const struct device *device)
{
	struct interface interface = { .device = *device };
	struct health *health = checkup->health;
	struct device_state state;
	const struct link *link;
	int err = device_state_read(checkup->tables, device->name, &state);

	if (err)
		return err;
	if (state.ifindex)
		interface.device.mode = state.mode;
	link = device_link(&checkup->snapshot, device->name, &state);
	if (!link) {
		err = health_warn(health,
				  "%s has gone since it was loaded; " RUN_RELOAD
				  " once it exists, or `unload %s`",
				  device->name, device->name);
	} else if (strcmp(link->name, device->name)) {
		err = health_warn(health, "%s was renamed to %s; `unload %s` and `load %s%s`",
				  device->name, link->name, device->name, link->name,
				  ROLE_TEXT(device));
	} else {
		interface.link = *link;
		err = check_filters(checkup, link) ?: check_xdp(checkup, &interface);
		err = err ?: health_check_driver(checkup, device, &interface);
	}
	if (!err && list_append(&health->interfaces, &interface, sizeof(interface)))
		return fail_memory();
	return err;
}

/* See bpf/tc/nested_gso.h. */
static int check_loopback(struct checkup *checkup)
{
	const struct link *link = link_find(&checkup->snapshot.links, LOOPBACK_IFINDEX);
	bool is_ours = false;
	struct stats stats;
	int err;

	if (!link || !(tables_settings(checkup->tables)->features & FEATURE_ROUTES))
		return 0;
	err = find_filter(checkup->node, link, PROGRAM_SEGMENTS, &is_ours);
	if (!err && !is_ours)
		err = health_warn(
			checkup->health,
			"the filter gsrv6_segments of lo was removed or replaced, so large packets of a host's own tunnel are lost; " RUN_RELOAD);
	if (err || link->up)
		return err;
	/* A new namespace has it down, and most never see such a packet. */
	err = tables_stats(checkup->tables, &stats);
	if (err || !stats.events[EVENT_SEGMENTED])
		return err;
	return health_warn(
		checkup->health,
		"lo is down, so large packets of a host's own tunnel are lost; run `ip link set lo up`");
}

int health_check_devices(struct checkup *checkup)
{
	CLEANUP(object_list_free) struct object_list devices = { 0 };
	int err = model_list(tables_model(checkup->tables), KIND_DEVICE, &devices);

	for (size_t i = 0; !err && i < devices.count; i++)
		err = check_device(checkup, as_device(devices.items[i]));
	return err ?: check_loopback(checkup);
}

/* A veth drops a frame that exceeds its peer's MTU by more than a VLAN tag, and sends no error. */
int health_check_far_mtus(struct checkup *checkup)
{
	int err = 0;

	for_each_interface(interface, checkup) {
		const struct link *link = &interface->link;
		struct far_end peer;

		if (err || !link->veth || !interface->leads_to_sids || !find_far_end(link, &peer) ||
		    peer.link.mtu + VLAN_BYTES >= link->mtu)
			continue;
		err = health_warn(
			checkup->health,
			"the neighbour of %s has an MTU of only %u, so larger packets are lost with no error; raise it to %u there, or run `ip link set %s mtu %u`",
			link->name, peer.link.mtu, link->mtu, link->name, peer.link.mtu);
	}
	return err;
}
