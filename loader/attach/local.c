#include "attach/local.h"

#include <bpf/bpf.h>

#include "base/error.h"
#include "base/hash.h"
#include "runtime.h"
#include "store/shared.h"
#include "system/addresses.h"
#include "system/routing.h"

struct plan {
	struct tables *tables;
	const struct link_snapshot *snapshot;
	struct hash entries; /* struct local_value by struct lpm_key */
};

static void plan_free(struct plan *plan)
{
	hash_free(&plan->entries);
}

/* Gives NULL where @link is not loaded. */
static int find_loaded(struct tables *tables, const struct link *link, const struct device **out)
{
	struct device like = { .object.kind = KIND_DEVICE };
	const struct object *found = NULL;
	int err;

	memcpy(like.name, link->name, sizeof(like.name));
	err = model_get(tables_model(tables), &like.object, &found);
	*out = as_device(found);
	return err;
}

static int plan_prefix(struct plan *plan, const struct local_route *prefix, bool is_group)
{
	const struct link *link = link_find(&plan->snapshot->links, prefix->ifindex);
	struct local_value value = { .census = CENSUS_FIXED,
				     .ifindex = prefix->ifindex,
				     .is_group = is_group };
	const struct device *device = NULL;
	int err = link ? find_loaded(plan->tables, link, &device) : 0;

	if (err || !link)
		return err;
	value.table = device && device->table
			      ? device->table
			      : kernel_table(link_vrf_table(&plan->snapshot->links, link));
	memcpy(value.mac, link->mac, sizeof(value.mac));
	for (int by_tenant = 0; by_tenant < 2; by_tenant++) {
		__u8 space = LOCAL_FIXED + prefix->family +
			     (by_tenant ? LOCAL_TENANT_ADDRESS : LOCAL_ADDRESS);
		struct lpm_key key =
			local_key(space, by_tenant ? value.table : 0, prefix->addr, prefix->length);
		struct local_value *planned =
			hash_obtain(&plan->entries, &key, sizeof(key), sizeof(value));

		if (!planned)
			return fail_memory();
		*planned = value;
	}
	return 0;
}

/* As bpf/lookup/census.h would. */
static int plan_address(struct plan *plan, const struct node_address *address)
{
	const __u32 bits = address->family == FAMILY_IP4 ? 32 : 128;
	struct local_route own = { address->addr, address->family, bits, address->ifindex },
			   group = own;
	int err = 0;

	group.addr = addr_prefix(own.addr, address->length);
	if (address->family == FAMILY_IP4)
		group.addr = addr_or(group.addr, addr_suffix(addr_from_ipv4(~0U), address->length));
	if (address->family == FAMILY_IP4 && address->ifindex == LOOPBACK_IFINDEX)
		own.length = address->length;
	else if (address->length < bits - 1)
		err = plan_prefix(plan, &group, true);
	return err ?: plan_prefix(plan, &own, false);
}

/* For a space that only tells whether it has a key. */
static int plan_presence(struct plan *plan, __u8 space, __u32 id, struct addr addr)
{
	struct lpm_key key = local_key(space, id, addr, 128);
	struct local_value *planned =
		hash_obtain(&plan->entries, &key, sizeof(key), sizeof(*planned));

	if (!planned)
		return fail_memory();
	*planned = (struct local_value){ .census = CENSUS_FIXED };
	return 0;
}

static int plan_outside_vrf(struct plan *plan, const struct node_address *address)
{
	const struct link *link = link_find(&plan->snapshot->links, address->ifindex);
	const struct addr anycast = addr_prefix(address->addr, address->length);
	int err;

	if (address->family != FAMILY_IP6 || !link || link_vrf_table(&plan->snapshot->links, link))
		return 0;
	err = plan_presence(plan, LOCAL_OUTSIDE_VRF, 0, address->addr);
	return err ?: plan_presence(plan, LOCAL_OUTSIDE_VRF, 0, anycast);
}

static int plan_link_addresses(struct plan *plan)
{
	AUTO_LIST struct list addresses = { 0 };
	int err = addresses_list_link_local(&addresses);

	list_for_each(const struct node_address, address, &addresses)
		if (!err && address->family == FAMILY_IP6)
			err = plan_presence(plan, LOCAL_LINK_ADDRESS, address->ifindex,
					    address->addr);
	return err;
}

static int plan_entries(const struct node *node, struct plan *plan)
{
	AUTO_LIST struct list routes = { 0 };
	int err = routing_list_local(&routes);

	if (err)
		return fail_system(err, "cannot list the local routes");
	list_for_each(const struct local_route, route, &routes)
		err = err ?: plan_prefix(plan, route, false);
	if (node->control->kernel.found)
		return err;
	list_for_each(const struct node_address, address, &plan->snapshot->addresses)
		err = err ?: plan_address(plan, address) ?: plan_outside_vrf(plan, address);
	return err ?: plan_link_addresses(plan);
}

