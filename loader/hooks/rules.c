#include "hooks/rules.h"

#include <linux/fib_rules.h>
#include <linux/rtnetlink.h>

#include "hooks/filters.h"
#include "hooks/programs.h"
#include "system/routing.h"

#define PRIORITY_LOOKUP 6
#define PRIORITY_UNREACHABLE 7
#define PRIORITY_PROBE 0xffffffffU
#define PROBE_TABLE 0x67737276 /* "gsrv" */

/* Routes need no rule, and any rule makes all of the kernel's forwarding slower. */
static const struct dead_end probe_route4 = {
	.family = FAMILY_IP4, .table = RT_TABLE_DEFAULT, .tos = PROBE_TOS, .owner = RULE_OWNER
};
static const struct dead_end probe_route6 = {
	.family = FAMILY_IP6, .table = RT_TABLE_MAIN, .source = PROBE_SOURCE6, .owner = RULE_OWNER
};

/* These two stand in for it on a kernel without CONFIG_IPV6_SUBTREES. */
static const struct dead_end ruled_route6 = { .family = FAMILY_IP6,
					      .table = PROBE_TABLE,
					      .owner = RULE_OWNER };
static const struct rule probe_rule6 = {
	.family = FAMILY_IP6,
	.source = PROBE_SOURCE6,
	.priority = PRIORITY_PROBE,
	.action = FR_ACT_TO_TBL,
	.table = PROBE_TABLE,
	.owner = RULE_OWNER,
};

static struct rule table_rule(enum family family, __u32 table, bool lookup)
{
	return (struct rule){
		.family = family,
		.priority = lookup ? PRIORITY_LOOKUP : PRIORITY_UNREACHABLE,
		.action = lookup ? FR_ACT_TO_TBL : FR_ACT_UNREACHABLE,
		.table = lookup ? table : 0,
		.ip_protocol = TABLE_RULE_PROTOCOL(table),
		.sport = TABLE_RULE_SPORT(table),
		.dport = TABLE_RULE_DPORT(table),
		.from_loopback = true,
		.owner = RULE_OWNER,
	};
}

/* These fields tell our rules apart. */
static int compare_rules(const void *left, const void *right)
{
	const struct rule *a = left, *b = right;
	int err;

	if (a->priority != b->priority)
		return a->priority < b->priority ? -1 : 1;
	if (a->family != b->family)
		return a->family < b->family ? -1 : 1;
	err = (a->ip_protocol - b->ip_protocol);
	err = err ?: (a->sport - b->sport);
	return err ?: (a->dport - b->dport);
}

static void sort_rules(struct list *rules)
{
	if (rules->count)
		qsort(rules->items, rules->count, sizeof(struct rule), compare_rules);
}

static bool contains(const struct list *rules, const struct rule *rule)
{
	return rules->count &&
	       bsearch(rule, rules->items, rules->count, sizeof(*rule), compare_rules);
}

static bool is_ours(const struct rule *rule)
{
	return rule->owner == RULE_OWNER &&
	       (rule->priority == PRIORITY_LOOKUP || rule->priority == PRIORITY_UNREACHABLE ||
		rule->priority == PRIORITY_PROBE);
}

static int list_ours(struct list *out)
{
	int err = routing_list_rules(out);
	size_t kept = 0;

	if (err)
		return fail_system(err, "cannot list the routing rules");
	list_for_each(const struct rule, rule, out)
		if (is_ours(rule))
			((struct rule *)out->items)[kept++] = *rule;
	out->count = kept;
	sort_rules(out);
	return 0;
}

/* Calls @change for each of @rules that is not in @others. */
static int change_missing(const struct list *rules, const struct list *others,
			  int (*change)(const struct rule *rule))
{
	list_for_each(const struct rule, rule, rules) {
		int err = contains(others, rule) ? 0 : change(rule);

		if (err == -EAFNOSUPPORT || err == -EOPNOTSUPP)
			return fail_system(
				0,
				"this kernel has no IPv%d routing rules; it needs IPv6, CONFIG_IP_MULTIPLE_TABLES and CONFIG_IPV6_MULTIPLE_TABLES",
				rule->family == FAMILY_IP4 ? 4 : 6);
		if (err)
			return fail_privileged(err, "change the routing rules");
	}
	return 0;
}

