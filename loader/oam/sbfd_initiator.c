/* An S-BFD session for each path with `sbfd`, whose verdicts go to the data plane. */
#include <sys/param.h>

#include "base/cleanup.h"
#include "oam/sbfd_plan.h"
#include "service/log.h"
#include "service/service.h"

/* Timers are rounded up to a multiple of this, so that many sessions share one wake-up. */
#define TIMER_GRAIN MILLISECOND

static struct {
	struct transport transport;
	struct liveness *liveness;
	struct hash monitors; /* by the session's discriminator */
	struct log_trouble trouble;
} initiator;

struct monitor {
	struct sbfd_target target;
	struct sbfd_session session;
	struct event timer;
};

static void log_path(const struct monitor *monitor, const char *news)
{
	log_line("policy %s path %s: %s", monitor->target.name.policy, monitor->target.name.id,
		 news);
}

static void schedule(struct monitor *monitor)
{
	timer_at(&monitor->timer, roundup(sbfd_session_due(&monitor->session), TIMER_GRAIN));
}

/* Tells the data plane before the log, since packets are lost until it knows. */
static void publish(struct monitor *monitor, const struct sbfd_session *before)
{
	const struct sbfd_session *session = &monitor->session;

	if (session->up != before->up) {
		liveness_set(initiator.liveness, monitor->target.counter, session->up);
		log_path(monitor, session->up ? "up" : "down");
	} else if (session->answering && !before->answering) {
		log_path(monitor, session->up ? "answered" : "answered, and held down");
	}
}

static void take_answer(struct transport *transport UNUSED, struct datagram *datagram)
{
	struct sbfd_session before;
	struct sbfd_packet packet;
	struct monitor *monitor;

	if (datagram->source_port != SBFD_PORT ||
	    !sbfd_parse(datagram->payload, datagram->bytes, &packet))
		return;
	monitor = hash_find(&initiator.monitors, &packet.your_discriminator,
			    sizeof(packet.your_discriminator));
	if (!monitor)
		return;
	before = monitor->session;
	sbfd_session_receive(&monitor->session, &packet, loop_now());
	publish(monitor, &before);
	schedule(monitor);
}

static void send_probe(struct monitor *monitor, uint64_t now)
{
	__u8 probe[SBFD_BYTES];
	int err;

	sbfd_session_probe(&monitor->session, now, arc4random(), probe);
	err = transport_send(&initiator.transport, &monitor->target.route, SBFD_PORT, probe,
			     sizeof(probe));
	if (err)
		log_result(&initiator.trouble, sbfd_initiator_service.name, err);
	/* A local failure says nothing about the path, unless every device is down or gone. */
	if (err && err != -ENETDOWN && err != -ENXIO)
		sbfd_session_excuse(&monitor->session, now);
}

static void check_deadline(struct monitor *monitor, uint64_t now)
{
	struct sbfd_session before;

	/* An answer that is already in the socket must count, however late the loop is. */
	transport_drain(&initiator.transport);
	if (monitor->session.deadline > now)
		return;
	before = monitor->session;
	sbfd_session_expire(&monitor->session);
	publish(monitor, &before);
}

/* Handles whichever fell due first, because sending a probe late postpones the deadline. */
static void attend(EVENT_ARGS, void *data)
{
	struct monitor *monitor = data;

	if (monitor->session.next_probe <= monitor->session.deadline)
		send_probe(monitor, loop_now());
	else
		check_deadline(monitor, loop_now());
	schedule(monitor);
}

static bool is_up(const struct sbfd_target *target)
{
	return !liveness_is_down(initiator.liveness, target->counter);
}

