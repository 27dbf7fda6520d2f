/* The BGP speaker: a session for each `neighbor`. */
#include <stdio.h>

#include "bgp/listeners.h"
#include "bgp/session.h"
#include "bgp/socket.h"
#include "learn/learner.h"
#include "service/acceptor.h"
#include "service/service.h"
#include "system/status_socket.h"

static struct {
	struct list sessions; /* struct bgp_session * */
	struct bgp_listeners listeners;
	struct acceptor commands;
	struct log_trouble left_out;
} speaker;

static const struct list no_neighbors;

static struct bgp_session *find_session(const struct prefix *address)
{
	list_for_each(struct bgp_session *, session, &speaker.sessions)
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

static void neighbor_arrived(const struct prefix *address, int fd)
{
	struct bgp_session *session = find_session(address);

	if (session)
		bgp_session_accept(session, fd);
	else
		close(fd);
}

static struct bgp_status status_of(const struct bgp_session *session)
{
	struct bgp_status status = bgp_session_status(session);
	const char *trouble = bgp_listeners_trouble(&speaker.listeners, &status.address);

	if (trouble && status.state == BGP_ACTIVE) {
		status.state = BGP_IDLE;
		snprintf(status.last_error, sizeof(status.last_error), "%s", trouble);
	}
	return status;
}

static void command_arrived(void *data UNUSED, int fd)
{
	AUTO_LIST struct list statuses = { 0 };
	int err = 0;

	list_for_each(struct bgp_session *, session, &speaker.sessions) {
		const struct bgp_status status = status_of(*session);

		err = err ?: list_append(&statuses, &status, sizeof(status));
	}
	if (!err)
		bgp_statuses_send(fd, &statuses);
	close(fd);
}

static int listen_for_commands(void)
{
	return speaker.commands.open ? 0 : acceptor_open(&speaker.commands, status_socket_open());
}

static void start(void)
{
	speaker.listeners.arrived = neighbor_arrived;
	speaker.commands.accepted = command_arrived;
	learner_start();
	/* Sessions can do without it, and configure() reports a failure and tries again. */
	listen_for_commands();
}

static void revise_sessions(const struct bgp_plan *plan)
{
	struct bgp_session **sessions = speaker.sessions.items;
	size_t kept = 0;

	for (size_t i = 0; i < speaker.sessions.count; i++) {
		const struct prefix *address = bgp_session_address(sessions[i]);
		const struct neighbor *neighbor =
			plan ? find_neighbor(&plan->neighbors, address) : NULL;

		if (neighbor) {
			bgp_session_configure(sessions[i], plan, neighbor);
			sessions[kept++] = sessions[i];
		} else {
			bgp_session_remove(sessions[i]);
		}
	}
	speaker.sessions.count = kept;
}

static int add_session(const struct bgp_plan *plan, const struct neighbor *neighbor)
{
	struct bgp_session *session;
	int err = bgp_session_new(plan, neighbor, &session);

	if (err || !list_append(&speaker.sessions, &session, sizeof(struct bgp_session *)))
		return err;
	bgp_session_remove(session);
	return fail_memory();
}

static void log_left_out(const struct own_routes *own)
{
	int err = 0;

	if (own->left_out)
		err = fail_input("%u left unadvertised, such as %s", own->left_out,
				 text_string(&own->why));
	log_result(&speaker.left_out, "bgp", err);
}

static int follow_plan(const struct bgp_plan *plan)
{
	int err = 0;

	log_left_out(&plan->own);
	list_for_each(const struct neighbor, neighbor, &plan->neighbors)
		if (!err && !find_session(&neighbor->address))
			err = add_session(plan, neighbor);
	if (!err)
		learner_configure(plan->stale_time);
	return err;
}

static int configure(void *data)
{
	const struct bgp_plan *plan = data;
	bool speaks = plan && bgp_plan_has_identity(plan);
	int err;

	revise_sessions(plan);
	err = bgp_listeners_configure(&speaker.listeners,
				      speaks ? &plan->neighbors : &no_neighbors);
	if (!err && plan)
		err = follow_plan(plan);
	return err ?: listen_for_commands();
}

static void stop(void)
{
	acceptor_close(&speaker.commands);
	bgp_listeners_configure(&speaker.listeners, &no_neighbors);
	list_for_each(struct bgp_session *, session, &speaker.sessions)
		bgp_session_stop(*session);
	list_free(&speaker.sessions);
}

const struct service bgp_service = {
	.name = "bgp",
	.start = start,
	.read = bgp_plan_read,
	.configure = configure,
	.discard = bgp_plan_free,
	.stop = stop,
};
