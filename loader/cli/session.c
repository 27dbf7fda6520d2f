#include "cli/session.h"

#include <errno.h>

#include "attach/attach.h"
#include "hooks/programs.h"
#include "system/capabilities.h"

/* With only one of the two, the kernel would refuse a change halfway through. */
static int check_privileges(enum node_access access)
{
	if (access == NODE_READ ||
	    (capability_held(CAP_SYS_ADMIN) && capability_held(CAP_NET_ADMIN)))
		return 0;
	return fail_privileged(-EPERM, "change the data plane");
}

int session_open(const struct invocation *call, enum node_access access, struct session *session)
{
	struct session opened = { 0 };
	int err = cli_enter_namespace(call) ?: check_privileges(access);

	err = err ?: node_open(access, &opened.node);
	err = err ?: tables_open(opened.node, &opened.tables);
	if (err)
		session_close(&opened);
	else
		*session = opened;
	return err;
}

int session_open_if_present(const struct invocation *call, struct session *session)
{
	int err = session_open(call, NODE_READ, session);

	if (err == -ENOENT || (err && call->options.check && !is_bad_input(err)))
		return 0;
	return err;
}

int session_open_or_check(const struct invocation *call, enum node_access access,
			  struct session *session)
{
	return call->options.check ? session_open_if_present(call, session)
				   : session_open(call, access, session);
}

static int fail_commit(struct session *session, int err)
{
	struct saved_error cause = error_save();

	attach_withdraw(session->node, session->tables);
	error_restore(&cause);
	return err;
}

void session_tidy(struct session *session)
{
	if (!attach_sync(session->node, session->tables))
		return;
	error_prefix("warning: the change is in force, and the next one will tidy up after it: ");
	cli_report(error_text());
}

int session_commit(struct session *session, const struct object_list *devices,
		   struct model *replacement)
{
	struct attachment *attachment = NULL;
	int err = 0;

	if (devices && devices->count)
		err = attach_begin(session->node, session->tables,
				   (const struct device *const *)devices->items, devices->count,
				   &attachment);
	if (err)
		return fail_commit(session, err);
	err = replacement ? tables_apply(session->tables, replacement)
			  : tables_commit(session->tables);
	attach_end(attachment, !err);
	if (err)
		return fail_commit(session, err);
	session->committed = true;
	session_tidy(session);
	return 0;
}

void session_close(struct session *session)
{
	if (session->tables)
		tables_close(session->tables);
	if (!session->node)
		return;
	if (!session->committed)
		node_abandon(session->node);
	node_close(session->node);
}
