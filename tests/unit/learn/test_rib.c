/* Which routes win, and which policies they pick. The changes are applied to a plain model. */
#include <arpa/inet.h>

#include "../support/config_support.h"
#include "learn/rib.h"

#define TARGET_TEXT "65000:10"
#define PE "fd00::7"

static const struct vpn_tag target = { { 0, 2, 0xfd, 0xe8, 0, 0, 0, 10 } };

struct bench {
	struct model *model;
	struct rib *rib;
	struct rib_source *one, *two;
	struct text complaints;
};

static void complain(void *data, const struct rib_source *source, const char *line)
{
	(void)source;
	collect_line(data, line);
}

static void configure(struct bench *bench, const char *lines)
{
	assert_done(read_string(bench->model, lines));
	assert_done(rib_configure(bench->rib, bench->model));
}

static int set_up(void **state)
{
	struct bench *bench = calloc(1, sizeof(*bench));

	bench->model = empty_model();
	assert_done(rib_new(complain, &bench->complaints, &bench->rib));
	assert_done(rib_source_add(bench->rib, NULL, &bench->one));
	assert_done(rib_source_add(bench->rib, NULL, &bench->two));
	rib_source_describe(bench->one, &(struct rib_speaker){ .as = 1, .router_id = 1 });
	rib_source_describe(bench->two, &(struct rib_speaker){ .as = 1, .router_id = 2 });
	configure(bench, "vpn add table main import " TARGET_TEXT);
	*state = bench;
	return 0;
}

static int tear_down(void **state)
{
	struct bench *bench = *state;

	rib_free(bench->rib);
	model_free(bench->model);
	text_free(&bench->complaints);
	free(bench);
	return 0;
}

static struct prefix host(const char *text)
{
	__u8 wire[16];

	assert_int_equal(inet_pton(AF_INET6, text, wire), 1);
	return (struct prefix){ addr_load(wire), 128, FAMILY_IP6 };
}

#define LIST_OF(array, length) ((struct list){ (void *)(array), (length), (length) })

static int hear(struct rib_source *source, struct bgp_route route, struct bgp_attributes attributes)
{
	struct bgp_update update = { .announced = LIST_OF(&route, 1), .attributes = attributes };

	return rib_update(source, &update);
}

/* A default route through @service, whose last byte tells it from the others. */
static int hear_route(struct rib_source *source, __u8 service, __u32 local_pref,
		      const struct bgp_color *colors, size_t count)
{
	struct bgp_route route = { .family = BGP_VPN6, .id = { { service } } };

	route.vpn.service.addr = (struct addr){ 0xfc00ULL << 48, service };
	return hear(source, route,
		    (struct bgp_attributes){ .next_hop = host(PE),
					     .local_pref = local_pref,
					     .route_targets = LIST_OF(&target, 1),
					     .colors = LIST_OF(colors, count) });
}

struct offer {
	__u32 color, distinguisher, preference, lists;
	const char *endpoint, *binding;
	bool weightless;
};

static void hear_policy(struct rib_source *source, struct offer offer)
{
	struct bgp_segment segment = { .sid.addr = host("fc00:a::1").addr };
	struct bgp_segment_list lists[MAX_PATHS];
	struct bgp_route route = { .family = BGP_POLICY6,
				   .policy = { offer.distinguisher, offer.color,
					       host(offer.endpoint ?: PE) } };
	struct bgp_candidate candidate = { .preference = offer.preference,
					   .binding.addr = host(offer.binding ?: "::").addr,
					   .lists = LIST_OF(lists, offer.lists ?: 1) };

	for (size_t i = 0; i < ARRAY_SIZE(lists); i++)
		lists[i] = (struct bgp_segment_list){ .weight = !offer.weightless,
						      .segments = LIST_OF(&segment, 1) };
	memcpy(route.id.bytes, &route.policy, 2 * sizeof(__u32) + sizeof(struct addr));
	assert_done(hear(source, route, (struct bgp_attributes){ .candidate = candidate }));
}

