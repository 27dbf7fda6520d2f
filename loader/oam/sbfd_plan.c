#include "oam/sbfd_plan.h"

#include <stdio.h>

#include "base/cleanup.h"
#include "service/loop.h"

struct reader {
	struct tables *tables;
	struct sbfd_plan *plan;
};

static int add_target(void *data, const struct object *object)
{
	const struct reader *reader = data;
	const struct path *path = as_path(object);
	struct sbfd_target *added, target = {
		.counter = object->counter,
		.settings = { .reflector = path->sbfd.discriminator,
			      .multiplier = path->sbfd.multiplier,
			      .interval = path->sbfd.interval * MILLISECOND,
			      .holddown = path->sbfd.holddown * MILLISECOND },
	};
	int err;

	if (!path->sbfd.discriminator)
		return 0;
	err = transport_route(reader->tables, path, &target.route);
	if (err && !is_bad_input(err))
		return err;
	if (err) {
		if (!reader->plan->left_out++)
			text_printf(&reader->plan->why, "%s: %s", OBJECT_LABEL(object),
				    error_text());
		return 0;
	}
	snprintf(target.name.policy, sizeof(target.name.policy), "%s", path->policy);
	snprintf(target.name.id, sizeof(target.name.id), "%s", path->id);
	added = hash_obtain(&reader->plan->targets, &target.name, sizeof(target.name),
			    sizeof(target));
	if (!added)
		return fail_memory();
	*added = target;
	return 0;
}

int sbfd_plan_read(struct node *node, struct tables *tables, void **out)
{
	struct sbfd_plan *plan = calloc(1, sizeof(*plan));
	struct reader reader = { tables, plan };
	int err;

	if (!plan)
		return fail_memory();
	err = model_visit(tables_model(tables), KIND_PATH, add_target, &reader);
	if (!err && plan->targets.count)
		err = transport_plan_read(node, tables, &plan->transport);
	if (!err && plan->targets.count)
		err = liveness_open(node, &plan->liveness);
	if (err)
		sbfd_plan_free(plan);
	else
		*out = plan;
	return err;
}

void sbfd_plan_free(void *data)
{
	struct sbfd_plan *plan = data;

	hash_free(&plan->targets);
	text_free(&plan->why);
	transport_plan_free(plan->transport);
	liveness_close(plan->liveness);
	free(plan);
}
