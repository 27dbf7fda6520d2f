#include "oam/stamp_sender.h"

#include <poll.h>
#include <sys/signalfd.h>

#include "base/cleanup.h"
#include "base/error.h"
#include "oam/wire/stamp.h"
#include "probe.h"
#include "service/loop.h"
#include "system/signals.h"

#define LAST_WAIT SECOND
#define BATCH_ANSWERS 64

struct measurement {
	struct stamp_session *sessions;
	size_t count;
	struct pollfd *watched; /* one for each session, and then the signals */
	__u64 unanswered;
	bool interrupted;
};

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

static bool take_answer(struct stamp_session *session, const struct datagram *datagram)
{
	struct stamp_answer answer;

	if (datagram->source_port != STAMP_PORT ||
	    !stamp_read_answer(datagram->payload, datagram->bytes, datagram->arrived, &answer) ||
	    answer.sequence >= session->results.sent || session->answered[answer.sequence])
		return false;
	session->answered[answer.sequence] = true;
	record(&session->results, answer.delay);
	return true;
}

static void take_answers(struct measurement *m, struct stamp_session *session)
{
	struct datagram datagram;

	for (int i = 0; i < BATCH_ANSWERS; i++) {
		enum reception reception = transport_receive(session->transport, &datagram);

		if (reception == RECEIVED_NOTHING)
			return;
		if (reception == RECEIVED_DATAGRAM && take_answer(session, &datagram))
			m->unanswered--;
	}
}

/* Waits once: for answers, for a signal, or until @due. */
static int await(struct measurement *m, __u64 due)
{
	__u64 now = loop_now(), left = due > now ? due - now : 0;
	const struct timespec timeout = { (time_t)(left / SECOND), (long)(left % SECOND) };
	struct signalfd_siginfo signal;

	if (ppoll(m->watched, m->count + 1, &timeout, NULL) < 0)
		return errno == EINTR ? 0 : fail_system(errno, "cannot wait for answers");
	for (size_t i = 0; i < m->count; i++)
		if (m->watched[i].revents)
			take_answers(m, &m->sessions[i]);
	if (m->watched[m->count].revents)
		m->interrupted = read(m->watched[m->count].fd, &signal, sizeof(signal)) > 0;
	return 0;
}

static int send_round(struct measurement *m)
{
	for (struct stamp_session *session = m->sessions; session < m->sessions + m->count;
	     session++) {
		__u8 request[STAMP_BYTES];
		int err;

		stamp_write_request(request, session->results.sent, stamp_clock());
		err = transport_send(session->transport, &session->route, STAMP_PORT, request,
				     sizeof(request));
		if (err)
			return err;
		session->results.sent++;
		m->unanswered++;
	}
	return 0;
}

static int send_all(struct measurement *m, struct stamp_schedule schedule)
{
	int err = send_round(m);

	for (__u32 round = 1; !err && !m->interrupted && round < schedule.count; round++) {
		__u64 due = loop_now() + schedule.interval;

		while (!err && !m->interrupted && loop_now() < due)
			err = await(m, due);
		if (!err && !m->interrupted)
			err = send_round(m);
	}
	return err;
}

/* Also after a signal, so that a probe still on its way is not taken for lost. */
static int await_last_answers(struct measurement *m)
{
	__u64 due = loop_now() + LAST_WAIT;
	int err = 0;

	m->interrupted = false;
	while (!err && !m->interrupted && m->unanswered && loop_now() < due)
		err = await(m, due);
	return err;
}

static int open_session(struct stamp_session *session, const struct transport_plan *plan,
			__u32 probes, struct pollfd *watched)
{
	int err;

	session->answered = calloc(probes, sizeof(*session->answered));
	err = session->answered ? transport_open_sender(&session->transport) : fail_memory();
	if (err)
		return err;
	transport_use(session->transport, plan);
	*watched = (struct pollfd){ transport_descriptor(session->transport), POLLIN, 0 };
	return 0;
}

int stamp_measure(struct stamp_session *sessions, size_t count, const struct transport_plan *plan,
		  struct stamp_schedule schedule)
{
	struct pollfd watched[MAX_PATHS + 1];
	struct measurement m = { .sessions = sessions, .count = count, .watched = watched };
	/* The signals stay blocked, so that a late one does not cut the report short. */
	AUTO_CLOSE int signals = signals_catch();
	int err = 0;

	if (signals < 0)
		return signals;
	watched[count] = (struct pollfd){ signals, POLLIN, 0 };
	for (size_t i = 0; !err && i < count; i++)
		err = open_session(&sessions[i], plan, schedule.count, &watched[i]);
	err = err ?: send_all(&m, schedule) ?: await_last_answers(&m);
	for (size_t i = 0; i < count; i++) {
		transport_close(sessions[i].transport);
		free(sessions[i].answered);
	}
	return err;
}