/* Equality compares every byte, and `run` holds what it learns against the stored lines. */
static void assert_survives_storage(const struct object *object)
{
	AUTO_TEXT struct text line = { 0 };
	AUTO_FREE struct object *stored = NULL;

	assert_done(config_format(object, &line));
	assert_done(config_parse_line(text_string(&line), &stored));
	assert_true(object_equal(object, stored));
}

static int follow(void *model, const struct change *change)
{
	if (change->after)
		assert_survives_storage(change->after);
	return change->after ? model_learn(model, change->after)
			     : model_unlearn(model, change->before);
}

static struct object_list settle(struct bench *bench, enum kind kind)
{
	struct object_list list = { 0 };

	assert_done(rib_changes(bench->rib, follow, bench->model));
	assert_done(model_list(bench->model, kind, &list));
	return list;
}

/* A @service of 0 stands for no route. */
static void assert_route(struct bench *bench, __u8 service, const char *policy)
{
	CLEANUP(object_list_free) struct object_list routes = settle(bench, KIND_ROUTE);

	assert_int_equal(routes.count, service != 0);
	if (service) {
		assert_int_equal(as_route(routes.items[0])->service.lo, service);
		assert_string_equal(as_route(routes.items[0])->policy, policy);
	}
}

static void the_best_fresh_route_wins(void **state)
{
	struct bench *bench = *state;

	assert_done(hear_route(bench->two, 2, 100, NULL, 0));
	assert_done(hear_route(bench->one, 1, 100, NULL, 0));
	assert_route(bench, 1, "");
	assert_done(hear_route(bench->two, 3, 200, NULL, 0));
	assert_route(bench, 3, "");
	rib_mark_stale(bench->two, 50);
	assert_route(bench, 1, "");
	rib_source_remove(bench->one);
	assert_route(bench, 3, "");
	rib_sweep(bench->two, BGP_FAMILY_BIT(BGP_VPN6), 0);
	assert_route(bench, 0, NULL);
}

static void a_prefix_that_is_advertised_here_is_not_imported(void **state)
{
	struct bench *bench = *state;

	assert_done(hear_route(bench->one, 1, 100, NULL, 0));
	configure(bench, "vpn replace table main import " TARGET_TEXT
			 " export 1:1 rd 1:1 service fc00::9 prefixes ::/0");
	assert_route(bench, 0, NULL);
	configure(bench, "vpn replace table main import " TARGET_TEXT);
	assert_route(bench, 1, "");
}

static void a_second_loss_does_not_prolong_the_first(void **state)
{
	struct bench *bench = *state;

	assert_done(hear_route(bench->one, 1, 200, NULL, 0));
	rib_mark_stale(bench->one, 50);
	assert_done(hear_route(bench->one, 2, 100, NULL, 0));
	rib_mark_stale(bench->one, 80);
	assert_int_equal(rib_sweep(bench->one, BGP_FAMILY_BIT(BGP_VPN4), 49), 50);
	assert_route(bench, 1, "");
	assert_int_equal(rib_sweep(bench->one, 0, 50), 80);
	assert_route(bench, 2, "");
	assert_int_equal(rib_source_counts(bench->one).stale, 1);
}

