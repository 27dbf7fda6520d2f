#include <stdio.h>
#include <sys/param.h>

#include "bgp/session_private.h"
#include "bgp/socket.h"

/* All in seconds. */
#define CONNECT_TIME 15
#define OPEN_HOLD_TIME 240 /* RFC 4271, 8.2.2 */
#define BACK_OFF_MOST 30
#define BACK_OFF_OVER_LIMIT 300

/* RFC 4486. */
enum cease {
	CEASE_MAXIMUM_PREFIXES = 1,
	CEASE_SHUTDOWN = 2,
	CEASE_DECONFIGURED = 3,
	CEASE_RECONFIGURED = 6,
};

#define CEASE(why) ((struct bgp_notice){ .code = BGP_ERROR_CEASE, .subcode = (why) })
#define NO_NOTICE ((struct bgp_notice){ 0 })

/* Shortens @wait by a random part, of up to a quarter (RFC 4271, 10). */
static uint64_t jittered(uint64_t wait)
{
	return wait - wait / 4096 * arc4random_uniform(1024);
}

static bool is_established(const struct bgp_session *session)
{
	return session->status.state == BGP_ESTABLISHED;
}

/* ---- ending a connection ---- */

/* @notice is sent only if the socket takes it at once. The learner is not told. */
static void hang_up(struct bgp_session *session, struct bgp_notice notice)
{
	if (notice.code && session->status.state >= BGP_OPEN_SENT) {
		bgp_notice_write(&notice, &session->stream.out);
		bgp_stream_flush(&session->stream);
	}
	bgp_stream_close(&session->stream);
	bgp_adverts_free(&session->adverts);
	evtimer_del(&session->retry);
	evtimer_del(&session->hold);
	evtimer_del(&session->keepalive);
	session->paused = false;
	session->status.state = BGP_IDLE;
}

/* Keeps error_text() as the last error. */
static void go_idle(struct bgp_session *session, struct bgp_notice notice)
{
	struct bgp_status *status = &session->status;

	snprintf(status->last_error, sizeof(status->last_error), "%s%s%s", error_text(),
		 notice.code ? "; sent " : "", notice.code ? bgp_notice_text(&notice).text : "");
	if (is_established(session))
		learner_session_down(session->peer);
	hang_up(session, notice);
}

static void rest(struct bgp_session *session, unsigned int seconds)
{
	timer_after(&session->retry, jittered(seconds * SECOND));
}

/* Whether the session lasted long enough to reset the back-off: a hold time, or 30 s if less. */
static bool stayed_up(const struct bgp_session *session)
{
	uint64_t proof = MIN(session->hold_time ?: BACK_OFF_MOST, BACK_OFF_MOST) * SECOND;
	uint64_t alive_at = session->hold_time ? session->heard_at : loop_now();

	return is_established(session) && alive_at >= session->established_at + proof;
}

/* Ends the connection for the reason in error_text(), and awaits the next. */
static void fail(struct bgp_session *session, struct bgp_notice notice)
{
	unsigned int before = stayed_up(session) ? 0 : session->back_off;
	bool repeated = before == BACK_OFF_MOST && session->status.state < BGP_OPEN_SENT &&
			!strcmp(session->status.last_error, error_text());

	go_idle(session, notice);
	if (session->neighbor.passive) {
		session->status.state = BGP_ACTIVE;
		session_log(session, "%s", session->status.last_error);
		return;
	}
	session->back_off = MIN(2 * before ?: 1, BACK_OFF_MOST);
	rest(session, session->back_off);
	if (!repeated)
		session_log(session, "%s; next attempt within %u s", session->status.last_error,
			    session->back_off);
}

static void over_limit(void *data)
{
	struct bgp_session *session = data;

	error_record(0, "it sent more than its limit of %u routes", session->neighbor.limit);
	go_idle(session,
		session->status.state >= BGP_OPEN_SENT ? CEASE(CEASE_MAXIMUM_PREFIXES) : NO_NOTICE);
	rest(session, BACK_OFF_OVER_LIMIT);
	log_line("%s: %s; idle for up to %u s", session->name.text, session->status.last_error,
		 BACK_OFF_OVER_LIMIT);
}

/* ---- sending and receiving ---- */

static int advertise(struct bgp_session *session)
{
	struct bgp_adverts *adverts = &session->adverts;
	bool lacked_next_hop = adverts->lacks_next_hop;
	int err = bgp_adverts_write(adverts, session->plan, &session->stream.out);

	if (adverts->lacks_next_hop && !lacked_next_hop)
		session_log(session,
			    "gets no IPv4 VPN routes, since it takes no IPv6 next hop (RFC 8950)");
	return err;
}

