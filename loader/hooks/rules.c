#include "hooks/rules.h"

#include <linux/fib_rules.h>
#include <linux/rtnetlink.h>

#include "hooks/filters.h"
#include "hooks/programs.h"
#include "system/routing.h"

/* Network managers remove the rules that they do not know, but spare the kernel's own. */
#define RULE_OWNER RTPROT_KERNEL

/* What map layout 1 marked its routes and rules with. */
#define OLD_OWNER 166

static const struct dead_end old_routes[] = {
	{ .family = FAMILY_IP4, .table = RT_TABLE_DEFAULT, .tos = 0x1c, .owner = OLD_OWNER },
	{ .family = FAMILY_IP6,
	  .table = RT_TABLE_MAIN,
	  .source = { 0x0100000000000000ULL, 6 },
	  .owner = OLD_OWNER },
	{ .family = FAMILY_IP6, .table = 0x67737276, .owner = OLD_OWNER },
};

static struct rule canary_rule(enum family family)
{
	return (struct rule){
		.family = family,
		.priority = RULE_PRIORITY_CANARY,
		.action = FR_ACT_PROHIBIT,
		.ip_protocol = TABLE_RULE_PROTOCOL(0),
		.sport = CANARY_RULE_PORT,
		.dport = CANARY_RULE_PORT,
		.from_loopback = true,
		.owner = RULE_OWNER,
	};
}

static struct rule table_rule(enum family family, __u32 table, bool lookup)
{
	return (struct rule){
		.family = family,
		.priority = lookup ? RULE_PRIORITY_LOOKUP : RULE_PRIORITY_UNREACHABLE,
		.action = lookup ? FR_ACT_TO_TBL : FR_ACT_UNREACHABLE,
		.table = lookup ? table : 0,
		.ip_protocol = TABLE_RULE_PROTOCOL(table),
		.sport = TABLE_RULE_SPORT(table),
		.dport = TABLE_RULE_DPORT(table),
		.from_loopback = true,
		.owner = RULE_OWNER,
	};
}

/* These fields tell our rules apart. They are added in this order, so the canary comes last. */
static int compare_rules(const void *left, const void *right)
{
	const struct rule *a = left, *b = right;
	int err;

	if (a->priority != b->priority)
		return a->priority > b->priority ? -1 : 1;
	if (a->owner != b->owner)
		return a->owner - b->owner;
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
	if (rule->owner == OLD_OWNER && rule->table == old_routes[2].table)
		return true;
	return (rule->owner == RULE_OWNER || rule->owner == OLD_OWNER) &&
	       rule_is_for_tables(rule->priority, rule->ip_protocol);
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
	const struct rule canary = canary_rule(family);
	int err = count ? list_append(rules, &canary, sizeof(canary)) : 0;

	for (size_t i = 0; !err && i < 2 * count; i++) {
		struct rule rule = table_rule(family, tables[i / 2], i % 2);

		err = list_append(rules, &rule, sizeof(rule));
	}
	return err ? fail_system(err, "cannot plan the routing rules") : 0;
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

	return plan(node, tables, count, &wanted) ?: make_equal(&wanted);
}

int rules_are_whole(struct node *node, const __u32 *tables, size_t count, bool *out)
{
	AUTO_LIST struct list wanted = { 0 };
	AUTO_LIST struct list present = { 0 };
	int err = plan(node, tables, count, &wanted) ?: list_ours(&present);

	if (err)
		return err;
	*out = true;
	list_for_each(const struct rule, rule, &wanted)
		*out &= contains(&present, rule);
	return 0;
}

int rules_remove_old_routes(void)
{
	for (size_t i = 0; i < ARRAY_SIZE(old_routes); i++) {
		int err = routing_delete_dead_end(&old_routes[i]);

		if (err)
			return fail_privileged(err, "change the routing tables");
	}
	return 0;
}

int rules_remove(void)
{
	return make_equal(&(struct list){ 0 }) ?: rules_remove_old_routes();
}
