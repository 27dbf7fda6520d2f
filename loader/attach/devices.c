#include "attach/devices.h"

#include <unistd.h>

#include "hooks/filters.h"
#include "hooks/xdp.h"
#include "store/shared.h"
#include "system/addresses.h"
#include "system/offload.h"

int device_state_read(struct tables *tables, const char *name, struct device_state *out)
{
	int err = tables_get_blob(tables, name, out, sizeof(*out));

	if (err != -ENOENT)
		return err;
	*out = (struct device_state){ 0 };
	return 0;
}

int device_state_write(struct tables *tables, const char *name, const struct device_state *state)
{
	return tables_set_blob(tables, name, state, sizeof(*state));
}

int link_snapshot_take(struct link_snapshot *out)
{
	struct link_snapshot snapshot = { 0 };
	int err = link_list(&snapshot.links) ?: addresses_list(&snapshot.addresses);

	if (err)
		link_snapshot_free(&snapshot);
	else
		*out = snapshot;
	return err;
}

void link_snapshot_free(struct link_snapshot *snapshot)
{
	list_free(&snapshot->links);
	list_free(&snapshot->addresses);
}

/* A link with that index but another name is ours only if it carries our filter. */
const struct link *device_link(const struct link_snapshot *snapshot, const char *name,
			       const struct device_state *state)
{
	const struct link *link = link_find(&snapshot->links, state->ifindex);
	__u32 filter;

	if (!link || !strcmp(link->name, name))
		return link;
	return !filter_find(link, PROGRAM_INGRESS, &filter) && filter ? link : NULL;
}

static bool is_trunk(const struct link_snapshot *snapshot, const struct link *trunk)
{
	list_for_each(const struct link, link, &snapshot->links)
		if (link->vlan && link->parent == trunk->ifindex && link->parent_netns < 0)
			return true;
	return false;
}

struct xdp_facts device_xdp_facts(const struct link_snapshot *snapshot, const struct link *link)
{
	struct xdp_facts facts = {
		.mtu = link->mtu,
		.page_bytes = getpagesize(),
		.is_virtual = link->kind[0],
		.is_port = link->master && !link_vrf_table(&snapshot->links, link),
		.runs_xdp = link->native_xdp,
	};

	/* The rest would not change the verdict, and a node may have thousands of such devices. */
	if (facts.is_virtual)
		return facts;
	facts.driver = driver_of(link);
	facts.cpus = sysconf(_SC_NPROCESSORS_ONLN);
	facts.is_trunk = is_trunk(snapshot, link);
	return facts;
}

/* A tenant is shown no address of another device, but for those of `lo`. */
struct device_value device_entry(const struct link_snapshot *snapshot, const struct link *link,
				 __u32 table)
{
	const struct list *addresses = &snapshot->addresses;
	const __u32 vrf_table = link_vrf_table(&snapshot->links, link);
	struct device_value value = {
		.address6 = addresses_choose(addresses, FAMILY_IP6, link->ifindex, !table),
		.address4 = addr_to_ipv4(
			addresses_choose(addresses, FAMILY_IP4, link->ifindex, !table)),
		.table = table,
		.address_table = table ?: kernel_table(vrf_table),
		.flags = vrf_table ? DEVICE_VRF : 0,
	};

	memcpy(value.mac, link->mac, sizeof(value.mac));
	return value;
}

static struct device_value entry_of(const struct link_snapshot *snapshot,
				    const struct device *device, const struct device_state *state)
{
	const struct link *link = link_find(&snapshot->links, state->ifindex);
	struct device_value value = device_entry(snapshot, link, device->table);

	value.flags |= device->edge ? DEVICE_EDGE : 0;
	value.flags |= state->mode == ATTACH_NATIVE && link->native_xdp ? DEVICE_NATIVE : 0;
	value.flags |= state->mode == ATTACH_GENERIC ? DEVICE_GENERIC : 0;
	value.flags |= state->mode == ATTACH_PEER && link->parent_netns >= 0 ? DEVICE_PEER : 0;
	value.flags |= link->veth ? DEVICE_VETH : 0;
	value.flags |= is_trunk(snapshot, link) ? DEVICE_TRUNK : 0;
	return value;
}

int device_publish(struct tables *tables, const struct link_snapshot *snapshot,
		   const struct device *device, const struct device_state *state)
{
	struct device_value value = entry_of(snapshot, device, state);

	return tables_set_device(tables, state->ifindex, &value);
}

int device_stage(struct tables *tables, const struct link_snapshot *snapshot,
		 const struct device *device, const struct device_state *state)
{
	struct device_value value = entry_of(snapshot, device, state);

	return tables_stage_device(tables, device->name, state->ifindex, &value);
}

int device_restore_offloads(const struct link *link, __u64 cleared)
{
	int err = offload_restore(link->name, cleared);

	return err ? fail_system(err, "cannot restore the offloads of %s", link->name) : 0;
}

int device_detach(struct tables *tables, const struct link_snapshot *snapshot, const char *name)
{
	struct device_state state;
	const struct link *link;
	int err = device_state_read(tables, name, &state);

	if (err)
		return err;
	link = device_link(snapshot, name, &state);
	if (link) {
		err = xdp_remove(link) ?: filters_remove_all(link);
		err = err ?: device_restore_offloads(link, state.cleared_offloads);
	}
	if (!err && state.ifindex)
		err = tables_remove_device(tables, state.ifindex);
	return err ?: tables_remove_blob(tables, name);
}
