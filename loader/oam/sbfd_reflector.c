/* The S-BFD reflector (RFC 7880, 7.2). It listens only while `sbfd-discriminator` is set. */
#include "base/cleanup.h"
#include "model/model.h"
#include "oam/transport.h"
#include "oam/wire/sbfd.h"
#include "service/log.h"
#include "service/service.h"

#define REQUESTS_PER_SECOND 30000

struct reflector_plan {
	__u32 discriminator;
	struct transport_plan *transport; /* NULL where there is no discriminator */
};

static __u32 discriminator;

/* A failure to send is ignored: the initiator sees it as a loss. */
static void answer(struct transport *transport, struct datagram *request)
{
	__u8 reply[SBFD_BYTES];

	if (sbfd_reflect(request->payload, request->bytes, discriminator, reply))
		transport_reply(transport, request, reply, sizeof(reply));
}

static struct transport reflector = {
	.reflector_port = SBFD_PORT,
	.per_second = REQUESTS_PER_SECOND,
	.received = answer,
};

static void discard(void *data)
{
	struct reflector_plan *plan = data;

	transport_plan_free(plan->transport);
	free(plan);
}

static int read_plan(struct node *node, struct tables *tables, void **out)
{
	struct reflector_plan *plan = calloc(1, sizeof(*plan));
	struct node_settings settings;
	int err;

	if (!plan)
		return fail_memory();
	err = model_settings(tables_model(tables), &settings);
	if (!err && settings.sbfd_discriminator) {
		plan->discriminator = settings.sbfd_discriminator;
		err = transport_plan_read(node, tables, &plan->transport);
	}
	if (err)
		discard(plan);
	else
		*out = plan;
	return err;
}

static int configure(void *data)
{
	static const struct reflector_plan none;
	const struct reflector_plan *plan = data ?: &none;
	int err = transport_use(&reflector, plan->transport);

	if (err || plan->discriminator == discriminator)
		return err;
	discriminator = plan->discriminator;
	if (plan->discriminator)
		log_line("S-BFD reflector: answering to discriminator %u", plan->discriminator);
	else
		log_line("S-BFD reflector: off");
	return 0;
}

static void stop(void)
{
	transport_use(&reflector, NULL);
}

const struct service sbfd_reflector_service = {
	.name = "S-BFD reflector",
	.read = read_plan,
	.configure = configure,
	.discard = discard,
	.stop = stop,
};
