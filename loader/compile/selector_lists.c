#include "compile/selector_lists.h"

#include "base/error.h"
#include "model/selectors.h"

/* The list of one prefix while it changes. */
struct open_list {
	struct list rules; /* struct selector_rule, in no order */
	struct prefix prefix;
	__u32 table;
	__u32 line; /* of the last route that was added */
};

static size_t list_bytes(size_t count)
{
	return offsetof(struct selector_list, rules) + count * sizeof(struct selector_rule);
}

static struct lpm_key key_of(const struct bank *bank, const struct prefix *prefix, __u32 table)
{
	return lpm_key(bank->number, selector_space(prefix->family), table, prefix->addr,
		       prefix->length);
}

static int take_stored(struct bank *bank, struct open_list *list)
{
	const struct selector_list *stored;
	struct route_value value;
	int err = trie_get(&bank->tries[TRIE_ROUTES], key_of(bank, &list->prefix, list->table),
			   &value);

	if (err || !value.ref || value.length != list->prefix.length)
		return err;
	stored = arena_at(&bank->arena, value.ref);
	if (!stored)
		return -EIO;
	bank->meta.garbage += list_bytes(stored->count);
	for (__u32 i = 0; i < stored->count; i++) {
		if (list_append(&list->rules, &stored->rules[i], sizeof(stored->rules[i])))
			return fail_memory();
	}
	return 0;
}

static int open_list(struct draft *draft, const struct route *route, struct open_list **out)
{
	struct lpm_key key = key_of(&draft->bank, &route->prefix, route->table);
	struct open_list *list = hash_find(&draft->selector_lists, &key, sizeof(key));
	int err = 0;

	if (!list) {
		list = hash_obtain(&draft->selector_lists, &key, sizeof(key), sizeof(*list));
		if (!list)
			return fail_memory();
		*list = (struct open_list){ .prefix = route->prefix, .table = route->table };
		err = take_stored(&draft->bank, list);
	}
	if (!err)
		*out = list;
	return err;
}

int selector_lists_add(struct draft *draft, const struct route *route, arena_ref tunnel)
{
	const struct selector_rule rule = {
		.selectors = route->selectors,
		.from_mask =
			addr_prefix((struct addr){ ~0ULL, ~0ULL }, route->selectors.from_length),
		.tunnel = tunnel,
	};
	struct open_list *list = NULL;
	int err = open_list(draft, route, &list);

	if (err)
		return err;
	list->line = route->object.line;
	draft->bank.settings.features |= FEATURE_SELECTORS;
	return list_append(&list->rules, &rule, sizeof(rule)) ? fail_memory() : 0;
}

int selector_lists_remove(struct draft *draft, const struct route *route)
{
	struct selector_rule *rules;
	struct open_list *list = NULL;
	int err = open_list(draft, route, &list);

	if (err)
		return err;
	rules = list->rules.items;
	for (size_t i = 0; i < list->rules.count; i++) {
		if (!selectors_compare(&rules[i].selectors, &route->selectors)) {
			rules[i] = rules[--list->rules.count];
			break;
		}
	}
	return 0;
}

static int compare_rules(const void *left, const void *right)
{
	const struct selector_rule *a = left, *b = right;

	return selectors_compare(&a->selectors, &b->selectors);
}

static int write_list(struct bank *bank, const struct open_list *list)
{
	struct lpm_key key = key_of(bank, &list->prefix, list->table);
	struct selector_list record = { .count = list->rules.count };
	struct route_value value = { .length = list->prefix.length };
	size_t bytes = list_bytes(record.count);
	int err;

	if (!record.count)
		return trie_remove(&bank->tries[TRIE_ROUTES], key);
	memcpy(record.rules, list->rules.items, record.count * sizeof(record.rules[0]));
	qsort(record.rules, record.count, sizeof(record.rules[0]), compare_rules);
	err = arena_add(&bank->arena, &record, bytes, bytes, &value.ref);
	return err ?: trie_put(&bank->tries[TRIE_ROUTES], key, &value);
}

static int refuse(struct draft *draft, const struct open_list *list)
{
	const struct route like = { .object.kind = KIND_ROUTE,
				    .prefix = list->prefix,
				    .table = list->table };
	int err = fail_input("%s: too many routes with selectors: the limit is %u for a prefix",
			     OBJECT_LABEL(&like.object), MAX_PREFIX_RULES);

	draft->error_line = list->line;
	return draft->report ? draft->report(draft->report_data, list->line) : err;
}

int selector_lists_finish(struct draft *draft)
{
	int err = 0;

	for (__u32 i = 0; !err && i < draft->selector_lists.count; i++) {
		const struct open_list *list = hash_at(&draft->selector_lists, i);

		err = list->rules.count > MAX_PREFIX_RULES ? refuse(draft, list)
							   : write_list(&draft->bank, list);
	}
	return err;
}

void selector_lists_free(struct draft *draft)
{
	for (__u32 i = 0; i < draft->selector_lists.count; i++) {
		struct open_list *list = hash_at(&draft->selector_lists, i);

		list_free(&list->rules);
	}
	hash_free(&draft->selector_lists);
}
