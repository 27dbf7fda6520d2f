#include "attach/restore.h"

#include <stdarg.h>
#include <stdio.h>

#include "attach/attach.h"
#include "hooks/egress.h"
#include "hooks/filters.h"
#include "hooks/rules.h"
#include "hooks/xdp.h"
#include "store/shared.h"
#include "system/addresses.h"
#include "system/offload.h"

struct restorer {
	struct node *node;
	struct tables *tables;
	struct restore_report *report;
	struct list *incomplete;
	struct link_snapshot snapshot;
	struct program_info ingress;
	bool must_commit;
};

static void restorer_free(struct restorer *restorer)
{
	link_snapshot_free(&restorer->snapshot);
}

void restore_report_free(struct restore_report *report)
{
	list_free(&report->repairs);
	list_free(&report->failures);
}

void restore_note(struct list *notes, const char *format, ...)
{
	struct restore_note note;
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(note.text, sizeof(note.text), format, arguments);
	va_end(arguments);
	list_append(notes, &note, sizeof(note));
}

static const struct link *link_named(const struct restorer *restorer, const char *name)
{
	list_for_each(const struct link, link, &restorer->snapshot.links)
		if (!strcmp(link->name, name))
			return link;
	return NULL;
}

/*
 * Forgets the index of a device that has gone, since another device may get it. A renamed device
 * stays attached until a new one takes its name.
 */
static int release_index(struct restorer *restorer, const struct device *device)
{
	struct tables *tables = restorer->tables;
	const struct link *old, *heir = link_named(restorer, device->name);
	struct device_state state;
	int err = device_state_read(tables, device->name, &state);

	if (err || !state.ifindex)
		return err;
	old = device_link(&restorer->snapshot, device->name, &state);
	if (old && (!heir || heir == old))
		return 0;
	if (old) {
		restore_note(&restorer->report->repairs, "%s is detached: another device is now %s",
			     old->name, device->name);
		return device_detach(tables, &restorer->snapshot, device->name);
	}
	if (!heir) {
		restore_note(&restorer->report->repairs, "%s has gone", device->name);
		err = tables_rebind_device(tables, device->name, IFINDEX_GONE,
					   &restorer->must_commit);
	}
	err = err ?: tables_remove_device(tables, state.ifindex);
	state.ifindex = 0;
	return err ?: device_state_write(tables, device->name, &state);
}

/* A device that returns from another namespace still has our XDP program, and our offloads. */
static int adopt(struct restorer *restorer, const struct device *device, const struct link *link,
		 const struct xdp_hook *hook, struct device_state *state)
{
	const __u32 table = kernel_table(device->table);
	const bool has_returned = program_belongs_to(&hook->ours, restorer->node);
	int err = rules_add(restorer->node, &table, table ? 1 : 0);

	*state = (struct device_state){
		.ifindex = link->ifindex,
		.mode = ATTACH_TC,
		.cleared_offloads = has_returned ? state->cleared_offloads : 0,
	};
	return err ?: device_state_write(restorer->tables, device->name, state);
}

static bool leaves_checksums(const struct link *link, const struct device_state *state)
{
	struct offloads offloads;

	return state->mode == ATTACH_NATIVE && link->veth && !offload_get(link->name, &offloads) &&
	       offloads.tx_checksum;
}

/* Only a process that sees libxdp's pins can look inside a dispatcher. */
static bool runs_xdp(const struct restorer *restorer, const struct device *device,
		     const struct device_state *state, const struct xdp_hook *hook)
{
	if (hook->ours.id)
		return hook->mode == state->mode && program_belongs_to(&hook->ours, restorer->node);
	return device->shared && xdp_is_dispatcher(hook) && access("/sys/fs/bpf/xdp", F_OK);
}

/* A change of mode may reset the link, so `auto` leaves its mode only where that loses packets. */
static bool suits_mode(const struct restorer *restorer, const struct device *device,
		       const struct link *link, enum attach_mode mode)
{
	struct xdp_facts facts;
	enum xdp_obstacle obstacle;

	if (device->mode == ATTACH_NATIVE && device_is_bond(link))
		return mode == ATTACH_TC;
	if (device->mode != ATTACH_AUTO)
		return mode == device->mode;
	if (mode != ATTACH_NATIVE || !link->native_xdp)
		return true;
	facts = device_xdp_facts(&restorer->snapshot, link);
	obstacle = xdp_obstacle(&facts);
	return obstacle == OBSTACLE_NONE || obstacle >= OBSTACLE_UNKNOWN;
}

static bool runs_its_mode(const struct restorer *restorer, const struct device *device,
			  const struct device_state *state, const struct xdp_hook *hook)
{
	return mode_uses_xdp(state->mode) ? runs_xdp(restorer, device, state, hook)
					  : !hook->ours.id;
}

static bool hook_is_taken(const struct device *device, const struct xdp_hook *hook)
{
	return hook->holder.id && !hook->ours.id && !(device->shared && xdp_is_dispatcher(hook));
}

