/* The part of attach.h that takes programs away. */
#include <stdio.h>

#include "attach/attach.h"
#include "attach/devices.h"
#include "base/error.h"
#include "hooks/filters.h"
#include "hooks/pins.h"
#include "hooks/rules.h"
#include "hooks/xdp.h"
#include "model/model.h"

static int delete_object(struct model *model, const char *name)
{
	struct device like = { .object.kind = KIND_DEVICE };
	const struct object *stored = NULL;
	int err = 0;

	if ((size_t)snprintf(like.name, sizeof(like.name), "%s", name) < sizeof(like.name))
		err = model_get(model, &like.object, &stored);
	if (!err && !stored)
		return fail_input("\"%s\" is not loaded; `status` lists the devices that are",
				  name);
	return err ?: model_delete(model, stored);
}

static bool is_repeat(char *const *names, size_t at)
{
	for (size_t i = 0; i < at; i++)
		if (!strcmp(names[i], names[at]))
			return true;
	return false;
}

int attach_remove(struct tables *tables, char *const *names, size_t count)
{
	AUTO_SNAPSHOT struct link_snapshot snapshot = { 0 };
	int err = link_snapshot_take(&snapshot);

	for (size_t i = 0; !err && i < count; i++)
		if (!is_repeat(names, i))
			err = delete_object(tables_model(tables), names[i]);
	if (!err)
		tables_set_devices_dirty(tables, true);
	for (size_t i = 0; !err && i < count; i++)
		err = device_detach(tables, &snapshot, names[i]);
	return err;
}

static int restore_settings(struct tables *tables, const struct link_snapshot *snapshot,
			    const char *name)
{
	struct device_state state;
	const struct link *link;
	int err = device_state_read(tables, name, &state);

	link = err ? NULL : device_link(snapshot, name, &state);
	return link ? device_restore_offloads(link, state.cleared_offloads) : err;
}

int attach_destroy(void)
{
	AUTO_LIST struct list links = { 0 };
	int err = link_list(&links);

	list_for_each(const struct link, link, &links)
		if (!err && link->ethernet)
			err = xdp_remove(link) ?: filters_remove_all(link);
	if (!err)
		err = rules_remove() ?: filters_remove_all(&loopback_link);
	if (!err)
		pins_remove();
	return err;
}

int attach_remove_all(struct tables *tables)
{
	AUTO_SNAPSHOT struct link_snapshot snapshot = { 0 };
	CLEANUP(object_list_free) struct object_list devices = { 0 };
	int err = 0;

	if (tables) {
		err = link_snapshot_take(&snapshot);
		err = err ?: model_list(tables_model(tables), KIND_DEVICE, &devices);
	}
	for (size_t i = 0; !err && i < devices.count; i++)
		err = restore_settings(tables, &snapshot,
				       ((const struct device *)devices.items[i])->name);
	return err ?: attach_destroy();
}