struct entry {
	struct lpm_key key;
	struct local_value value;
};

/* Fills a list of struct entry. The programs may change the map meanwhile, but delete nothing. */
static int read_entries(const struct node *node, struct list *out)
{
	struct entry entry;

	for (void *last = NULL; !bpf_map_get_next_key(node->maps.local, last, &entry.key);
	     last = &entry.key)
		if (!bpf_map_lookup_elem(node->maps.local, &entry.key, &entry.value) &&
		    list_append(out, &entry, sizeof(entry)))
			return fail_memory();
	return errno == ENOENT ? 0 : fail_system(errno, "cannot read the map gsrv6_local");
}

static bool is_planned(const struct plan *plan, const struct entry *entry)
{
	const struct local_value *planned =
		hash_find(&plan->entries, &entry->key, sizeof(entry->key));

	return planned && !memcmp(planned, &entry->value, sizeof(*planned));
}

static bool is_current(const struct plan *plan, const struct list *present)
{
	__u32 fixed = 0;

	list_for_each(const struct entry, entry, present) {
		if (entry->value.census != CENSUS_FIXED)
			continue;
		if (!is_planned(plan, entry))
			return false;
		fixed++;
	}
	return fixed == plan->entries.count;
}

int local_is_current(struct node *node, struct tables *tables, const struct link_snapshot *snapshot,
		     bool *out)
{
	CLEANUP(plan_free) struct plan plan = { .tables = tables, .snapshot = snapshot };
	AUTO_LIST struct list present = { 0 };
	int err = plan_entries(node, &plan) ?: read_entries(node, &present);

	if (!err)
		*out = is_current(&plan, &present);
	return err;
}

/* Also deletes what earlier censuses found and the last two did not. Gives how many went. */
static size_t delete_unwanted(const struct node *node, const struct plan *plan,
			      const struct list *present)
{
	__u32 latest = 0;
	size_t deleted = 0;

	list_for_each(const struct entry, entry, present)
		if (entry->value.census != CENSUS_FIXED && entry->value.census > latest)
			latest = entry->value.census;
	list_for_each(const struct entry, entry, present) {
		bool is_wanted =
			entry->value.census == CENSUS_FIXED
				? hash_find(&plan->entries, &entry->key, sizeof(entry->key)) != NULL
				: entry->value.census + 1 >= latest;

		if (!is_wanted)
			deleted += !bpf_map_delete_elem(node->maps.local, &entry->key);
	}
	return deleted;
}

static int sync_entries(struct node *node, struct tables *tables,
			const struct link_snapshot *snapshot)
{
	CLEANUP(plan_free) struct plan plan = { .tables = tables, .snapshot = snapshot };
	AUTO_LIST struct list present = { 0 };
	int err = plan_entries(node, &plan) ?: read_entries(node, &present);
	bool current = !err && is_current(&plan, &present);

	for (__u32 i = 0; !err && !current && i < plan.entries.count; i++) {
		const struct local_value *value = hash_at(&plan.entries, i);
		size_t bytes;

		err = bpf_map_update_elem(node->maps.local, hash_key(value, &bytes), value,
					  BPF_ANY);
		if (err)
			return fail_system(err, "cannot change the map gsrv6_local");
	}
	/* A census may have renewed an entry just before it was deleted, so another one follows. */
	if (!err && (delete_unwanted(node, &plan, &present) || !current))
		tables_start_census(tables);
	return err;
}

static int sync_vrf_device(struct tables *tables, const struct link_snapshot *snapshot,
			   const struct link *link)
{
	const __u32 table = kernel_table(link_vrf_table(&snapshot->links, link));
	struct device_value value;
	struct device_state state;
	int err = table ? device_state_read(tables, link->name, &state) : 0;

	if (err || !table || state.ifindex == link->ifindex)
		return err;
	value = device_entry(snapshot, link, table);
	value.is_unloaded = true;
	return tables_set_device(tables, link->ifindex, &value);
}

static int sync_vrfs(struct tables *tables, const struct link_snapshot *snapshot)
{
	AUTO_LIST struct list known = { 0 };
	int err = tables_unloaded_devices(tables, &known);

	list_for_each(const __u32, ifindex, &known) {
		const struct link *link = link_find(&snapshot->links, *ifindex);

		if (!err && (!link || !link_vrf_table(&snapshot->links, link)))
			err = tables_remove_device(tables, *ifindex);
	}
	list_for_each(const struct link, link, &snapshot->links)
		err = err ?: sync_vrf_device(tables, snapshot, link);
	return err;
}

int local_sync(struct node *node, struct tables *tables, const struct link_snapshot *snapshot)
{
	return sync_vrfs(tables, snapshot) ?: sync_entries(node, tables, snapshot);
}