static int restore_device(struct restorer *restorer, const struct device *device)
{
	const struct link *link = link_named(restorer, device->name);
	struct device_state state;
	struct xdp_hook hook;
	bool is_new, is_whole;
	__u32 filter = 0;
	int err;

	if (!link)
		return 0;
	if (!link->ethernet)
		return fail_system(0, "%s is not an Ethernet device", device->name);
	err = device_state_read(restorer->tables, device->name, &state);
	err = err ?: xdp_inspect(link, &hook) ?: filter_find(link, PROGRAM_INGRESS, &filter);
	if (err)
		return err;
	is_new = state.ifindex != link->ifindex;
	is_whole = !is_new && filter == restorer->ingress.id;
	if (!is_whole) {
		err = is_new ? adopt(restorer, device, link, &hook, &state) : 0;
		err = err ?: device_publish(restorer->tables, &restorer->snapshot, device, &state);
		if (!err)
			err = filter_put(link, PROGRAM_INGRESS,
					 node_program(restorer->node, PROGRAM_INGRESS));
		if (err)
			return err;
		restore_note(&restorer->report->repairs, "%s has the tc program again", link->name);
	}
	if (hook_is_taken(device, &hook) &&
	    (mode_uses_xdp(device->mode) || mode_uses_xdp(state.mode)))
		return fail_system(0, "%s runs in tc, as the XDP program \"%s\" holds its hook",
				   link->name, hook.holder.name);
	if (is_whole && suits_mode(restorer, device, link, state.mode) &&
	    runs_its_mode(restorer, device, &state, &hook) && !leaves_checksums(link, &state))
		return 0;
	return list_append(restorer->incomplete, device, sizeof(*device)) ? fail_memory() : 0;
}

static void for_each_device(struct restorer *restorer, const struct object_list *devices,
			    int (*act)(struct restorer *restorer, const struct device *device))
{
	for (size_t i = 0; i < devices->count; i++)
		if (act(restorer, as_device(devices->items[i])))
			restore_note(&restorer->report->failures, "%s", error_text());
}

/* A commit chooses the source, which a node that was configured without addresses lacks. */
static bool gains_source(const struct restorer *restorer)
{
	const struct settings *settings = tables_settings(restorer->tables);
	const struct list *addresses = &restorer->snapshot.addresses;

	return (settings->features & FEATURE_ROUTES) && addr_is_zero(settings->source) &&
	       !addr_is_zero(addresses_choose(addresses, FAMILY_IP6, 0, true));
}

int restore_devices(struct node *node, struct tables *tables, struct restore_report *report,
		    struct list *incomplete, bool *must_commit)
{
	CLEANUP(restorer_free)
	struct restorer restorer = {
		.node = node, .tables = tables, .report = report, .incomplete = incomplete
	};
	CLEANUP(object_list_free) struct object_list devices = { 0 };
	int ingress = node_program(node, PROGRAM_INGRESS);
	int err = ingress < 0 ? ingress : program_describe(ingress, &restorer.ingress);

	err = err ?: link_snapshot_take(&restorer.snapshot);
	err = err ?: model_list(tables_model(tables), KIND_DEVICE, &devices);
	if (err)
		return err;
	for_each_device(&restorer, &devices, release_index);
	for_each_device(&restorer, &devices, restore_device);
	list_for_each(const struct link, link, &restorer.snapshot.links) {
		bool is_stale = false;

		err = err ?: tables_rebind_device(tables, link->name, link->ifindex, &is_stale);
		if (is_stale)
			restore_note(&report->repairs, "the lines that name %s lead to it again",
				     link->name);
		restorer.must_commit |= is_stale;
	}
	if (gains_source(&restorer)) {
		restore_note(&report->repairs, "the node has a source address now");
		restorer.must_commit = true;
	}
	*must_commit = restorer.must_commit;
	return err;
}

static int check_rules(struct node *node, struct tables *tables, bool *whole)
{
	AUTO_FREE __u32 *ids = NULL;
	size_t count = 0;
	int err = tables_kernel_tables(tables, &ids, &count);

	return err ?: rules_are_whole(node, ids, count, whole);
}

int restore_rest(struct node *node, struct tables *tables, struct restore_report *report)
{
	const __u32 device_changes = node->control->device_changes;
	bool has_rules = true;
	int err = check_rules(node, tables, &has_rules);

	node->egress_added = 0;
	tables_set_devices_dirty(tables, true);
	err = err ?: attach_sync(node, tables);
	if (err)
		return err;
	if (!has_rules)
		restore_note(&report->repairs, "the routing rules are back");
	if (node->egress_added)
		restore_note(&report->repairs, "the egress filters are back");
	if (device_changes != node->control->device_changes)
		restore_note(&report->repairs, "the devices' and addresses' entries are renewed");
	return 0;
}
