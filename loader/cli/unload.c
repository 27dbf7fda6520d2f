#include <strings.h>

#include "attach/attach.h"
#include "cli/session.h"

static int unload_everything(const struct invocation *call)
{
	AUTO_SESSION struct session session = { 0 };
	int err = cli_enter_namespace(call) ?: node_open(NODE_REMOVE, &session.node);

	if (!err && session.node->control)
		err = tables_open(session.node, &session.tables);
	return err ?: attach_remove_all(session.tables);
}

static int unload_devices(const struct invocation *call, char *const *names, size_t count)
{
	AUTO_SESSION struct session session = { 0 };
	int err = session_open(call, NODE_WRITE, &session);

	err = err ?: attach_remove(session.tables, names, count);
	if (!err)
		session_tidy(&session);
	return err;
}

int command_unload(const struct invocation *call)
{
	char **names = call->argv; /* closes up over each `dev` */
	size_t count = 0;

	for (int i = 0; i < call->argc; i++) {
		if (!strcasecmp(call->argv[i], "dev") && ++i == call->argc)
			return fail_input("dev needs the name of a device");
		names[count++] = call->argv[i];
	}
	if (call->options.check)
		return 0;
	return count ? unload_devices(call, names, count) : unload_everything(call);
}
