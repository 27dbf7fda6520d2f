#include "oam/stamp_sender.h"

#include <sys/signalfd.h>

#include "base/cleanup.h"
#include "base/error.h"
#include "oam/wire/stamp.h"
#include "probe.h"
#include "system/signals.h"

#define LAST_WAIT SECOND

static struct measurement {
	struct stamp_session *sessions;
	size_t count;
	struct stamp_schedule schedule;
	bool sending; /* false while it waits for the last answers */
	__u64 unanswered;
	struct event timer, signalled;
} measurement;

static void record(struct stamp_results *results, __u64 delay)
{
	if (results->received)
		results->variation += (double)llabs((long long)(delay - results->latest));
	if (!results->received || delay < results->least)
		results->least = delay;
	if (delay > results->most)
		results->most = delay;
	results->latest = delay;
	results->sum += (double)delay;
	results->received++;
}

static void take_answer(struct transport *transport, struct datagram *datagram)
{
	struct stamp_session *session =
		(void *)((char *)transport - offsetof(struct stamp_session, transport));
	struct stamp_answer answer;

	if (datagram->source_port != STAMP_PORT ||
	    !stamp_read_answer(datagram->payload, datagram->bytes, datagram->arrived, &answer) ||
	    answer.sequence >= session->results.sent || session->answered[answer.sequence])
		return;
	session->answered[answer.sequence] = true;
	record(&session->results, answer.delay);
	if (!--measurement.unanswered && !measurement.sending)
		loop_stop(0);
}

static int send_probe(struct stamp_session *session)
{
	__u8 request[STAMP_BYTES];

	stamp_write_request(request, session->results.sent++, stamp_clock());
	measurement.unanswered++;
	return transport_send(&session->transport, &session->route, STAMP_PORT, request,
			      sizeof(request));
}

/* Sends one probe on each path, or ends the wait for the last answers. */
static void timer_expired(EVENT_ARGS, void *data)
{
	struct measurement *m = data;
	int err = 0;

	for (size_t i = 0; m->sending && !err && i < m->count; i++)
		err = send_probe(&m->sessions[i]);
	if (err || !m->sending) {
		loop_stop(err);
		return;
	}
	m->sending = m->sessions[0].results.sent < m->schedule.count;
	timer_after(&m->timer, m->sending ? m->schedule.interval : LAST_WAIT);
}

/* The first signal only stops the sending, so that probes in flight are not counted as lost. */
static void interrupted(evutil_socket_t signals, short flags UNUSED, void *data)
{
	struct measurement *m = data;
	struct signalfd_siginfo signal;

	if (read(signals, &signal, sizeof(signal)) <= 0)
		return;
	if (!m->sending || !m->unanswered)
		loop_stop(0);
	m->sending = false;
	timer_after(&m->timer, LAST_WAIT);
}

static int open_session(struct stamp_session *session, const struct transport_plan *plan,
			__u32 probes)
{
	session->answered = calloc(probes, sizeof(*session->answered));
	session->transport.received = take_answer;
	return session->answered ? transport_use(&session->transport, plan) : fail_memory();
}

int stamp_measure(struct stamp_session *sessions, size_t count, const struct transport_plan *plan,
		  struct stamp_schedule schedule)
{
	struct measurement *m = &measurement;
	/* The signals stay blocked, so that a late one does not cut the report short. */
	AUTO_CLOSE int signals = signals_catch();
	int err = signals < 0 ? signals : loop_open();

	if (err)
		return err;
	*m = (struct measurement){ sessions, count, schedule, .sending = true };
	evtimer_assign(&m->timer, loop, timer_expired, m);
	/* Active at once, so that even an early signal finds one round sent. */
	event_active(&m->timer, EV_TIMEOUT, 0);
	err = loop_watch(&m->signalled, signals, EV_READ, interrupted, m);
	for (size_t i = 0; !err && i < count; i++)
		err = open_session(&sessions[i], plan, schedule.count);
	err = err ?: loop_run();
	for (size_t i = 0; i < count; i++) {
		transport_use(&sessions[i].transport, NULL);
		free(sessions[i].answered);
	}
	return err;
}