static int make_equal(const struct list *wanted)
{
	AUTO_LIST struct list present = { 0 };
	int err = list_ours(&present) ?: change_missing(wanted, &present, routing_add_rule);

	return err ?: change_missing(&present, wanted, routing_delete_rule);
}

static int append_family(struct list *rules, enum family family, const __u32 *tables, size_t count)
{
	int err = 0;

	for (size_t i = 0; !err && i < 2 * count; i++) {
		struct rule rule = table_rule(family, tables[i / 2], i % 2);

		err = list_append(rules, &rule, sizeof(rule));
	}
	return err ? fail_system(err, "cannot plan the routing rules") : 0;
}

/* Sets *@ruled where the IPv6 route needs probe_rule6. */
static int set_probe_routes(bool present, bool *ruled)
{
	int err = routing_set_dead_end(&probe_route6, present);

	*ruled = err == -EINVAL;
	if (*ruled || (!err && !present))
		err = routing_set_dead_end(&ruled_route6, present);
	err = err ?: routing_set_dead_end(&probe_route4, present);
	return err ? fail_privileged(err, "change the routing tables") : 0;
}

static int probe_kernel(struct node *node, __u32 *features)
{
	__u8 frame[64] = { 0 };
	LIBBPF_OPTS(bpf_test_run_opts, run, .data_in = frame, .data_size_in = sizeof(frame));
	int err = bpf_prog_test_run_opts(node_program(node, PROGRAM_ANCHOR), &run);

	if (err)
		return fail_privileged(err, "probe the kernel's features");
	*features = run.retval;
	return 0;
}

/* Lists a pair of rules for each of @tables if this kernel needs them. */
static int plan(struct node *node, const __u32 *tables, size_t count, struct list *wanted)
{
	__u32 features = 0;
	int err = probe_kernel(node, &features);

	if (features & KERNEL_FIB_TABLE_ID)
		count = 0;
	err = err ?: append_family(wanted, FAMILY_IP6, tables, count);
	err = err ?: append_family(wanted, FAMILY_IP4, tables, count);
	sort_rules(wanted);
	return err;
}

int rules_add(struct node *node, const __u32 *tables, size_t count)
{
	AUTO_LIST struct list wanted = { 0 };
	AUTO_LIST struct list present = { 0 };
	int err;

	if (!count)
		return 0;
	err = plan(node, tables, count, &wanted) ?: list_ours(&present);
	return err ?: change_missing(&wanted, &present, routing_add_rule);
}

int rules_sync(struct node *node, const __u32 *tables, size_t count)
{
	AUTO_LIST struct list wanted = { 0 };
	bool ruled;
	int err = set_probe_routes(true, &ruled);

	if (!err && ruled && list_append(&wanted, &probe_rule6, sizeof(probe_rule6)))
		err = fail_memory();
	return err ?: plan(node, tables, count, &wanted) ?: make_equal(&wanted);
}

int rules_remove(void)
{
	bool ruled;

	return make_equal(&(struct list){ 0 }) ?: set_probe_routes(false, &ruled);
}

int rules_have_probes(bool *out)
{
	AUTO_LIST struct list present = { 0 };
	bool route4 = false, route6 = false;
	int err = list_ours(&present);

	if (err)
		return err;
	/* The kernel removes the IPv6 route when the loopback device goes down. */
	err = routing_has_dead_end(&probe_route4, &route4);
	if (!err)
		err = routing_has_dead_end(
			contains(&present, &probe_rule6) ? &ruled_route6 : &probe_route6, &route6);
	if (err)
		return fail_system(err, "cannot list the routes");
	*out = route4 && route6;
	return 0;
}