/* Sends what is due, and waits for whatever can go on next. */
static void proceed(struct bgp_session *session)
{
	struct bgp_stream *stream = &session->stream;
	int err = advertise(session) ?: bgp_stream_flush(stream);
	short awaited = session->paused ? 0 : EV_READ;

	if (stream->out.length || session->adverts.busy)
		awaited |= EV_WRITE;
	if (err || bgp_stream_await(stream, awaited))
		fail(session, NO_NOTICE);
}

static void restart_hold_timer(struct bgp_session *session)
{
	if (session->hold_time)
		timer_after(&session->hold, session->hold_time * SECOND);
	else
		evtimer_del(&session->hold);
}

static void hold_expired(EVENT_ARGS, void *data)
{
	struct bgp_session *session = data;

	error_record(0, "nothing heard for %u s", session->hold_time);
	fail(session, (struct bgp_notice){ .code = BGP_ERROR_HOLD_TIMER });
}

/* Sent UPDATEs do not delay the next KEEPALIVE: GoBGP ignores those that it cannot parse. */
void bgp_session_keep_alive(struct bgp_session *session)
{
	bgp_keepalive_write(&session->stream.out);
	if (session->hold_time)
		timer_after(&session->keepalive, jittered(session->hold_time * SECOND / 3));
}

/* Also the send hold timer (RFC 9687), which bounds how many keepalives can queue up. */
static void keepalive_due(EVENT_ARGS, void *data)
{
	struct bgp_session *session = data;
	const struct bgp_stream *stream = &session->stream;
	unsigned int send_hold_time = 2 * session->hold_time;

	if (stream->out.length && loop_now() - stream->last_output > send_hold_time * SECOND) {
		error_record(0, "it has read nothing for %u s", send_hold_time);
		fail(session, (struct bgp_notice){ .code = BGP_ERROR_SEND_HOLD_TIMER });
		return;
	}
	bgp_session_keep_alive(session);
	proceed(session);
}

static int take_messages(struct bgp_session *session, struct bgp_notice *notice)
{
	int err = bgp_stream_receive(&session->stream);

	while (!err && session->stream.open) {
		size_t longest =
			is_established(session) ? BGP_EXTENDED_MESSAGE_BYTES : BGP_MESSAGE_BYTES;
		struct bgp_message message;

		err = bgp_stream_next(&session->stream, longest, &message, notice);
		if (err || !message.bytes)
			break;
		session->heard_at = loop_now();
		err = bgp_messages_take(session, &message, notice);
		if (session->stream.open)
			restart_hold_timer(session);
	}
	return err;
}

static void exchange(struct bgp_session *session)
{
	struct bgp_notice notice = { 0 };

	/* While reading is paused no KEEPALIVE is seen, so the hold timer must stop too. */
	if (is_established(session) && learner_is_behind()) {
		session->paused = true;
		evtimer_del(&session->hold);
	}
	if (!session->paused && take_messages(session, &notice))
		fail(session, notice);
	else if (session->stream.open)
		proceed(session);
}

static void caught_up(void *data)
{
	struct bgp_session *session = data;

	if (!session->paused)
		return;
	session->paused = false;
	restart_hold_timer(session);
	proceed(session);
}

/* ---- getting a connection ---- */

static void greet(struct bgp_session *session)
{
	int fd = session->stream.fd;
	struct prefix remote;

	if (bgp_socket_connected(fd) || bgp_socket_ends(fd, &session->local, &remote)) {
		fail(session, NO_NOTICE);
		return;
	}
	evtimer_del(&session->retry);
	session->status.state = BGP_OPEN_SENT;
	session->hold_time = OPEN_HOLD_TIME;
	restart_hold_timer(session);
	bgp_messages_greet(session);
	proceed(session);
}

static void socket_ready(EVENT_ARGS, void *data)
{
	struct bgp_session *session = data;

	if (session->status.state == BGP_CONNECT)
		greet(session);
	else
		exchange(session);
}

static int start_connecting(struct bgp_session *session)
{
	int fd = bgp_socket_open(session->neighbor.address.family);
	int err;

	if (fd < 0)
		return fd;
	bgp_stream_open(&session->stream, fd);
	session->status.state = BGP_CONNECT;
	timer_after(&session->retry, CONNECT_TIME * SECOND);
	err = bgp_socket_connect(fd, &session->neighbor);
	return err ?: bgp_stream_await(&session->stream, EV_WRITE);
}

