#include "cli/record.h"
#include "cli/transaction.h"
#include "config/config.h"

static int print_lines(struct printer *printer, const struct object_list *list)
{
	CLEANUP(text_free) struct text line = { 0 };

	for (size_t i = 0; i < list->count; i++) {
		int err = config_format(list->items[i], &line);

		if (err)
			return err;
		print_words(printer, "%s", text_string(&line));
		print_line_end(printer);
		text_clear(&line);
	}
	return 0;
}

static void print_records(struct printer *printer, const char *key, const struct object_list *list)
{
	print_list_begin(printer, key);
	for (size_t i = 0; i < list->count; i++) {
		print_object_begin(printer, NULL);
		record_print_fields(printer, list->items[i]);
		print_object_end(printer);
	}
	print_list_end(printer);
}

static void keep_configured(struct object_list *list)
{
	size_t kept = 0;

	for (size_t i = 0; i < list->count; i++)
		if (!object_is_learned(list->items[i]))
			list->items[kept++] = list->items[i];
	list->count = kept;
}

static int dump_kind(struct printer *printer, struct model *model, enum kind kind)
{
	CLEANUP(object_list_free) struct object_list list = { 0 };
	int err = model_list(model, kind, &list);

	if (err)
		return err;
	keep_configured(&list);
	if (!printer_is_json(printer))
		return print_lines(printer, &list);
	print_records(printer, kind_name(kind), &list);
	return 0;
}

int command_dump(const struct invocation *call)
{
	AUTO_TRANSACTION struct transaction txn = { 0 };
	int err = cli_expect_no_words(call);

	err = err ?: cli_open_or_check(call, NODE_READ, &txn);
	if (err || !txn.node)
		return err;
	print_object_begin(call->printer, NULL);
	for (enum kind kind = 0; !err && kind < KIND_COUNT; kind++)
		err = dump_kind(call->printer, tables_model(txn.tables), kind);
	print_object_end(call->printer);
	return err;
}
