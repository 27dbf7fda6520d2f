/* `set`, and the commands that add, replace, delete, show and flush objects of one kind. */
#include <string.h>
#include <strings.h>

#include "cli/neighbor_state.h"
#include "cli/record.h"
#include "cli/transaction.h"
#include "config/config.h"
#include "encode/encode.h"
#include "tables/path_state.h"

static int change(const struct invocation *call, char *const *words)
{
	AUTO_TRANSACTION struct transaction txn = { 0 };
	int err = cli_open_or_check(call, NODE_WRITE, &txn);

	if (err || !txn.node)
		return err;
	err = config_run(tables_model(txn.tables), call->argc + 1, words);
	return err ?: cli_commit(call, &txn, NULL);
}

/* Each path shows the traits of its policy, whichever line states them. */
static int print_path(struct printer *printer, struct tables *tables, const struct path *path)
{
	AUTO_FREE struct path *shown = (struct path *)object_clone(&path->object);
	struct encode_request request = encode_request_of(path, 0);
	struct model *model = tables_model(tables);
	struct sid_directory directory = model_directory(model);
	struct path_state state;
	struct policy policy;
	int err;

	if (!shown)
		return fail_memory();
	err = model_policy(model, path->policy, &policy);
	err = err ?: path_state(model, tables_liveness(tables), path, &state);
	if (err)
		return err;
	shown->traits = policy.traits;
	if (request.learned && encode_is_packed(&request, &directory))
		shown->encoding = ENCODING_VERBATIM;
	record_print_fields(printer, &shown->object);
	print_flag(printer, "up", state.up);
	if (!state.up)
		print_words(printer, "down");
	print_flag(printer, "active", state.active);
	if (!state.up && path_check_usable(model, path))
		print_string(printer, "invalid", error_text());
	return 0;
}

static int print_counter(struct printer *printer, struct tables *tables,
			 const struct object *object)
{
	struct counter counter;
	int err = tables_counter(tables, object, &counter);

	if (err)
		return err;
	print_number(printer, "packets", counter.packets);
	print_number(printer, "bytes", counter.bytes);
	return 0;
}

static int show_object(const struct invocation *call, struct tables *tables,
		       struct bgp_statuses *statuses, const struct object *object)
{
	enum kind kind = object->kind;
	bool counted = kind == KIND_SID || kind == KIND_PATH || kind == KIND_PSID;
	int err = 0;

	print_object_begin(call->printer, NULL);
	if (kind == KIND_PATH)
		err = print_path(call->printer, tables, as_path(object));
	else
		record_print_fields(call->printer, object);
	if (kind == KIND_NEIGHBOR)
		neighbor_print_state(call->printer, statuses, as_neighbor(object));
	if (!err && counted && (call->options.json || call->options.counters))
		err = print_counter(call->printer, tables, object);
	print_object_end(call->printer);
	return err;
}

static int show(const struct invocation *call, int count, char *const *key)
{
	AUTO_TRANSACTION struct transaction txn = { 0 };
	CLEANUP(object_list_free) struct object_list list = { 0 };
	AUTO_STATUSES struct bgp_statuses statuses = { 0 };
	int err = cli_open_or_check(call, NODE_READ, &txn);

	if (err || !txn.node)
		return err;
	err = config_select(tables_model(txn.tables), config_kind(call->command), count, key,
			    &list);
	print_list_begin(call->printer, NULL);
	for (size_t i = 0; !err && i < list.count; i++)
		err = show_object(call, txn.tables, &statuses, list.items[i]);
	print_list_end(call->printer);
	return err;
}

static bool is_show(const char *verb)
{
	return !strcasecmp(verb, "show") || !strcasecmp(verb, "list");
}

int command_object(const struct invocation *call)
{
	AUTO_FREE char **words = NULL;
	int err;

	if (!call->argc && config_kind(call->command) != KIND_SETTINGS)
		return show(call, 0, NULL);
	/* Bad input is named first, whatever the system would say. */
	err = cli_whole_command(call, &words) ?: config_check(call->argc + 1, words);
	if (err)
		return err;
	if (call->argc && is_show(call->argv[0]))
		return show(call, call->argc - 1, call->argv + 1);
	return change(call, words);
}
