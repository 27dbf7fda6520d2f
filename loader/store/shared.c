#include "store/shared.h"

#include <linux/rtnetlink.h>

#include "base/error.h"
#include "store/index.h"

int guard_count(struct bank *bank, enum guard_space space, __u32 id, struct addr addr, __u32 length,
		int change)
{
	struct lpm_key key = lpm_key(bank->number, space, id, addr_prefix(addr, length), length);
	struct trie *filter = &bank->tries[TRIE_GUARDS];
	struct guard_value entry;
	int err = trie_get(filter, key, &entry);

	if (err)
		return err;
	if (entry.length != length)
		entry = (struct guard_value){ .length = length };
	entry.users += change;
	return entry.users ? trie_put(filter, key, &entry) : trie_remove(filter, key);
}

int edge_filter_count(struct bank *bank, struct addr addr, __u32 length, int change)
{
	return guard_count(bank, GUARD_EDGE, 0, addr, length, change);
}

__u32 kernel_table(__u32 table)
{
	return table == RT_TABLE_MAIN ? 0 : table;
}

static struct lpm_key table_key(const struct bank *bank, __u32 table)
{
	return index_key(bank, INDEX_TABLE, &table, sizeof(table));
}

/* The programs walk the same list. */
static int list_table(struct bank *bank, __u32 table)
{
	struct lpm_key key = index_text_key(bank, INDEX_TABLES, "");
	struct index_value head = { 0 };
	int err = index_link(bank, key, table) ?: index_get(bank, key, &head);

	bank->settings.tenants = head.ref;
	return err;
}

int kernel_table_count(struct bank *bank, __u32 table, int change)
{
	struct index_value value;
	int err;

	if (!kernel_table(table))
		return 0;
	err = index_get(bank, table_key(bank, table), &value);
	if (!err && !value.count)
		err = list_table(bank, table);
	if (err)
		return err;
	value.count += change;
	return index_set(bank, table_key(bank, table), value);
}

int kernel_tables_list(struct bank *bank, struct list *tables)
{
	AUTO_LIST struct list candidates = { 0 };
	int err = index_targets(bank, index_text_key(bank, INDEX_TABLES, ""), &candidates);

	if (err)
		return err;
	targets_sort(&candidates);
	list_for_each(const __u32, table, &candidates) {
		struct index_value value;

		err = index_get(bank, table_key(bank, *table), &value);
		if (err)
			return err;
		if (value.count && list_append(tables, table, sizeof(*table)))
			return fail_memory();
	}
	return 0;
}

int adjacency_obtain(struct bank *bank, const struct adjacency *adjacency, arena_ref *out)
{
	struct lpm_key key = index_key(bank, INDEX_ADJACENCY, adjacency, sizeof(*adjacency));
	struct index_value value;
	int err = index_get(bank, key, &value);

	if (!err && !value.ref) {
		err = arena_add(&bank->arena, adjacency, sizeof(*adjacency), sizeof(*adjacency),
				&value.ref);
		err = err ?: index_set(bank, key, value);
	}
	if (err)
		return err;
	if (adjacency->ifindex)
		bank->settings.features |= FEATURE_ADJACENCIES;
	*out = value.ref;
	return 0;
}
