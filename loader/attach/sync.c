/* The part of attach.h that keeps the kernel in step with the configuration. */

#include "attach/attach.h"
#include "attach/devices.h"
#include "attach/local.h"
#include "hooks/egress.h"
#include "hooks/pins.h"
#include "hooks/rules.h"
#include "model/model.h"

static int sync_device(struct node *node, struct tables *tables,
		       const struct link_snapshot *snapshot, const struct device *device)
{
	struct device_state state;
	const struct link *link;
	int err = device_state_read(tables, device->name, &state);

	if (err || !state.ifindex)
		return err;
	link = device_link(snapshot, device->name, &state);
	if (!link)
		return tables_remove_device(tables, state.ifindex);
	err = device_publish(tables, snapshot, device, &state);
	return err ?: egress_set(node, link, tables_settings(tables));
}

/* A `load` that was killed before its commit leaves a state with no object. */
static int detach_orphan(struct tables *tables, const struct link_snapshot *snapshot,
			 const struct link *link)
{
	struct device like = { .object.kind = KIND_DEVICE };
	const struct object *stored;
	struct device_state state;
	int err = device_state_read(tables, link->name, &state);

	if (err || !state.ifindex)
		return err;
	memcpy(like.name, link->name, sizeof(like.name));
	err = model_get(tables_model(tables), &like.object, &stored);
	return err || stored ? err : device_detach(tables, snapshot, link->name);
}

static int sync_devices(struct node *node, struct tables *tables)
{
	AUTO_SNAPSHOT struct link_snapshot snapshot = { 0 };
	CLEANUP(object_list_free) struct object_list devices = { 0 };
	int err;

	if (!tables_devices_dirty(tables))
		return 0;
	err = link_snapshot_take(&snapshot);
	list_for_each(const struct link, link, &snapshot.links)
		err = err ?: detach_orphan(tables, &snapshot, link);
	err = err ?: model_list(tables_model(tables), KIND_DEVICE, &devices);
	for (size_t i = 0; !err && i < devices.count; i++)
		err = sync_device(node, tables, &snapshot, (const struct device *)devices.items[i]);
	err = err ?: egress_set_loopback(node, tables_settings(tables));
	err = err ?: local_sync(node, tables, &snapshot);
	tables_set_devices_dirty(tables, err);
	return err;
}

static int sync_rules(struct node *node, struct tables *tables)
{
	AUTO_FREE __u32 *ids = NULL;
	size_t count = 0;

	return tables_kernel_tables(tables, &ids, &count) ?: rules_sync(node, ids, count);
}

int attach_withdraw(struct node *node, struct tables *tables)
{
	int err = tables_devices_dirty(tables) ? egress_set_all(node, tables_settings(tables)) : 0;

	return err ?: sync_rules(node, tables);
}

/* Devices come first: a table's rules must stay while any device's entry names the table. */
int attach_sync(struct node *node, struct tables *tables)
{
	int err = sync_devices(node, tables) ?: sync_rules(node, tables);

	pins_add(node);
	return err;
}
