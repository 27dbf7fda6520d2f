#include "bgp/plan.h"

bool bgp_identity_equal(const struct bgp_identity *a, const struct bgp_identity *b)
{
	return a->as == b->as && a->router_id == b->router_id &&
	       a->codes.c_flag == b->codes.c_flag && a->codes.c_flag_node == b->codes.c_flag_node &&
	       a->codes.c_flag_end == b->codes.c_flag_end &&
	       a->codes.sid_encoding_type == b->codes.sid_encoding_type &&
	       a->codes.vlsid_type == b->codes.vlsid_type;
}

static int read_settings(struct tables *tables, struct bgp_plan *plan)
{
	struct node_settings settings;
	int err = model_settings(tables_model(tables), &settings);

	if (err)
		return err;
	plan->identity = (struct bgp_identity){ .as = settings.as,
						.router_id = addr_to_ipv4(settings.router_id),
						.codes = code_points_of(&settings) };
	plan->stale_time = settings.stale_time ?: STALE_TIME_DEFAULT;
	plan->source = tables_settings(tables)->source;
	return 0;
}

static int read_neighbors(struct model *model, struct list *neighbors)
{
	CLEANUP(object_list_free) struct object_list list = { 0 };
	int err = model_list(model, KIND_NEIGHBOR, &list);

	for (size_t i = 0; !err && i < list.count; i++)
		if (list_append(neighbors, list.items[i], sizeof(struct neighbor)))
			err = fail_memory();
	return err;
}

static int read_own_routes(struct model *model, struct bgp_plan *plan)
{
	__u32 families = 0;
	int err = 0;

	list_for_each(const struct neighbor, neighbor, &plan->neighbors)
		families |= neighbor->families;
	if (families & NEIGHBOR_L3VPN)
		err = own_vpn_routes(model, &plan->own);
	if (!err && (families & NEIGHBOR_BGP_LS))
		err = own_link_state(model, &plan->own);
	return err;
}

int bgp_plan_read(struct node *node __attribute__((unused)), struct tables *tables, void **out)
{
	struct bgp_plan *plan = calloc(1, sizeof(*plan));
	int err;

	if (!plan)
		return fail_memory();
	err = read_settings(tables, plan) ?: read_neighbors(tables_model(tables), &plan->neighbors);
	if (!err && bgp_plan_has_identity(plan))
		err = read_own_routes(tables_model(tables), plan);
	if (err)
		bgp_plan_free(plan);
	else
		*out = plan;
	return err;
}

void bgp_plan_free(void *data)
{
	struct bgp_plan *plan = data;

	list_free(&plan->neighbors);
	own_routes_free(&plan->own);
	free(plan);
}
