#include "learn/installer.h"

#include <stdio.h>

#include "node/transaction.h"
#include "service/loop.h"
#include "service/reading.h"
#include "tables/path_state.h"

/* An audit reads all that is learned under the lock, so the next waits this many times as long. */
#define AUDIT_REST 4

/* One transaction of the installer. */
struct visit {
	struct installer *installer;
	struct transaction txn;
	struct model *model;
	__u32 changes, refused;
};

static int visit_open(struct visit *visit, enum node_access access)
{
	int err = transaction_open(access, &visit->txn);

	if (!err)
		visit->model = tables_model(visit->txn.tables);
	return err;
}

static void visit_close(struct visit *visit)
{
	transaction_close(&visit->txn);
}

#define AUTO_VISIT CLEANUP(visit_close)

static int inherit_object(void *rib, struct object *object)
{
	int err = rib_inherit(rib, object);

	free(object);
	return err;
}

int installer_inherit(struct installer *installer)
{
	AUTO_VISIT struct visit visit = { 0 };
	int err;

	if (installer->has_inherited)
		return 0;
	err = visit_open(&visit, NODE_READ);
	err = err ?: tables_learned(visit.txn.tables, inherit_object, installer->rib);
	installer->has_inherited = !err;
	return err == -ENOENT ? 0 : err;
}

static void report(const struct visit *visit, const struct object *object, const char *what)
{
	error_prefix("learned: %s %s: ", OBJECT_LABEL(object), what);
	visit->installer->report(error_text());
}

/* A table that is full costs only the objects that do not fit. */
static int learn(void *data, const struct object *object)
{
	struct visit *visit = data;
	int err = model_learn(visit->model, object);

	if (!is_bad_input(err))
		return err;
	if (!visit->refused++)
		report(visit, object, "is left out, and perhaps others");
	return 0;
}

static int follow_change(void *data, const struct change *change)
{
	struct visit *visit = data;

	return change->after ? learn(visit, change->after)
			     : model_unlearn(visit->model, change->before);
}

static int unlearn_if_stray(void *data, struct object *object)
{
	struct visit *visit = data;
	int err =
		rib_holds(visit->installer->rib, object) ? 0 : model_unlearn(visit->model, object);

	free(object);
	return err;
}

/* Compares all learned objects with the RIB. So one that a configured object displaced returns. */
static int audit(struct visit *visit)
{
	struct installer *installer = visit->installer;
	uint64_t start = loop_now();
	int err = tables_learned(visit->txn.tables, unlearn_if_stray, visit);

	err = err ?: rib_visit(installer->rib, learn, visit);
	installer->audit_due = loop_now() + AUDIT_REST * (loop_now() - start);
	return err;
}

static int note_change(void *data, const struct change *change)
{
	struct visit *visit = data;
	const struct object *object = change->after;
	int err = 0;

	visit->changes++;
	if (object && object->kind == KIND_PATH)
		err = path_check_usable(visit->model, as_path(object));
	if (!is_bad_input(err))
		return err;
	report(visit, object, "is invalid");
	return 0;
}

static int commit(struct visit *visit)
{
	bool followed = reading_is_current();
	char line[64];
	int err = 0;

	for (enum kind kind = 0; !err && kind < KIND_COUNT; kind++)
		err = model_changes(visit->model, kind, note_change, visit);
	if (err || !(visit->changes || tables_need_repair(visit->txn.tables)))
		return err;
	err = transaction_commit(&visit->txn, NULL);
	if (err)
		return err;
	if (visit->txn.untidy)
		visit->installer->report(error_text());
	if (followed)
		reading_note_learning(visit->txn.node);
	snprintf(line, sizeof(line), "learned: %u change%s in force", visit->changes,
		 visit->changes == 1 ? "" : "s");
	if (visit->changes)
		visit->installer->report(line);
	return 0;
}

static int install(struct visit *visit)
{
	struct installer *installer = visit->installer;
	bool audits;
	int err = 0;

	if (!installer->revision.anchor || !revision_is_current(&installer->revision)) {
		installer->in_doubt = true;
		err = rib_configure(installer->rib, visit->model);
	}
	audits = installer->in_doubt && loop_now() >= installer->audit_due;
	revision_forget(&installer->revision);
	err = err ?: rib_changes(installer->rib, follow_change, visit);
	if (!err && audits)
		err = audit(visit);
	err = err ?: commit(visit);
	err = err ?: revision_take(visit->txn.node, &installer->revision);
	if (!err && audits)
		installer->in_doubt = false;
	installer->overflowed = visit->refused || (installer->overflowed && !audits);
	return err;
}

static bool has_work(const struct installer *installer, bool rib_has_changed)
{
	if (!installer->has_inherited)
		return false;
	if (installer->in_doubt && loop_now() >= installer->audit_due)
		return true;
	return !rib_is_empty(installer->rib) && (rib_has_changed || !installer->revision.anchor ||
						 !revision_is_current(&installer->revision));
}

int installer_run(struct installer *installer, bool rib_has_changed)
{
	AUTO_VISIT struct visit visit = { .installer = installer };
	int err;

	/* A withdrawal may have made room. */
	installer->in_doubt |= installer->overflowed && rib_has_changed;
	if (!has_work(installer, rib_has_changed))
		return 0;
	err = visit_open(&visit, NODE_WRITE);
	if (err == -ENOENT) {
		revision_forget(&installer->revision);
		installer->in_doubt = false;
		return 0;
	}
	err = err ?: install(&visit);
	installer->in_doubt |= err != 0;
	/* The revision maps gsrv6_control, which would stay in memory after `unload`. */
	if (rib_is_empty(installer->rib))
		revision_forget(&installer->revision);
	return err;
}