/* RFC 9256, 8.4.1 and 8.8.1. */
static void colours_pick_policies(void **state)
{
	struct bgp_color colors[] = { { 5, 0 }, { 9, 0 }, { 1, 0 }, { 2, 0 }, { 7, 0 } };
	struct bench *bench = *state;

	hear_policy(bench->one, (struct offer){ .color = 5 });
	hear_policy(bench->one, (struct offer){ .color = 7, .endpoint = "::" });
	hear_policy(bench->one, (struct offer){ .color = 9, .endpoint = "fd00::8" });
	assert_done(hear_route(bench->one, 1, 100, colors, ARRAY_SIZE(colors)));
	assert_route(bench, 1, "bgp-5-" PE);
	colors[1].color_only = colors[4].color_only = 1;
	assert_done(hear_route(bench->one, 1, 100, colors, ARRAY_SIZE(colors)));
	assert_route(bench, 1, "bgp-7-::");
	colors[1].color_only = 2;
	assert_done(hear_route(bench->one, 1, 100, colors, ARRAY_SIZE(colors)));
	assert_route(bench, 1, "bgp-9-fd00::8");
	hear_policy(bench->two, (struct offer){ .color = 9 });
	assert_route(bench, 1, "bgp-9-" PE);

	configure(bench, "policy add inserted segs fc00::1 color 9 mode inline");
	assert_route(bench, 1, "bgp-9-" PE);
	configure(bench, "policy add anywhere segs fc00::1 color 9");
	assert_route(bench, 1, "anywhere");
	configure(bench, "policy add exact segs fc00::1 color 9 endpoint " PE);
	assert_route(bench, 1, "exact");
}

static void assert_binding(struct bench *bench, const char *sid, const char *policy)
{
	CLEANUP(object_list_free) struct object_list sids = settle(bench, KIND_SID);

	assert_int_equal(sids.count, 1);
	assert_true(addr_equal(as_sid(sids.items[0])->addr, host(sid).addr));
	assert_string_equal(as_sid(sids.items[0])->name, policy);
}

static void the_best_candidates_fill_a_policy_and_bind_it(void **state)
{
	struct bench *bench = *state;
	struct policy policy;

	hear_policy(bench->one, (struct offer){ 1, 1, 100, 10, .binding = "fc00::b1" });
	assert_binding(bench, "fc00::b1", "bgp-1-" PE);
	hear_policy(bench->two, (struct offer){ 1, 2, 200, 10, .binding = "fc00::b2" });
	assert_binding(bench, "fc00::b2", "bgp-1-" PE);
	assert_done(model_policy(bench->model, "bgp-1-" PE, &policy));
	assert_int_equal(policy.count, MAX_PATHS);
	assert_int_equal(policy.paths[9]->distinguisher, 2);
	assert_int_equal(policy.paths[10]->distinguisher, 1);

	/* RFC 9256, 6.2: a binding SID that is taken is not available. */
	hear_policy(bench->one, (struct offer){ .color = 2, .binding = "fc00::b2" });
	assert_binding(bench, "fc00::b2", "bgp-1-" PE);

	/* RFC 9256, 5.1. */
	hear_policy(bench->one, (struct offer){ .color = 2, .weightless = true });
	assert_binding(bench, "fc00::b2", "bgp-1-" PE);
	assert_done(model_policy(bench->model, "bgp-2-" PE, &policy));
	assert_int_equal(policy.count, 0);
	assert_string_equal(text_string(&bench->complaints),
			    "policy bgp-2-" PE
			    " path 0.1 is left out: a path's weight is at least 1\n");
}

static void a_source_has_a_limit(void **state)
{
	struct bench *bench = *state;

	rib_source_describe(bench->one, &(struct rib_speaker){ .limit = 2 });
	for (__u8 i = 0; i < 4; i++)
		assert_done(hear_route(bench->one, 1 + i % 2, 100, NULL, 0));
	assert_refused(hear_route(bench->one, 3, 100, NULL, 0), "limit of 2 routes");
	assert_int_equal(rib_source_counts(bench->one).routes, 2);
}

#define ON_BENCH(test) cmocka_unit_test_setup_teardown(test, set_up, tear_down)

int main(void)
{
	const struct CMUnitTest tests[] = {
		ON_BENCH(the_best_fresh_route_wins),
		ON_BENCH(a_prefix_that_is_advertised_here_is_not_imported),
		ON_BENCH(a_second_loss_does_not_prolong_the_first),
		ON_BENCH(colours_pick_policies),
		ON_BENCH(the_best_candidates_fill_a_policy_and_bind_it),
		ON_BENCH(a_source_has_a_limit),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
