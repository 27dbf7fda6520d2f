#include "node/reload.h"

#include "hooks/filters.h"
#include "node/transaction.h"
#include "node/upgrade.h"

void reload_refusals_free(struct reload_refusals *refusals)
{
	list_free(&refusals->devices);
	refusals->programs = false;
}

/* Gives why only new programs will do, or NULL. */
static const char *reason_to_renew(struct node *node)
{
	if (node_lacks_cpus(node))
		return "the maps have grown for new CPUs";
	for (int program = PROGRAM_INGRESS; program <= PROGRAM_EGRESS; program++)
		if (node_program(node, program) < 0)
			return "lo holds the programs again";
	return NULL;
}

static int open_with_programs(struct transaction *txn, struct reload_refusals *refusals,
			      struct restore_report *report)
{
	int err = transaction_open(NODE_WRITE, txn);
	const char *reason = err || refusals->programs ? NULL : reason_to_renew(txn->node);

	if (!reason)
		return err;
	tables_close(txn->tables);
	txn->tables = NULL;
	refusals->programs = upgrade_run(txn->node);
	if (refusals->programs)
		restore_note(&report->failures, "%s", error_text());
	else
		restore_note(&report->repairs, "%s", reason);
	/* After a failure, the node holds maps that no hook uses. */
	transaction_close(txn);
	return transaction_open(NODE_WRITE, txn);
}

static __u32 index_of(struct tables *tables, const struct device *device)
{
	struct device_state state;

	return device_state_read(tables, device->name, &state) ? 0 : state.ifindex;
}

static bool is_refused(const struct reload_refusals *refusals, __u32 ifindex)
{
	list_for_each(const __u32, refused, &refusals->devices)
		if (*refused == ifindex)
			return true;
	return false;
}

static void refuse(struct reload_refusals *refusals, __u32 ifindex)
{
	list_append(&refusals->devices, &ifindex, sizeof(ifindex));
}

/* Tries @devices together, and then by halves to find those at fault, which stay in tc. */
static void attach_each(struct transaction *txn, const struct object **devices, size_t count,
			struct reload_refusals *refusals, struct restore_report *report)
{
	for (size_t done = 0, step = count; done < count;) {
		const struct object_list some = { .items = devices + done, .count = step };

		if (!transaction_commit(txn, &some)) {
			for (size_t i = 0; i < step; i++)
				restore_note(&report->repairs, "%s is attached with its options",
					     as_device(some.items[i])->name);
		} else if (step > 1) {
			step /= 2;
			continue;
		} else {
			restore_note(&report->failures, "%s", error_text());
			refuse(refusals, index_of(txn->tables, as_device(some.items[0])));
		}
		done += step;
		step = count - done;
	}
}

static int attach_incomplete(struct transaction *txn, const struct list *incomplete,
			     struct reload_refusals *refusals, struct restore_report *report)
{
	AUTO_LIST struct list wanted = { 0 };

	list_for_each(const struct device, device, incomplete) {
		const void *object = &device->object;

		if (!is_refused(refusals, index_of(txn->tables, device)) &&
		    list_append(&wanted, &object, sizeof(object)))
			return fail_memory();
	}
	attach_each(txn, wanted.items, wanted.count, refusals, report);
	return 0;
}

/* Every device gets its edge filter before any waits for the verifier or a driver. */
int reload(struct reload_refusals *refusals, struct restore_report *report)
{
	AUTO_TRANSACTION struct transaction txn = { 0 };
	AUTO_LIST struct list incomplete = { 0 };
	bool must_commit = false;
	int err = open_with_programs(&txn, refusals, report);

	if (!err && tables_need_repair(txn.tables))
		err = transaction_commit(&txn, NULL);
	err = err ?: restore_devices(txn.node, txn.tables, report, &incomplete, &must_commit);
	if (err)
		return err;
	if (must_commit && transaction_commit(&txn, NULL))
		restore_note(&report->failures, "%s", error_text());
	err = restore_rest(txn.node, txn.tables, report);
	return err ?: attach_incomplete(&txn, &incomplete, refusals, report);
}
