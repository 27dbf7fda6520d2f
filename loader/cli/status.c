#include "cli/neighbor_health.h"
#include "cli/transaction.h"
#include "model/vocabulary.h"
#include "observe/health.h"

static void print_interface(struct printer *printer, const struct device *device)
{
	print_object_begin(printer, NULL);
	print_string(printer, "dev", device->name);
	print_string(printer, "mode", attach_mode_word(device->mode));
	print_flag(printer, "edge", device->edge);
	if (device->table)
		print_number(printer, "table", device->table);
	else
		print_string(printer, "table", NULL);
	print_flag(printer, "shared", device->shared);
	print_object_end(printer);
}

static void print_warning(struct printer *printer, const char *text)
{
	if (printer_is_json(printer))
		print_string(printer, NULL, text);
	print_words(printer, "warning: %s", text);
	print_line_end(printer);
}

static void print_health(struct printer *printer, const struct health *health)
{
	print_object_begin(printer, NULL);
	print_list_begin(printer, "interfaces");
	list_for_each(const struct interface, interface, &health->interfaces)
		print_interface(printer, &interface->device);
	print_list_end(printer);
	print_list_begin(printer, "warnings");
	list_for_each(const struct warning, warning, &health->warnings)
		print_warning(printer, warning->text);
	print_list_end(printer);
	print_object_end(printer);
}

int command_status(const struct invocation *call)
{
	AUTO_TRANSACTION struct transaction txn = { 0 };
	CLEANUP(health_free) struct health health = { 0 };
	int err = cli_expect_no_words(call) ?: cli_open_if_present(call, &txn);

	if (!err && txn.node) {
		err = health_check(txn.node, txn.tables, &health);
		err = err ?: neighbor_check_health(txn.tables, &health);
	}
	if (!err)
		print_health(call->printer, &health);
	return err;
}
