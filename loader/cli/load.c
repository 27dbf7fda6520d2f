#include "cli/transaction.h"
#include "config/config.h"

#define CURE "; `load` replaces a device's options, and `reload` keeps them\n"

static int read_devices(const struct invocation *call, struct model *model,
			struct object_list *devices)
{
	AUTO_FREE char **words = NULL;
	int err = cli_whole_command(call, &words);

	err = err ?: config_run(model, call->argc + 1, words);
	return err ?: model_list(model, KIND_DEVICE, devices);
}

/* Appends a line to @notice for each of `edge` and `table` that loading @device takes away. */
static int note_losses(struct model *stored, const struct device *device, struct text *notice)
{
	const struct object *found = NULL;
	int err = model_get(stored, &device->object, &found);
	const struct device *old = as_device(found);

	if (err || !old)
		return err;
	if (old->edge && !device->edge)
		text_printf(notice, "warning: %s is no longer `edge`" CURE, device->name);
	if (old->table && !device->table)
		text_printf(notice, "warning: %s is no longer in `table %u`" CURE, device->name,
			    old->table);
	return text_status(notice);
}

int command_load(const struct invocation *call)
{
	CLEANUP(model_release) struct model *model = NULL;
	CLEANUP(object_list_free) struct object_list devices = { 0 };
	CLEANUP(text_free) struct text notice = { 0 };
	AUTO_TRANSACTION struct transaction txn = { 0 };
	int err = model_new(NULL, &model) ?: read_devices(call, model, &devices);

	if (err || call->options.check)
		return err;
	err = cli_open(call, NODE_CREATE, &txn);
	for (size_t i = 0; !err && i < devices.count; i++)
		err = note_losses(tables_model(txn.tables), as_device(devices.items[i]), &notice);
	err = err ?: cli_commit(call, &txn, &devices);
	if (!err)
		fputs(text_string(&notice), stderr);
	return err;
}
