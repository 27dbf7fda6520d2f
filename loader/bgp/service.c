/* The BGP speaker: a session for each `neighbor`. */
#include <stdio.h>

#include "bgp/listeners.h"
#include "bgp/session.h"
#include "bgp/socket.h"
#include "learn/learner.h"
#include "service/acceptor.h"
#include "service/service.h"
#include "system/status_socket.h"

struct speaker {
	struct loop *loop;
	struct list sessions; /* struct bgp_session * */
	struct bgp_listeners listeners;
	struct acceptor commands;
	struct log_trouble left_out;
};

static const struct list no_neighbors;

static struct bgp_session *find_session(const struct speaker *speaker, const struct prefix *address)
{
	list_for_each(struct bgp_session *, session, &speaker->sessions)
		if (prefix_equal(bgp_session_address(*session), address))
			return *session;
	return NULL;
}

static const struct neighbor *find_neighbor(const struct list *neighbors,
					    const struct prefix *address)
{
	list_for_each(const struct neighbor, neighbor, neighbors)
		if (prefix_equal(&neighbor->address, address))
			return neighbor;
	return NULL;
}

static void neighbor_arrived(void *speaker, const struct prefix *address, int fd)
{
	struct bgp_session *session = find_session(speaker, address);

	if (session)
		bgp_session_accept(session, fd);
	else
		close(fd);
}

static struct bgp_status status_of(const struct speaker *speaker, const struct bgp_session *session)
{
	struct bgp_status status = bgp_session_status(session);
	const char *trouble = bgp_listeners_trouble(&speaker->listeners, &status.address);

	if (trouble && status.state == BGP_ACTIVE) {
		status.state = BGP_IDLE;
		snprintf(status.last_error, sizeof(status.last_error), "%s", trouble);
	}
	return status;
}

static void command_arrived(void *data, int fd)
{
	const struct speaker *speaker = data;
	AUTO_LIST struct list statuses = { 0 };
	int err = 0;

	list_for_each(struct bgp_session *, session, &speaker->sessions) {
		const struct bgp_status status = status_of(speaker, *session);

		err = err ?: list_append(&statuses, &status, sizeof(status));
	}
	if (!err)
		bgp_statuses_send(fd, &statuses);
	close(fd);
}

static int listen_for_commands(struct speaker *speaker)
{
	return speaker->commands.open ? 0 : acceptor_open(&speaker->commands, status_socket_open());
}

static int start(struct loop *loop, void **state)
{
	struct speaker *speaker = malloc(sizeof(*speaker));

	if (!speaker)
		return fail_memory();
	*speaker = (struct speaker){
		.loop = loop,
		.listeners = { .loop = loop, .arrived = neighbor_arrived, .data = speaker },
		.commands = { .loop = loop, .accepted = command_arrived, .data = speaker },
	};
	learner_start(loop);
	/* Sessions can do without it, and configure() reports a failure and tries again. */
	listen_for_commands(speaker);
	*state = speaker;
	return 0;
}

static void revise_sessions(struct speaker *speaker, const struct bgp_plan *plan)
{
	struct bgp_session **sessions = speaker->sessions.items;
	size_t kept = 0;

	for (size_t i = 0; i < speaker->sessions.count; i++) {
		const struct neighbor *neighbor =
			plan ? find_neighbor(&plan->neighbors, bgp_session_address(sessions[i]))
			     : NULL;

		if (neighbor) {
			bgp_session_configure(sessions[i], plan, neighbor);
			sessions[kept++] = sessions[i];
		} else {
			bgp_session_remove(sessions[i]);
		}
	}
	speaker->sessions.count = kept;
}

static int add_session(struct speaker *speaker, const struct bgp_plan *plan,
		       const struct neighbor *neighbor)
{
	struct bgp_session *session;
	int err = bgp_session_new(speaker->loop, plan, neighbor, &session);

	if (err || !list_append(&speaker->sessions, &session, sizeof(struct bgp_session *)))
		return err;
	bgp_session_remove(session);
	return fail_memory();
}

static void log_left_out(struct speaker *speaker, const struct own_routes *own)
{
	int err = own->left_out ? fail_input("%u left unadvertised, such as %s", own->left_out,
					     text_string(&own->why))
				: 0;

	log_result(&speaker->left_out, "bgp", err);
}

static int follow_plan(struct speaker *speaker, const struct bgp_plan *plan)
{
	int err = 0;

	log_left_out(speaker, &plan->own);
	list_for_each(const struct neighbor, neighbor, &plan->neighbors)
		if (!err && !find_session(speaker, &neighbor->address))
			err = add_session(speaker, plan, neighbor);
	if (!err)
		learner_configure(plan->stale_time);
	return err;
}

static int configure(void *state, void *data)
{
	struct speaker *speaker = state;
	const struct bgp_plan *plan = data;
	bool speaks = plan && bgp_plan_has_identity(plan);
	int err;

	revise_sessions(speaker, plan);
	err = bgp_listeners_configure(&speaker->listeners,
				      speaks ? &plan->neighbors : &no_neighbors);
	if (!err && plan)
		err = follow_plan(speaker, plan);
	return err ?: listen_for_commands(speaker);
}

static void stop(void *state)
{
	struct speaker *speaker = state;

	acceptor_close(&speaker->commands);
	bgp_listeners_configure(&speaker->listeners, &no_neighbors);
	list_for_each(struct bgp_session *, session, &speaker->sessions)
		bgp_session_stop(*session);
	list_free(&speaker->sessions);
	free(speaker);
}

const struct service bgp_service = {
	.name = "bgp",
	.start = start,
	.read = bgp_plan_read,
	.configure = configure,
	.discard = bgp_plan_free,
	.stop = stop,
};
