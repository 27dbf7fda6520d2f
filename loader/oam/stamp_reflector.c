/* The stateless STAMP reflector (RFC 8762, 4.3). */
#include <stdlib.h>

#include "base/error.h"
#include "oam/port.h"
#include "oam/wire/stamp.h"
#include "probe.h"
#include "service/service.h"

#define REQUESTS_PER_SECOND 5000

/* The sender sees an answer that cannot be sent as a loss. */
static void answer(void *data, struct datagram *request)
{
	const struct port *port = data;
	const struct stamp_arrival arrival = { request->arrived, request->destination,
					       request->hop_limit };

	if (stamp_reflect(request->payload, request->bytes, &arrival, stamp_clock()))
		transport_reply(port->transport, request, request->payload, request->bytes);
}

static int start(struct loop *loop, void **state)
{
	struct port *port = malloc(sizeof(*port));

	if (!port)
		return fail_memory();
	*port = (struct port){ .loop = loop,
			       .number = STAMP_PORT,
			       .per_second = REQUESTS_PER_SECOND,
			       .received = answer,
			       .data = port };
	*state = port;
	return 0;
}

static int read_plan(struct node *node, struct tables *tables, void **out)
{
	struct transport_plan *plan;
	int err = transport_plan_read(node, tables, &plan);

	if (!err)
		*out = plan;
	return err;
}

static int configure(void *port, void *plan)
{
	return port_use(port, plan);
}

static void discard(void *plan)
{
	transport_plan_free(plan);
}

static void stop(void *port)
{
	port_use(port, NULL);
	free(port);
}

const struct service stamp_reflector_service = {
	.name = "STAMP reflector",
	.start = start,
	.read = read_plan,
	.configure = configure,
	.discard = discard,
	.stop = stop,
};
