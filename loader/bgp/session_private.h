/* Shared by session.c, which has the connection and the timers, and messages.c. */
#pragma once

#include "bgp/adverts.h"
#include "bgp/session.h"
#include "bgp/stream.h"
#include "learn/learner.h"
#include "service/log.h"

struct bgp_session {
	const struct bgp_plan *plan;
	struct neighbor neighbor;
	struct bgp_identity identity;
	struct object_text name;
	struct learner_peer *peer;
	struct bgp_status status; /* bgp_session_status() fills in the rest */
	struct log_limit state_lines, complaints;
	struct event retry;    /* ends the idle state, or an attempt to connect */
	unsigned int back_off; /* the last one, in seconds */
	bool restarting;       /* the neighbour may hold routes of an earlier `run` */

	/* The state of the current connection. */
	struct bgp_stream stream;
	struct prefix local;
	struct event hold, keepalive;
	unsigned int hold_time; /* in seconds, or 0 for none */
	uint64_t established_at, heard_at;
	struct bgp_open offer; /* the neighbour's */
	struct bgp_context context;
	struct bgp_adverts adverts;
	bool paused; /* not reading, until the learner has caught up */
};

/* Logs a line about @session's state, at a bounded rate. */
#define session_log(session, ...) \
	log_limited(&(session)->state_lines, (session)->name.text, __VA_ARGS__)

/* Queues a KEEPALIVE, and sets the timer for the next. */
void bgp_session_keep_alive(struct bgp_session *session);

/* Queues this node's OPEN. */
void bgp_messages_greet(struct bgp_session *session);

/*
 * Acts on one message, and may move on to a later state. A failure ends the connection, with
 * @notice where its code has been set.
 */
int bgp_messages_take(struct bgp_session *session, const struct bgp_message *message,
		      struct bgp_notice *notice);
