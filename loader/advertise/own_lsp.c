/* This node's advertisements in IS-IS. */
#include <stdio.h>

#include "advertise/own.h"
#include "base/address.h"
#include "base/hash.h"
#include "model/routing.h"
#include "model/vocabulary.h"

/* What is advertised under one locator. */
struct share {
	__u8 vlsid_bits;
	struct list ends; /* struct advertised_sid */
};

struct lsp_plan {
	struct own_node own;
	struct own_routes *routes;
	struct hash shares; /* by the address of the struct locator */
	struct list link;   /* struct advertised_sid */
};

static struct share *share_of(const struct lsp_plan *plan, const struct locator *locator)
{
	return hash_find(&plan->shares, &locator, sizeof(const struct locator *));
}

/* A locator has one VLSID size for all its SIDs: that of the first to have one. */
static int make_shares(struct lsp_plan *plan)
{
	for (size_t i = 0; i < plan->own.locators.count; i++)
		if (!hash_obtain(&plan->shares, &plan->own.locators.items[i],
				 sizeof(const struct locator *), sizeof(struct share)))
			return fail_memory();
	list_for_each(const struct own_sid, sid, &plan->own.sids) {
		struct share *share = share_of(plan, sid->locator);

		if (share && !share->vlsid_bits)
			share->vlsid_bits = sid->advertised.vlsid_bits;
	}
	return 0;
}

static int check_sid(const struct own_sid *sid, const struct share *share)
{
	if (!share)
		return fail_input("no locator covers it; add one with `locator add PREFIX`");
	/* RFC 9352, 10. */
	if (action_has(sid->action, TRAIT_DECAP_IP) && action_has(sid->action, TRAIT_ADJACENCY))
		return fail_input("IS-IS has %s only on links to other routers",
				  action_word(sid->action));
	if (sid->advertised.vlsid_bits != share->vlsid_bits)
		return fail_input("its locator is advertised as one of %u-bit VLSIDs",
				  share->vlsid_bits);
	return 0;
}

static int place_sid(struct lsp_plan *plan, const struct own_sid *sid)
{
	struct share *share = share_of(plan, sid->locator);
	struct object_text label;

	if (check_sid(sid, share)) {
		snprintf(label.text, sizeof(label.text), "sid %s", ADDR_TEXT(sid->advertised.addr));
		own_routes_leave_out(plan->routes, label.text);
		return 0;
	}
	if (list_append(sid->advertised.on_link ? &plan->link : &share->ends, &sid->advertised,
			sizeof(sid->advertised)))
		return fail_memory();
	return 0;
}

static void write_locators(const struct lsp_plan *plan, struct isis_writer *writer)
{
	for (size_t i = 0; i < plan->own.locators.count; i++) {
		const struct locator *own = as_locator(plan->own.locators.items[i]);
		const struct share *share = share_of(plan, own);
		const struct isis_locator locator = { own->prefix, own->metric, own->algorithm,
						      share->vlsid_bits };

		isis_write_locator(writer, &locator, share->ends.items, share->ends.count);
	}
}

static int write_lsp(struct lsp_plan *plan, struct isis_writer *writer)
{
	const struct own_sid *sids = plan->own.sids.items;
	size_t at = 0;
	int err = 0;

	isis_write_node(writer, &plan->own.node);
	while (!err && at < plan->own.sids.count && !sids[at].advertised.on_link)
		err = place_sid(plan, &sids[at++]);
	write_locators(plan, writer);
	while (!err && at < plan->own.sids.count) {
		for (size_t end = at + own_group_size(&plan->own, at); !err && at < end; at++)
			err = place_sid(plan, &sids[at]);
		isis_write_link(writer, plan->link.items, plan->link.count);
		plan->link.count = 0;
	}
	return err ?: isis_writer_finish(writer);
}

static void plan_free(struct lsp_plan *plan)
{
	for (__u32 i = 0; i < plan->shares.count; i++)
		list_free(&((struct share *)hash_at(&plan->shares, i))->ends);
	hash_free(&plan->shares);
	list_free(&plan->link);
	own_node_free(&plan->own);
}

int own_lsp(struct model *model, struct isis_writer *writer, struct own_routes *routes)
{
	CLEANUP(plan_free) struct lsp_plan plan = { .routes = routes };
	int err = own_node_read(model, &plan.own);

	if (!err && !system_id_is_set(&plan.own.node.system_id))
		return fail_input(
			"IS-IS needs this node's system ID; add `set system-id 0000.0000.0001`");
	return err ?: make_shares(&plan) ?: write_lsp(&plan, writer);
}
