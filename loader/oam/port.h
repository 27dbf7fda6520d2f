/* A transport that the loop reads. */
#pragma once

#include "oam/transport.h"
#include "service/loop.h"

/* Its owner sets the first four members. */
struct port {
	__u16 number;	  /* a reflector's, or 0 for a sender */
	__u32 per_second; /* a reflector's rate limit */
	void (*received)(void *data, struct datagram *datagram);
	void *data;
	struct transport *transport; /* NULL while it is closed */
	struct event readable;
};

/* Opens the port if need be, or with @plan NULL closes it. @plan must last until the next call. */
int port_use(struct port *port, const struct transport_plan *plan);

/* Receives all that is waiting now, without waiting for the loop's next turn. */
void port_drain(struct port *port);
