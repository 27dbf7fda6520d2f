#include "oam/transport_plan.h"

#include "base/error.h"
#include "model/model.h"
#include "system/addresses.h"
#include "system/link.h"

/* Answers must reach this node, and `source` need not be one of its addresses. */
static int choose_source(const struct tables *tables, struct addr *out)
{
	struct addr configured = tables_settings(tables)->source;
	AUTO_LIST struct list addresses = { 0 };
	int err = addresses_list(&addresses);

	if (err)
		return err;
	*out = addresses_choose(&addresses, FAMILY_IP6, LOOPBACK_IFINDEX, true);
	list_for_each(const struct node_address, address, &addresses)
		if (address->family == FAMILY_IP6 && addr_equal(address->addr, configured))
			*out = configured;
	return 0;
}

static int add_device(struct model *model, const struct link *link, struct list *devices)
{
	struct device like = { .object.kind = KIND_DEVICE };
	struct transport_device device = { .ifindex = link->ifindex };
	const struct object *found;
	int err;

	memcpy(like.name, link->name, sizeof(like.name));
	err = model_get(model, &like.object, &found);
	if (err || !found)
		return err;
	device.core = !as_device(found)->edge && !as_device(found)->table;
	return list_append(devices, &device, sizeof(device)) ? fail_memory() : 0;
}

static int core_first(const void *a, const void *b)
{
	return ((const struct transport_device *)b)->core -
	       ((const struct transport_device *)a)->core;
}

static int read_devices(struct model *model, struct list *devices)
{
	AUTO_LIST struct list links = { 0 };
	int err = link_list(&links);

	list_for_each(const struct link, link, &links)
		err = err ?: add_device(model, link, devices);
	if (devices->count)
		qsort(devices->items, devices->count, sizeof(struct transport_device), core_first);
	return err;
}

int transport_plan_read(struct node *node, struct tables *tables, struct transport_plan **out)
{
	struct transport_plan *plan = calloc(1, sizeof(*plan));
	int err;

	if (!plan)
		return fail_memory();
	err = choose_source(tables, &plan->source);
	err = err ?: read_devices(tables_model(tables), &plan->devices);
	err = err ?: reverse_paths_read(node, tables, &plan->reverse);
	if (err)
		transport_plan_free(plan);
	else
		*out = plan;
	return err;
}

void transport_plan_free(struct transport_plan *plan)
{
	if (!plan)
		return;
	reverse_paths_free(plan->reverse);
	list_free(&plan->devices);
	free(plan);
}

const struct transport_device *transport_plan_device(const struct transport_plan *plan,
						     __u32 ifindex)
{
	list_for_each(const struct transport_device, device, &plan->devices)
		if (device->ifindex == ifindex)
			return device;
	return NULL;
}

int transport_encode(struct tables *tables, const struct path *path, struct addr endpoint,
		     struct probe_route *out)
{
	struct model *model = tables_model(tables);
	const struct sid_directory directory = model_directory(model);
	int err = probe_encode(path, endpoint, tables_settings(tables)->psid_flag, &directory, out);

	return model_directory_status(model) ?: err;
}

int transport_route(struct tables *tables, const struct path *path, struct probe_route *out)
{
	struct policy policy;
	int err = model_policy(tables_model(tables), path->policy, &policy);

	if (err)
		return err;
	if (addr_is_zero(policy.traits.endpoint))
		return fail_input("policy %s needs an endpoint, an address of the far node",
				  path->policy);
	err = transport_encode(tables, path, policy.traits.endpoint, out);
	if (err)
		error_prefix("policy %s: path %s: ", path->policy, path->id);
	return err;
}
