#include "oam/port.h"

#define DATAGRAMS_PER_TURN 64
/* More than a socket's buffer holds. It only keeps a flood from holding the loop for ever. */
#define DATAGRAMS_PER_DRAIN 32768

static void receive(struct port *port, int most)
{
	struct datagram datagram;

	for (int i = 0; i < most; i++) {
		enum reception reception = transport_receive(port->transport, &datagram);

		if (reception == RECEIVED_NOTHING)
			return;
		if (reception == RECEIVED_DATAGRAM)
			port->received(port->data, &datagram);
	}
}

static void take_turn(EVENT_ARGS, void *port)
{
	receive(port, DATAGRAMS_PER_TURN);
}

void port_drain(struct port *port)
{
	if (port->transport)
		receive(port, DATAGRAMS_PER_DRAIN);
}

static int open_port(struct port *port)
{
	struct transport *transport;
	int err = transport_open(port->number, port->per_second, &transport);

	if (err)
		return err;
	err = loop_watch(&port->readable, transport_descriptor(transport), EV_READ, take_turn,
			 port);
	if (err)
		transport_close(transport);
	else
		port->transport = transport;
	return err;
}

int port_use(struct port *port, const struct transport_plan *plan)
{
	int err = plan && !port->transport ? open_port(port) : 0;

	if (!port->transport)
		return err;
	transport_use(port->transport, plan);
	if (!plan) {
		event_del(&port->readable);
		transport_close(port->transport);
		port->transport = NULL;
	}
	return 0;
}
