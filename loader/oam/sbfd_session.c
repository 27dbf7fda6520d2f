#include "oam/sbfd_session.h"

#include <sys/param.h>

#define NS_PER_US 1000ULL
#define ADMIN_DOWN_INTERVAL 1000000000ULL /* RFC 7880, 7.3.3 */

static uint64_t interval(const struct sbfd_session *session)
{
	return MAX(session->settings.interval, session->least_interval);
}

static uint64_t detection_time(const struct sbfd_session *session)
{
	return interval(session) * session->settings.multiplier;
}

/* @most times a fraction below 1. */
static uint64_t part_of(uint64_t most, uint32_t chance)
{
	return most * (uint16_t)chance >> 16;
}

/* 75 to 100% of the interval, or up to 90% with a multiplier of 1: RFC 5880, 6.8.7. */
static uint64_t jittered_interval(const struct sbfd_session *session, uint32_t chance)
{
	uint64_t percent = interval(session) / 100;

	return 75 * percent +
	       part_of((session->settings.multiplier == 1 ? 15 : 25) * percent, chance);
}

void sbfd_session_configure(struct sbfd_session *session, const struct sbfd_settings *settings,
			    uint64_t now, uint32_t chance)
{
	session->settings = *settings;
	session->least_interval = 0;
	/* Sessions that start together are spread over one interval. */
	session->next_probe = now + part_of(interval(session), chance);
	session->deadline = session->next_probe + detection_time(session);
}

uint64_t sbfd_session_due(const struct sbfd_session *session)
{
	return MIN(session->next_probe, session->deadline);
}

static void postpone(struct sbfd_session *session, uint64_t delay, uint64_t now)
{
	uint64_t latest = now + detection_time(session);

	if (session->deadline < latest)
		session->deadline = MIN(session->deadline + delay, latest);
	session->answering_since = MIN(session->answering_since + delay, now);
}

void sbfd_session_probe(struct sbfd_session *session, uint64_t now, uint32_t chance,
			uint8_t out[SBFD_BYTES])
{
	uint64_t late = now - session->next_probe;
	struct sbfd_packet probe = {
		.diagnostic = session->proven && !session->answering ? SBFD_DETECTION_EXPIRED : 0,
		.state = session->answering ? SBFD_UP : SBFD_DOWN,
		.demand = true,
		.multiplier = session->settings.multiplier,
		.my_discriminator = session->discriminator,
		.your_discriminator = session->settings.reflector,
		.desired_tx_us = MIN(session->settings.interval / NS_PER_US, UINT32_MAX),
	};

	/* After a pause no probe is under way, so the next answer takes a whole round trip. */
	if (!session->awaiting && late > interval(session))
		session->deadline = MAX(session->deadline, now + detection_time(session));
	postpone(session, late, now);
	session->awaiting = true;
	session->next_probe = now + jittered_interval(session, chance);
	sbfd_write(&probe, out);
}

void sbfd_session_excuse(struct sbfd_session *session, uint64_t now)
{
	postpone(session, session->next_probe - now, session->next_probe);
	session->answering_since = now;
}

static void note_answer(struct sbfd_session *session, uint64_t now)
{
	if (!session->answering)
		session->answering_since = now;
	if (!session->proven || now - session->answering_since >= session->settings.holddown)
		session->up = true;
	session->answering = session->proven = true;
}

void sbfd_session_receive(struct sbfd_session *session, const struct sbfd_packet *packet,
			  uint64_t now)
{
	if (packet->demand || packet->your_discriminator != session->discriminator ||
	    packet->my_discriminator != session->settings.reflector ||
	    (packet->state != SBFD_UP && packet->state != SBFD_ADMIN_DOWN))
		return;
	session->least_interval = packet->required_rx_us * NS_PER_US;
	if (packet->state == SBFD_UP) {
		note_answer(session, now);
	} else {
		/* Neither a loss of the path nor a reason to return to it: RFC 7880, 7.3.3. */
		session->least_interval = MAX(session->least_interval, ADMIN_DOWN_INTERVAL);
		session->answering = false;
	}
	session->awaiting = false;
	session->next_probe = MIN(session->next_probe, now + interval(session));
	session->deadline = now + detection_time(session);
}

void sbfd_session_expire(struct sbfd_session *session)
{
	session->up = session->answering = false;
	session->least_interval = 0;
	session->deadline = SBFD_NEVER;
}
