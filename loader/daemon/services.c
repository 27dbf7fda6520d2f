#include "daemon/services.h"

#include <stdlib.h>

#include "service/log.h"

static const struct service *const services[] = {
	&sbfd_initiator_service,
	&sbfd_reflector_service,
	&stamp_reflector_service,
	&bgp_service,
};

#define SERVICE_COUNT ARRAY_SIZE(services)

struct plans {
	struct reading {
		void *plan;
		int result;
		struct saved_error error;
	} of[SERVICE_COUNT];
};

static struct running {
	const struct service *service; /* NULL unless it has started */
	struct loop *loop;
	void *state, *plan;
	bool lacks_plan;
	struct timer retry;
	struct log_trouble trouble;
} all_running[SERVICE_COUNT];

int services_read(struct node *node, struct tables *tables, struct plans **out)
{
	struct plans *plans = calloc(1, sizeof(*plans));

	if (!plans)
		return fail_memory();
	for (size_t i = 0; i < SERVICE_COUNT; i++) {
		plans->of[i].result = services[i]->read(node, tables, &plans->of[i].plan);
		plans->of[i].error = error_save();
	}
	*out = plans;
	return 0;
}

static void offer_plan(void *data)
{
	struct running *running = data;
	int err = running->service->configure(running->state, running->plan);

	log_result(&running->trouble, running->service->name, err);
	if (err)
		timer_set(running->loop, &running->retry, loop_now() + SECOND);
	else
		timer_cancel(running->loop, &running->retry);
}

int services_start(struct loop *loop)
{
	for (size_t i = 0; i < SERVICE_COUNT; i++) {
		struct running *running = &all_running[i];
		int err = services[i]->start(loop, &running->state);

		if (err)
			return err;
		running->service = services[i];
		running->loop = loop;
		running->retry = (struct timer){ .expired = offer_plan, .data = running };
	}
	return 0;
}

static void replace_plan(struct running *running, const struct reading *reading)
{
	void *former = running->plan;

	running->lacks_plan = reading->result;
	if (reading->result) {
		error_restore(&reading->error);
		log_result(&running->trouble, running->service->name, reading->result);
		return;
	}
	running->plan = reading->plan;
	offer_plan(running);
	if (former)
		running->service->discard(former);
}

void services_configure(struct plans *plans)
{
	static const struct reading nothing;

	for (size_t i = 0; i < SERVICE_COUNT; i++)
		replace_plan(&all_running[i], plans ? &plans->of[i] : &nothing);
	free(plans);
}

bool services_lack_plans(void)
{
	for (size_t i = 0; i < SERVICE_COUNT; i++)
		if (all_running[i].lacks_plan)
			return true;
	return false;
}

void services_stop(void)
{
	for (size_t i = 0; i < SERVICE_COUNT && all_running[i].service; i++) {
		struct running *running = &all_running[i];

		timer_cancel(running->loop, &running->retry);
		running->service->stop(running->state);
		if (running->plan)
			running->service->discard(running->plan);
	}
}
