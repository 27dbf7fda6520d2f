#include <strings.h>

#include "cli/file.h"
#include "cli/transaction.h"
#include "config/config.h"
#include "node/reload.h"

static bool is_lenient(const struct invocation *call)
{
	return call->argc == 2 && !strcasecmp(call->argv[1], "lenient");
}

/* `load ce0 egde` names two devices, and must not pass for a ce0 that needs no filter. */
static int check_missing_device(void *path, const struct object *object)
{
	const char *name = as_device(object)->name;
	const char *keyword = config_nearest_keyword(KIND_DEVICE, name);
	struct link link;

	if (link_by_name(name, &link) != -ENODEV)
		return 0;
	if (keyword && !strpbrk(name, "0123456789"))
		return fail_input(
			"%s:%u: there is no device \"%s\"; did you mean the keyword \"%s\"?",
			file_name(path), object->line, name, keyword);
	fprintf(stderr, "warning: %s:%u: %s does not exist; `reload` attaches it once it does\n",
		file_name(path), object->line, name);
	return 0;
}

/* The file is in force by now, so a device that refuses its mode is only worth a warning. */
static int attach_the_rest(void)
{
	CLEANUP(reload_refusals_free) struct reload_refusals refusals = { 0 };
	CLEANUP(restore_report_free) struct restore_report report = { 0 };
	int err = reload(&refusals, &report);

	list_for_each(const struct restore_note, failure, &report.failures)
		fprintf(stderr, "warning: %s\n", failure->text);
	return err;
}

static int switch_to(const struct invocation *call, struct model **model)
{
	AUTO_TRANSACTION struct transaction txn = { 0 };
	__u32 devices = 0;
	int err = model_count(*model, KIND_DEVICE, &devices);

	err = err ?: cli_enter_namespace(call);
	if (!err && is_lenient(call))
		err = model_visit(*model, KIND_DEVICE, check_missing_device, call->argv[0]);
	err = err ?: transaction_open(devices ? NODE_CREATE : NODE_WRITE, &txn);
	if (err)
		return err;
	txn.lenient = is_lenient(call);
	err = transaction_replace(&txn, model);
	cli_warn_after_commit(&txn);
	return file_locate_error(call->argv[0], txn.tables, err);
}

int command_apply(const struct invocation *call)
{
	CLEANUP(model_release) struct model *model = NULL;
	struct saved_error cause;
	int err, fault;

	if (call->argc != 1 && !is_lenient(call))
		return fail_input("apply needs one FILE, or - for standard input");
	/* All of it is read before the lock is taken: the writer may be a `dump` of this node. */
	err = file_read(call->argv[0], &model);
	if (err || call->options.check)
		return err ?: file_check(call->argv[0], model);
	err = switch_to(call, &model);
	if (!err && is_lenient(call))
		return attach_the_rest();
	if (!err || !model)
		return err;
	/* The file's own faults are all listed, and come before whatever the system said. */
	cause = error_save();
	fault = file_check(call->argv[0], model);
	if (!fault)
		error_restore(&cause);
	return fault ?: err;
}
