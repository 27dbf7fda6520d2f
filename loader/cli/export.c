#include <strings.h>

#include "advertise/own.h"
#include "base/spelling.h"
#include "capture/framing.h"
#include "cli/view.h"

static const struct protocol {
	const char *name;
	int (*collect)(struct model *model, struct own_routes *routes); /* NULL for IS-IS */
	unsigned int families;
} protocols[] = {
	{ "isis", NULL, 0 },
	{ "bgp-ls", own_link_state, BGP_FAMILY_BIT(BGP_LINK_STATE) },
	{ "sr-policy", own_policies, BGP_FAMILY_BIT(BGP_POLICY6) },
};

/* Starts as { 0 }. */
struct export_job {
	const struct protocol *protocol;
	const char *path;
	struct node_settings settings;
	struct own_routes routes;
	struct isis_writer lsp;
	struct writer writer;
};

static void job_free(struct export_job *job)
{
	own_routes_free(&job->routes);
	isis_writer_free(&job->lsp);
	writer_close(&job->writer);
}

static int find_protocol(const char *word, const struct protocol **out)
{
	struct spelling spelling = { .word = word };

	for (size_t i = 0; i < ARRAY_SIZE(protocols); i++) {
		if (!strcasecmp(protocols[i].name, word)) {
			*out = &protocols[i];
			return 0;
		}
		spelling_offer(&spelling, protocols[i].name);
	}
	return spelling_fail(&spelling, "protocol");
}

static int read_words(const struct view *view, struct export_job *job)
{
	int write = view->argc && strcasecmp(view->argv[0], "write") ? 1 : 0;

	if (view->argc != 3 || strcasecmp(view->argv[write], "write") || !*view->argv[write + 1])
		return fail_input(
			"export needs [-f FILE], isis, bgp-ls or sr-policy, and write FILE");
	job->path = view->argv[write + 1];
	return find_protocol(view->argv[write ? 0 : 2], &job->protocol);
}

/* Releases the node's lock before anything is written. */
static int collect(const struct invocation *call, struct export_job *job)
{
	AUTO_VIEW struct view view = { 0 };
	int err = view_parse(call, &view) ?: read_words(&view, job);

	err = err ?: view_open(call, &view) ?: model_settings(view.model, &job->settings);
	if (err)
		return err;
	job->routes.report = cli_report;
	return job->protocol->collect ? job->protocol->collect(view.model, &job->routes)
				      : own_lsp(view.model, &job->lsp, &job->routes);
}

static int write_lsp(struct export_job *job)
{
	int err = 0;

	list_for_each(const struct text, fragment, &job->lsp.fragments)
		err = err ?: frame_lsp(&job->writer, fragment);
	return err;
}

static int send_message(struct framed_connection *connection, struct text *message)
{
	int err = frame_send(connection, message);

	text_free(message);
	return err;
}

static int write_session(struct export_job *job)
{
	const struct bgp_open open = {
		.as = job->settings.as,
		.router_id = addr_to_ipv4(job->settings.router_id),
		.hold_time = HOLD_TIME_DEFAULT,
		.families = job->protocol->families,
		.as4 = true,
	};
	const struct bgp_context context = { .as4 = true,
					     .as = open.as,
					     .router_id = open.router_id };
	const struct prefix next_hop = { job->settings.router_id, 32, FAMILY_IP4 };
	struct framed_connection connection = { .writer = &job->writer, .client = open.router_id };
	CLEANUP(text_free) struct text message = { 0 };
	int err = frame_connect(&connection);

	bgp_open_write(&open, &message);
	err = err ?: send_message(&connection, &message);
	bgp_keepalive_write(&message);
	err = err ?: send_message(&connection, &message);
	list_for_each(const struct bgp_announcement, announcement, &job->routes.announcements) {
		bgp_announcement_write(announcement, &context, &next_hop, &message);
		err = err ?: send_message(&connection, &message);
	}
	for (enum bgp_family family = 0; family < BGP_FAMILY_COUNT; family++)
		if (open.families & BGP_FAMILY_BIT(family))
			bgp_end_of_rib_write(family, &message);
	return err ?: send_message(&connection, &message);
}

int command_export(const struct invocation *call)
{
	CLEANUP(job_free) struct export_job job = { 0 };
	int err = collect(call, &job);

	if (err || call->options.check)
		return err;
	err = writer_open(&job.writer, job.path);
	err = err ?: job.protocol->collect ? write_session(&job) : write_lsp(&job);
	return err ?: writer_commit(&job.writer);
}