static int add_monitor(const struct sbfd_target *target)
{
	struct monitor *monitor;
	__u32 discriminator;

	/* Random, so that whoever cannot see the probes cannot forge an answer. */
	do
		discriminator = arc4random();
	while (!discriminator ||
	       hash_find(&initiator.monitors, &discriminator, sizeof(discriminator)));
	monitor = hash_obtain(&initiator.monitors, &discriminator, sizeof(discriminator),
			      sizeof(*monitor));
	if (!monitor)
		return fail_memory();
	*monitor = (struct monitor){
		.target = *target,
		.session = { .discriminator = discriminator, .up = is_up(target) },
	};
	evtimer_assign(&monitor->timer, loop, attend, monitor);
	sbfd_session_configure(&monitor->session, &target->settings, loop_now(), arc4random());
	schedule(monitor);
	return 0;
}

static void remove_monitor(struct monitor *monitor)
{
	__u32 discriminator = monitor->session.discriminator;

	evtimer_del(&monitor->timer);
	hash_remove(&initiator.monitors, &discriminator, sizeof(discriminator));
}

static bool same_route(const struct probe_route *a, const struct probe_route *b)
{
	return addr_equal(a->da, b->da) && addr_equal(a->endpoint, b->endpoint) &&
	       a->header_bytes == b->header_bytes && !memcmp(a->header, b->header, a->header_bytes);
}

/* If the data plane's state differs from the session's, the path was removed and added again. */
static bool still_watches(const struct monitor *monitor, const struct sbfd_target *target)
{
	return target->counter == monitor->target.counter &&
	       target->settings.reflector == monitor->target.settings.reflector &&
	       same_route(&target->route, &monitor->target.route) &&
	       is_up(target) == monitor->session.up;
}

static void retime(struct monitor *monitor, const struct sbfd_settings *settings)
{
	const struct sbfd_settings *former = &monitor->session.settings;

	if (settings->interval == former->interval && settings->multiplier == former->multiplier &&
	    settings->holddown == former->holddown)
		return;
	sbfd_session_configure(&monitor->session, settings, loop_now(), arc4random());
	schedule(monitor);
}

/* Marks the targets that have a monitor, and removes the monitors that have no target. */
static void keep_monitors(const struct hash *targets)
{
	for (__u32 i = 0; i < targets->count; i++)
		((struct sbfd_target *)hash_at(targets, i))->watched = false;
	for (__u32 i = initiator.monitors.count; i--;) {
		struct monitor *monitor = hash_at(&initiator.monitors, i);
		struct sbfd_target *target =
			hash_find(targets, &monitor->target.name, sizeof(monitor->target.name));

		if (target && still_watches(monitor, target)) {
			target->watched = true;
			retime(monitor, &target->settings);
		} else {
			remove_monitor(monitor);
		}
	}
}

static int configure(void *data)
{
	static const struct sbfd_plan none;
	const struct sbfd_plan *plan = data ?: &none;
	__u32 former_count = initiator.monitors.count;
	int err = transport_use(&initiator.transport, plan->transport);

	initiator.liveness = plan->liveness;
	initiator.trouble = (struct log_trouble){ 0 };
	keep_monitors(&plan->targets);
	for (__u32 i = 0; !err && i < plan->targets.count; i++) {
		const struct sbfd_target *target = hash_at(&plan->targets, i);

		if (!target->watched)
			err = add_monitor(target);
	}
	if (initiator.monitors.count != former_count)
		log_line("S-BFD: paths watched: %u", initiator.monitors.count);
	if (plan->left_out && !err)
		log_line("S-BFD: paths that no probe can follow: %zu, such as %s", plan->left_out,
			 text_string(&plan->why));
	return err;
}

static void start(void)
{
	initiator.transport.received = take_answer;
}

static void stop(void)
{
	keep_monitors(&(struct hash){ 0 });
	hash_free(&initiator.monitors);
	transport_use(&initiator.transport, NULL);
}

const struct service sbfd_initiator_service = {
	.name = "S-BFD",
	.start = start,
	.read = sbfd_plan_read,
	.configure = configure,
	.discard = sbfd_plan_free,
	.stop = stop,
};
