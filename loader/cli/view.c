#include "cli/view.h"

#include <string.h>

#include "cli/file.h"

int view_parse(const struct invocation *call, struct view *view)
{
	int skipped = call->argc && !strcmp(call->argv[0], "-f") ? 2 : 0;

	if (call->argc < skipped)
		return fail_input("-f needs FILE");
	view->file = skipped ? call->argv[1] : NULL;
	view->argc = call->argc - skipped;
	view->argv = call->argv + skipped;
	return 0;
}

static int open_node(const struct invocation *call, struct view *view)
{
	int err = cli_open_if_present(call, &view->txn);

	return err || view->txn.node ? err : model_new(NULL, &view->owned);
}

int view_open(const struct invocation *call, struct view *view)
{
	int err = view->file ? file_read(view->file, &view->owned) : open_node(call, view);
	struct node_settings settings;

	if (err)
		return err;
	view->model = view->owned ?: tables_model(view->txn.tables);
	err = model_settings(view->model, &settings);
	if (!err)
		view->psid_flag = settings.psid_flag ?: PSID_FLAG_DEFAULT;
	return err;
}

void view_close(struct view *view)
{
	model_free(view->owned);
	transaction_close(&view->txn);
}
