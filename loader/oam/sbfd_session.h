/*
 * An S-BFD initiator's state machine (RFC 7880, 7.3), with a hold-down. It has no clock and no
 * socket. Times are in nanoseconds.
 */
#pragma once

#include "oam/wire/sbfd.h"

struct sbfd_settings {
	uint32_t reflector; /* its discriminator */
	uint8_t multiplier;
	uint64_t interval, holddown;
};

struct sbfd_session {
	struct sbfd_settings settings;
	uint32_t discriminator;
	bool up;		 /* what the data plane should believe */
	bool answering;		 /* no detection time has passed since `answering_since` */
	bool proven;		 /* it has been answered, so coming back up takes the hold-down */
	bool awaiting;		 /* a probe was sent since the last answer */
	uint64_t least_interval; /* that the reflector asks for */
	uint64_t answering_since, next_probe;
	uint64_t deadline; /* or SBFD_NEVER, where silence would change nothing */
};

#define SBFD_NEVER UINT64_MAX

/*
 * Starts a session whose `discriminator` and `up` are set, or changes a running one. It gets a
 * whole detection time. @chance, here and below, is a random number.
 */
void sbfd_session_configure(struct sbfd_session *session, const struct sbfd_settings *settings,
			    uint64_t now, uint32_t chance);

/* When the session next has a probe to send or a deadline to check. */
uint64_t sbfd_session_due(const struct sbfd_session *session);

/* Writes the probe that is due. The time by which it is late does not count against the path. */
void sbfd_session_probe(struct sbfd_session *session, uint64_t now, uint32_t chance,
			uint8_t out[SBFD_BYTES]);

/* The last probe never left this node, so its silence says nothing. */
void sbfd_session_excuse(struct sbfd_session *session, uint64_t now);

/* Ignores a packet that is no answer to this session. */
void sbfd_session_receive(struct sbfd_session *session, const struct sbfd_packet *packet,
			  uint64_t now);

/* The deadline has passed, and every answer that came before it has been received. */
void sbfd_session_expire(struct sbfd_session *session);
