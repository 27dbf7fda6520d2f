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
	const struct service *service;
	void *plan;
	bool lacks_plan;
	struct event retry;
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

static void offer_plan(struct running *running)
{
	int err = running->service->configure(running->plan);

	log_result(&running->trouble, running->service->name, err);
	if (err)
		timer_after(&running->retry, SECOND);
	else
		evtimer_del(&running->retry);
}

static void retry_due(EVENT_ARGS, void *running)
{
	offer_plan(running);
}

void services_start(void)
{
	for (size_t i = 0; i < SERVICE_COUNT; i++) {
		all_running[i].service = services[i];
		evtimer_assign(&all_running[i].retry, loop, retry_due, &all_running[i]);
		if (services[i]->start)
			services[i]->start();
	}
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
	for (size_t i = 0; i < SERVICE_COUNT; i++) {
		struct running *running = &all_running[i];

		evtimer_del(&running->retry);
		running->service->stop();
		if (running->plan)
			running->service->discard(running->plan);
	}
}