static void leave_idle(struct bgp_session *session)
{
	if (session->neighbor.passive)
		session->status.state = BGP_ACTIVE;
	else if (start_connecting(session))
		fail(session, NO_NOTICE);
}

static void retry_due(EVENT_ARGS, void *data)
{
	struct bgp_session *session = data;

	if (session->status.state != BGP_CONNECT) {
		leave_idle(session);
		return;
	}
	/* TCP drops a segment with the wrong signature, or with none, in silence. */
	error_record(0, "cannot connect: no answer; check the route and `password`");
	fail(session, NO_NOTICE);
}

void bgp_session_accept(struct bgp_session *session, int fd)
{
	/* Only a neighbour that restarts gracefully may replace a session (RFC 4724, 5). */
	if (session->status.state == BGP_IDLE ||
	    (is_established(session) && !session->offer.graceful)) {
		session_log(session, "refused a connection in state %s",
			    bgp_state_name(session->status.state));
		close(fd);
		return;
	}
	if (session->stream.open) {
		error_record(0, "it has connected again");
		fail(session, NO_NOTICE);
	}
	bgp_stream_open(&session->stream, fd);
	greet(session);
}

/* ---- following the configuration ---- */

static void begin(struct bgp_session *session, const struct neighbor *neighbor)
{
	struct bgp_status *status = &session->status;

	session->neighbor = *neighbor;
	session->identity = session->plan->identity;
	session->back_off = 0;
	status->last_error[0] = '\0';
	if (bgp_plan_has_identity(session->plan)) {
		leave_idle(session);
		return;
	}
	snprintf(status->last_error, sizeof(status->last_error),
		 "BGP needs `set as` and `set router-id`");
	log_line("%s: %s", session->name.text, status->last_error);
}

int bgp_session_new(const struct bgp_plan *plan, const struct neighbor *neighbor,
		    struct bgp_session **out)
{
	struct bgp_session *session = malloc(sizeof(*session));
	const struct learner_events events = { over_limit, caught_up, session };
	int err;

	if (!session)
		return fail_memory();
	*session = (struct bgp_session){
		.plan = plan,
		.status.address = neighbor->address,
		.restarting = true,
		.stream = { .ready = socket_ready, .data = session },
	};
	evtimer_assign(&session->retry, loop, retry_due, session);
	evtimer_assign(&session->hold, loop, hold_expired, session);
	evtimer_assign(&session->keepalive, loop, keepalive_due, session);
	session->name = object_label(&neighbor->object);
	err = learner_peer_add(session->name.text, &events, &session->peer);
	if (err) {
		free(session);
		return err;
	}
	begin(session, neighbor);
	*out = session;
	return 0;
}

void bgp_session_configure(struct bgp_session *session, const struct bgp_plan *plan,
			   const struct neighbor *neighbor)
{
	session->plan = plan;
	if (!object_equal(&session->neighbor.object, &neighbor->object) ||
	    !bgp_identity_equal(&session->identity, &plan->identity)) {
		error_record(0, "its configuration has changed");
		log_line("%s: %s", session->name.text, error_text());
		go_idle(session, CEASE(CEASE_RECONFIGURED));
		begin(session, neighbor);
	} else if (is_established(session)) {
		bgp_adverts_revise(&session->adverts);
		proceed(session);
	}
}

void bgp_session_remove(struct bgp_session *session)
{
	log_line("%s: removed", session->name.text);
	hang_up(session, CEASE(CEASE_DECONFIGURED));
	learner_peer_remove(session->peer);
	free(session);
}

void bgp_session_stop(struct bgp_session *session)
{
	/* A NOTIFICATION would make the neighbour drop this node's routes (RFC 4724, 4). */
	bool graceful = session->status.state >= BGP_OPEN_CONFIRM && session->offer.graceful;

	hang_up(session, graceful ? NO_NOTICE : CEASE(CEASE_SHUTDOWN));
	free(session);
}

const struct prefix *bgp_session_address(const struct bgp_session *session)
{
	return &session->status.address;
}

struct bgp_status bgp_session_status(const struct bgp_session *session)
{
	const struct rib_counts counts = learner_peer_counts(session->peer);
	struct bgp_status status = session->status;

	status.routes = counts.routes;
	status.stale = counts.stale;
	if (is_established(session)) {
		status.families = session->context.families;
		status.uptime = (loop_now() - session->established_at) / SECOND;
		status.advertised = session->adverts.sent.count;
	}
	return status;
}
