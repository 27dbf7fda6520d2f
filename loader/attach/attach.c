#include "attach/attach.h"

#include <stdio.h>

#include "attach/devices.h"
#include "config/config.h"
#include "hooks/egress.h"
#include "hooks/filters.h"
#include "hooks/rules.h"
#include "hooks/xdp.h"
#include "model/model.h"
#include "store/shared.h"
#include "system/offload.h"

/*
 * Loading one device. What the new options need is added before the commit, and what only the old
 * ones needed is taken away after it, so packets meet no gap. XDP may go earlier, since tc stands
 * behind it.
 */
struct step {
	struct device device;
	struct link link;
	struct device_state before, after;
	struct xdp_hook xdp_before;
	bool was_loaded; /* `before` is about this very link */
	bool had_filter;
	bool begun;
};

struct attachment {
	struct node *node;
	struct tables *tables;
	struct link_snapshot snapshot;
	size_t count;
	struct step steps[];
};

/* `load` takes any word that is no keyword for a device, so a misspelt one ends up here. */
static int fail_missing(const char *name)
{
	const char *keyword = config_nearest_keyword(KIND_DEVICE, name);

	if (keyword)
		return fail_input("there is no device \"%s\"; did you mean the keyword \"%s\"?",
				  name, keyword);
	return fail_input("there is no device \"%s\"; `ip link` lists them", name);
}

static int find_link(const struct device *device, struct link *link)
{
	int err = link_by_name(device->name, link);

	if (err == -ENODEV)
		return fail_missing(device->name);
	if (err)
		return fail_system(err, "cannot look up %s", device->name);
	if (strcmp(link->name, device->name))
		return fail_input("%s is an alternative name; use %s", device->name, link->name);
	if (!link->ethernet)
		return fail_input("%s is not an Ethernet device", device->name);
	if (device->mode == ATTACH_PEER && (!link->veth || link->parent_netns < 0))
		return fail_input(
			"mode peer needs a veth whose peer is in another namespace, and %s is not one; use `mode tc`",
			device->name);
	return 0;
}

static bool is_native_bond(const struct step *step)
{
	return step->device.mode == ATTACH_NATIVE && device_is_bond(&step->link);
}

/* `auto` starts as tc, which every device can run, and try_native() may improve on that. */
static enum attach_mode first_mode(const struct step *step)
{
	return step->device.mode == ATTACH_AUTO || is_native_bond(step) ? ATTACH_TC
									: step->device.mode;
}

static int plan(struct attachment *attachment, struct step *step)
{
	const struct link *old;
	__u32 filter = 0;
	int err = find_link(&step->device, &step->link);

	err = err ?: device_state_read(attachment->tables, step->device.name, &step->before);
	err = err ?: xdp_inspect(&step->link, &step->xdp_before);
	err = err ?: filter_find(&step->link, PROGRAM_INGRESS, &filter);
	if (err)
		return err;
	if (!link_find(&attachment->snapshot.links, step->link.ifindex))
		return fail_system(0, "%s has only just appeared; try again", step->link.name);
	old = device_link(&attachment->snapshot, step->device.name, &step->before);
	if (old && old->ifindex != step->link.ifindex)
		return fail_input("the loaded device %s is now called %s; `unload %s` first",
				  step->device.name, old->name, step->device.name);
	step->was_loaded = old;
	step->had_filter = filter;
	step->after = (struct device_state){
		.ifindex = step->link.ifindex,
		.mode = first_mode(step),
		.cannot_transmit = old && step->before.cannot_transmit,
		.cleared_offloads = old ? step->before.cleared_offloads : 0,
	};
	return 0;
}

/* Two names for one index would share its entry and its programs. */
static int check_index_is_free(void *data, const struct object *object)
{
	const struct attachment *attachment = data;
	const char *name = ((const struct device *)object)->name;
	struct device_state state;
	int err = device_state_read(attachment->tables, name, &state);

	for (size_t i = 0; !err && i < attachment->count; i++) {
		const struct link *link = &attachment->steps[i].link;

		if (link->ifindex == state.ifindex && strcmp(link->name, name))
			err = fail_input("%s was loaded as %s; `unload %s` first", link->name, name,
					 name);
	}
	return err;
}

