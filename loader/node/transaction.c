#include "node/transaction.h"

#include "attach/attach.h"
#include "hooks/programs.h"
#include "system/capabilities.h"
#include "system/link.h"

int transaction_open(enum node_access access, struct transaction *txn)
{
	int err;

	/* With only one of the two, the kernel would refuse a change halfway through. */
	if ((access == NODE_WRITE || access == NODE_CREATE) &&
	    !(capability_held(CAP_SYS_ADMIN) && capability_held(CAP_NET_ADMIN)))
		return fail_privileged(-EPERM, "change the data plane");
	err = node_open(access, &txn->node);
	if (!err && txn->node->control)
		err = tables_open(txn->node, &txn->tables);
	if (err)
		transaction_close(txn);
	return err;
}

/* Commits, unless attaching has failed with @err. */
static int finish(struct transaction *txn, struct attachment *attachment, int err)
{
	err = err ?: tables_commit(txn->tables);
	if (!err)
		attach_describe_fallback(attachment, txn->fallback, sizeof(txn->fallback));
	attach_end(attachment, !err);
	if (err) {
		struct saved_error cause = error_save();

		attach_withdraw(txn->node, txn->tables);
		error_restore(&cause);
		return err;
	}
	txn->committed = true;
	txn->untidy = attach_sync(txn->node, txn->tables);
	if (txn->untidy)
		error_prefix("the change is in force, and the next one will tidy up after it: ");
	return 0;
}

int transaction_commit(struct transaction *txn, const struct object_list *devices)
{
	struct attachment *attachment = NULL;
	int err = devices ? attach_begin(txn->node, txn->tables, devices, &attachment) : 0;

	return finish(txn, attachment, err);
}

static void keep_attachable(const struct transaction *txn, struct object_list *devices)
{
	size_t kept = 0;

	for (size_t i = 0; !txn->node->created && i < devices->count; i++) {
		struct link link;

		if (link_by_name(as_device(devices->items[i])->name, &link) != -ENODEV)
			devices->items[kept++] = devices->items[i];
	}
	devices->count = kept;
}

int transaction_replace(struct transaction *txn, struct model **model)
{
	CLEANUP(object_list_free) struct object_list devices = { 0 };
	struct attachment *attachment = NULL;
	int err;

	if (txn->lenient)
		tables_set_lenient(txn->tables);
	err = tables_replace(txn->tables, *model) ?: model_list(*model, KIND_DEVICE, &devices);
	if (err)
		return err;
	if (txn->lenient)
		keep_attachable(txn, &devices);
	/* Also the devices that the model does not name get fresh entries. */
	tables_set_devices_dirty(txn->tables, true);
	if (devices.count)
		err = attach_begin(txn->node, txn->tables, &devices, &attachment);
	model_free(*model);
	*model = NULL;
	return finish(txn, attachment, err);
}

void transaction_close(struct transaction *txn)
{
	tables_close(txn->tables);
	if (!txn->committed)
		node_abandon(txn->node);
	node_close(txn->node);
	*txn = (struct transaction){ 0 };
}
