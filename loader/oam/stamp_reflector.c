/* The stateless STAMP reflector (RFC 8762, 4.3). */
#include "oam/transport.h"
#include "oam/wire/stamp.h"
#include "probe.h"
#include "service/service.h"

#define REQUESTS_PER_SECOND 5000

/* A failure to send is ignored: the sender sees it as a loss. */
static void answer(struct transport *transport, struct datagram *request)
{
	const struct stamp_arrival arrival = { request->arrived, request->destination,
					       request->hop_limit };

	if (stamp_reflect(request->payload, request->bytes, &arrival, stamp_clock()))
		transport_reply(transport, request, request->payload, request->bytes);
}

static struct transport reflector = {
	.reflector_port = STAMP_PORT,
	.per_second = REQUESTS_PER_SECOND,
	.received = answer,
};

static int read_plan(struct node *node, struct tables *tables, void **out)
{
	struct transport_plan *plan;
	int err = transport_plan_read(node, tables, &plan);

	if (!err)
		*out = plan;
	return err;
}

static int configure(void *plan)
{
	return transport_use(&reflector, plan);
}

static void discard(void *plan)
{
	transport_plan_free(plan);
}

static void stop(void)
{
	transport_use(&reflector, NULL);
}

const struct service stamp_reflector_service = {
	.name = "STAMP reflector",
	.read = read_plan,
	.configure = configure,
	.discard = discard,
	.stop = stop,
};