/* Leaves the mode at tc where native XDP is not right for the device, or cannot be had. */
static int try_native(struct attachment *attachment, struct step *step)
{
	struct xdp_facts facts = device_xdp_facts(&attachment->snapshot, &step->link);
	int err;

	/* Each try resets the link, so one that has failed is not repeated. */
	if (xdp_obstacle(&facts) || step->after.cannot_transmit)
		return 0;
	err = xdp_set(attachment->node, step->link.ifindex, ATTACH_NATIVE, step->device.shared);
	if (err)
		return err == -EOPNOTSUPP || err == -EBUSY ? 0 : err;
	facts.driver = driver_of(&step->link);
	facts.runs_xdp = true;
	step->after.cannot_transmit = xdp_obstacle(&facts) == OBSTACLE_UNABLE;
	if (!xdp_obstacle(&facts))
		step->after.mode = ATTACH_NATIVE;
	return 0;
}

/* Detaching can fail, so that too is done before the commit, while a revert is possible. */
static int set_xdp(struct attachment *attachment, struct step *step)
{
	const __u32 ifindex = step->link.ifindex;
	int err = step->device.mode == ATTACH_AUTO ? try_native(attachment, step) : 0;

	/* Without a program, most drivers drop the frames that other devices redirect to them. */
	if (!err && step->xdp_before.mode == ATTACH_NATIVE && step->after.mode != ATTACH_NATIVE)
		err = tables_flag_device(attachment->tables, ifindex, DEVICE_NATIVE, false);
	return err ?: xdp_set(attachment->node, ifindex, step->after.mode, step->device.shared);
}

/* On veth, a checksum that is left to offload reaches the peer's XDP program unfinished. */
static bool needs_whole_checksums(const struct step *step)
{
	return step->after.mode == ATTACH_NATIVE && step->link.veth;
}

static int fail_offload(int err, const struct link *link)
{
	return fail_system(err, "cannot switch off checksum offload on %s", link->name);
}

/*
 * Only afterwards is it known which offloads the kernel switched off. So all that are on are
 * recorded first, and `unload` can restore them even if this command is killed in between.
 */
static int stop_checksum_offload(struct tables *tables, struct step *step)
{
	struct device_state meanwhile = step->was_loaded ? step->before : step->after;
	const char *name = step->link.name;
	__u64 requested;
	int err = offload_requested(name, &requested);

	if (err)
		return fail_offload(err, &step->link);
	meanwhile.cleared_offloads |= requested;
	err = device_state_write(tables, name, &meanwhile);
	if (err)
		return err;
	err = offload_stop_checksums(name, &step->after.cleared_offloads);
	if (err)
		return fail_offload(err, &step->link);
	meanwhile.cleared_offloads = step->after.cleared_offloads;
	return device_state_write(tables, name, &meanwhile);
}

static int begin(struct attachment *attachment, struct step *step)
{
	struct tables *tables = attachment->tables;
	__u32 table = kernel_table(step->device.table);
	int ingress = node_program(attachment->node, PROGRAM_INGRESS), err;

	if (ingress < 0)
		return ingress;
	step->begun = true;
	tables_set_devices_dirty(tables, true);
	err = rules_add(attachment->node, &table, table ? 1 : 0);
	/*
	 * Recorded before attaching: packets need the entry, and after a kill `unload` needs the
	 * state.
	 */
	if (!step->was_loaded) {
		err = err ?: device_state_write(tables, step->device.name, &step->after);
		if (!err)
			err = device_publish(tables, &attachment->snapshot, &step->device,
					     &step->after);
	}
	err = err ?: filter_put(&step->link, PROGRAM_INGRESS, ingress);
	err = err ?: egress_set(attachment->node, &step->link, tables_settings(tables));
	if (!err && needs_whole_checksums(step))
		err = stop_checksum_offload(tables, step);
	err = err ?: set_xdp(attachment, step);
	err = err ?: device_state_write(tables, step->device.name, &step->after);
	return err ?: model_replace(tables_model(tables), &step->device.object);
}

