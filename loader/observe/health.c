#include "observe/health.h"

#include <stdarg.h>
#include <stdio.h>

#include "hooks/filters.h"
#include "hooks/rules.h"
#include "hooks/xdp.h"
#include "model/model.h"
#include "system/addresses.h"
#include "system/netns.h"
#include "system/offload.h"
#include "system/presence.h"
#include "system/routing.h"

static int append(struct list *list, const void *item, size_t size)
{
	return list_append(list, item, size) ? fail_system(ENOMEM, "cannot gather the status") : 0;
}

int health_warn(struct health *health, const char *format, ...)
{
	struct warning warning;
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(warning.text, sizeof(warning.text), format, arguments);
	va_end(arguments);
	return append(&health->warnings, &warning, sizeof(warning));
}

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

static int check_veth_neighbor(struct health *health, const struct link *link)
{
	struct far_end peer = { .ifindex = link->parent };
	int err;

	if (link->parent_netns < 0)
		err = read_neighbor(&peer);
	else
		err = netns_visit(link->parent_netns, read_neighbor, &peer);
	/* A container cannot see its neighbours' namespaces, and that is no mistake. */
	if (err)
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

static int check_programs(struct node *node, struct health *health, struct interface *interface)
{
	const struct link *link = &interface->link;
	struct device *device = &interface->device;
	struct program_info ingress = { 0 };
	struct xdp_hook hook;
	__u32 id = 0;
	int err = xdp_inspect(link, &hook) ?: filter_find(link, PROGRAM_INGRESS, &id);

	if (!err && id)
		err = program_describe_id(id, &ingress);
	if (!err && !program_belongs_to(&ingress, node))
		err = health_warn(health,
				  "the tc program of %s was removed or replaced; `load` it again",
				  link->name);
	if (err || !mode_uses_xdp(device->mode))
		return err;
	/* Only a process that sees libxdp's pins can look inside a dispatcher. */
	if (!program_belongs_to(&hook.ours, node) &&
	    !(device->shared && xdp_is_dispatcher(&hook))) {
		device->mode = ATTACH_TC;
		return health_warn(health,
				   "the XDP program of %s was removed or replaced; `load` it again",
				   link->name);
	}
	return device->mode == ATTACH_NATIVE && link->veth ? check_veth_neighbor(health, link) : 0;
}

static int check_customer_side(struct health *health, const struct device *device)
{
	if (!(device->edge || device->table) || !routing_follows_srh(device->name))
		return 0;
	return health_warn(
		health,
		"%s faces customers, but the kernel follows their SRHs; run `sysctl -w net/ipv6/conf/%s/seg6_enabled=0`",
		device->name, device->name);
}

static int check_device(struct node *node, struct tables *tables,
			const struct link_snapshot *snapshot, const struct device *device,
			struct health *health)
{
	struct interface interface = { .device = *device };
	struct device_state state;
	const struct link *link;
	int err = device_state_read(tables, device->name, &state);

	if (err)
		return err;
	if (state.ifindex)
		interface.device.mode = state.mode;
	link = device_link(snapshot, device->name, &state);
	if (!link) {
		err = health_warn(
			health,
			"%s has gone since it was loaded; `load` it again once it exists, or `unload %s`",
			device->name, device->name);
	} else if (strcmp(link->name, device->name)) {
		err = health_warn(health, "%s was renamed to %s; `unload %s` and `load %s`",
				  device->name, link->name, device->name, link->name);
	} else {
		interface.link = *link;
		err = check_programs(node, health, &interface);
		err = err ?: check_customer_side(health, device);
	}
	return err ?: append(&health->interfaces, &interface, sizeof(interface));
}

static bool has_ipv4_address(const struct link_snapshot *snapshot, const struct link *link)
{
	list_for_each(const struct node_address, address, &snapshot->addresses)
		if (address->family == FAMILY_IP4 && address->ifindex == link->ifindex)
			return true;
	return false;
}

static int check_forwarding(const struct link_snapshot *snapshot, enum family family,
			    struct health *health)
{
	bool ipv4 = family == FAMILY_IP4, all_off = routing_forwarding_off(family, "all");
	int version = ipv4 ? 4 : 6, err = 0;

	if (all_off && !ipv4)
		return health_warn(
			health,
			"IPv6 forwarding is off; run `sysctl -w net.ipv6.conf.all.forwarding=1`");
	list_for_each(const struct interface, interface, &health->interfaces) {
		const struct link *link = &interface->link;

		if (err || !link->ifindex || !routing_forwarding_off(family, link->name))
			continue;
		if (ipv4 && !health->uses_ipv4 && !has_ipv4_address(snapshot, link))
			continue;
		if (all_off)
			return health_warn(
				health,
				"IPv4 forwarding is off; run `sysctl -w net.ipv4.ip_forward=1`");
		err = health_warn(
			health,
			"IPv%d forwarding is off on %s; run `sysctl -w net/ipv%d/conf/%s/forwarding=1`",
			version, link->name, version, link->name);
	}
	return err;
}

static int check_rules(struct node *node, struct tables *tables, struct health *health)
{
	AUTO_FREE __u32 *ids = NULL;
	size_t count = 0;
	bool whole = true;
	int err = tables_kernel_tables(tables, &ids, &count)
			  ?: rules_are_whole(node, ids, count, &whole);

	if (err || whole)
		return err;
	return health_warn(
		health,
		"routing rules that `load` added have gone, so packets for a table are dropped; run `gsrv6ctl reload`");
}

static int check_kernel_fields(const struct node *node, struct health *health)
{
	if (node->control->kernel.found)
		return 0;
	return health_warn(
		health,
		"the programs cannot read the kernel's routing rules, so traffic of many flows is slower; they need /sys/kernel/btf/vmlinux and no lockdown, and then `gsrv6ctl upgrade`");
}

static int note_sbfd(void *watched, const struct object *object)
{
	*(bool *)watched |= as_path(object)->sbfd.discriminator != 0;
	return 0;
}

static int check_run(struct model *model, struct health *health)
{
	struct node_settings settings;
	bool running = false, watched = false;
	int err = presence_find(&running);

	if (err || running)
		return err;
	err = model_settings(model, &settings);
	err = err ?: model_visit(model, KIND_PATH, note_sbfd, &watched);
	if (err || (!watched && !settings.sbfd_discriminator))
		return err;
	return health_warn(health, "`gsrv6ctl run` is not running, so %s; " START_RUN,
			   watched ? "no path with sbfd is watched" : "no S-BFD probe is answered");
}

int health_check(struct node *node, struct tables *tables, struct health *health)
{
	AUTO_SNAPSHOT struct link_snapshot snapshot = { 0 };
	CLEANUP(object_list_free) struct object_list devices = { 0 };
	int err = link_snapshot_take(&snapshot);

	err = err ?: model_list(tables_model(tables), KIND_DEVICE, &devices);
	if (!err && node->upgrading)
		err = health_warn(health, "an upgrade was interrupted; run `gsrv6ctl upgrade`");
	for (size_t i = 0; !err && i < devices.count; i++)
		err = check_device(node, tables, &snapshot, (const struct device *)devices.items[i],
				   health);
	err = err ?: check_rules(node, tables, health);
	err = err ?: check_kernel_fields(node, health);
	err = err ?: check_run(tables_model(tables), health);
	err = err ?: health_check_configuration(tables, &snapshot, health);
	err = err ?: check_forwarding(&snapshot, FAMILY_IP6, health);
	return err ?: check_forwarding(&snapshot, FAMILY_IP4, health);
}

void health_free(struct health *health)
{
	list_free(&health->interfaces);
	list_free(&health->warnings);
}