/* Stages each device's entry for the commit. Attaching changed its XDP state, so look again. */
static int stage_entries(struct attachment *attachment)
{
	AUTO_SNAPSHOT struct link_snapshot snapshot = { 0 };
	int err = link_snapshot_take(&snapshot);

	for (size_t i = 0; !err && i < attachment->count; i++) {
		const struct step *step = &attachment->steps[i];

		if (!link_find(&snapshot.links, step->link.ifindex))
			return fail_system(0, "%s has only just gone", step->link.name);
		err = device_stage(attachment->tables, &snapshot, &step->device, &step->after);
	}
	return err;
}

static int for_each_step(struct attachment *attachment,
			 int (*act)(struct attachment *attachment, struct step *step))
{
	for (size_t i = 0; i < attachment->count; i++) {
		int err = act(attachment, &attachment->steps[i]);

		if (err) {
			tables_blame(attachment->tables, &attachment->steps[i].device.object);
			return err;
		}
	}
	return 0;
}

/* Removes what only the old options needed. Failures are ignored: the next `load` tries again. */
static void finish(struct attachment *attachment, struct step *step)
{
	struct tables *tables = attachment->tables;
	struct device_state *state = &step->after;

	if (state->cleared_offloads && !needs_whole_checksums(step) &&
	    !device_restore_offloads(&step->link, state->cleared_offloads)) {
		state->cleared_offloads = 0;
		device_state_write(tables, step->device.name, state);
	}
	if (step->before.ifindex && !step->was_loaded && step->before.ifindex != state->ifindex)
		tables_remove_device(tables, step->before.ifindex);
}

/* Goes on past failures, to put back as much as it can. */
static void revert(struct attachment *attachment, const struct step *step)
{
	struct tables *tables = attachment->tables;
	__u64 cleared_before = step->was_loaded ? step->before.cleared_offloads : 0;
	int err = xdp_set(attachment->node, step->link.ifindex, step->xdp_before.mode,
			  step->xdp_before.shared);

	if (!err && step->xdp_before.mode == ATTACH_NATIVE && step->before.mode == ATTACH_NATIVE)
		tables_flag_device(tables, step->link.ifindex, DEVICE_NATIVE, true);
	device_restore_offloads(&step->link, step->after.cleared_offloads & ~cleared_before);
	if (!step->had_filter)
		filters_remove_all(&step->link);
	if (!step->was_loaded)
		tables_remove_device(tables, step->link.ifindex);
	if (step->before.ifindex)
		device_state_write(tables, step->device.name, &step->before);
	else
		tables_remove_blob(tables, step->device.name);
}

int attach_begin(struct node *node, struct tables *tables, const struct object_list *devices,
		 struct attachment **out)
{
	size_t count = devices->count;
	struct attachment *attachment =
		calloc(1, sizeof(*attachment) + count * sizeof(struct step));
	int err;

	if (!attachment)
		return fail_system(ENOMEM, "cannot load %zu devices", count);
	*attachment = (struct attachment){ .node = node, .tables = tables, .count = count };
	for (size_t i = 0; i < count; i++)
		attachment->steps[i].device = *as_device(devices->items[i]);
	err = link_snapshot_take(&attachment->snapshot) ?: for_each_step(attachment, plan);
	if (!err)
		err = model_visit(tables_model(tables), KIND_DEVICE, check_index_is_free,
				  attachment);
	err = err ?: for_each_step(attachment, begin) ?: stage_entries(attachment);
	if (err)
		attach_end(attachment, false);
	else
		*out = attachment;
	return err;
}

void attach_describe_fallback(const struct attachment *attachment, char *text, size_t size)
{
	size_t bonds = 0;

	for (size_t i = 0; attachment && i < attachment->count; i++) {
		const struct step *step = &attachment->steps[i];

		if (is_native_bond(step))
			snprintf(text, size,
				 "%s runs in mode tc%s: on a bond, native XDP sees only the ports",
				 step->link.name, bonds++ ? ", as do the other bonds" : "");
	}
}

void attach_end(struct attachment *attachment, bool keep)
{
	struct saved_error cause = error_save();

	if (!attachment)
		return;
	for (size_t i = attachment->count; i--;) {
		if (keep)
			finish(attachment, &attachment->steps[i]);
		else if (attachment->steps[i].begun)
			revert(attachment, &attachment->steps[i]);
	}
	link_snapshot_free(&attachment->snapshot);
	free(attachment);
	error_restore(&cause);
}
