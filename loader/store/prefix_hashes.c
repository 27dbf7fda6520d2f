#include "store/prefix_hashes.h"

#include <stdlib.h>

#include "base/error.h"
#include "prefix_hash.h"

/* A smaller trie stays in the processor's caches. */
#define LEAST_ENTRIES 4096

static const struct {
	enum trie_id trie;
	__u8 space;
} sources[PREFIX_HASH_COUNT] = {
	[PREFIX_HASH_ROUTES6] = { TRIE_ROUTES, FAMILY_IP6 },
	[PREFIX_HASH_ROUTES4] = { TRIE_ROUTES, FAMILY_IP4 },
	[PREFIX_HASH_SIDS] = { TRIE_SIDS, 0 },
};

struct table {
	struct bank *bank;
	struct prefix_hash *prefix_hash;
	const struct trie *trie;
	__u8 space;
};

static __u32 length_of(const struct lpm_key *key)
{
	return key->prefixlen - LPM_KEY_FIXED_BITS;
}

/* The two slots of the prefix that covers @key, or NULL with a message. */
static struct prefix_hash_slot *pair_of(const struct table *table, const struct lpm_key *key,
					struct addr *prefix, arena_ref *ref)
{
	struct arena *arena = &table->bank->arena;
	const arena_ref *page;
	__u32 index;

	*prefix = addr_prefix(addr_load(key->addr), table->prefix_hash->length);
	index = prefix_hash_index(table->prefix_hash, key->id, *prefix);
	page = arena_at(arena, prefix_hash_page_entry(table->prefix_hash, index));
	if (!page)
		return NULL;
	*ref = prefix_hash_pair(*page, index);
	return arena_at(arena, *ref);
}

/* Invalidates the slots that cover the staged keys of at least @shortest bits. */
static int strike(const struct table *table, __u32 shortest)
{
	for (__u32 i = 0; i < table->trie->staged.count; i++) {
		const struct lpm_key key = trie_staged(table->trie, i)->key;
		const struct prefix_hash_slot *pair;
		struct addr prefix;
		arena_ref ref;
		int err = 0;

		if (key.space != table->space || length_of(&key) < shortest)
			continue;
		pair = pair_of(table, &key, &prefix, &ref);
		if (!pair)
			return -EIO;
		for (size_t slot = 0; !err && slot < 2; slot++)
			if (prefix_hash_holds(&pair[slot], key.id, prefix))
				err = arena_store(&table->bank->arena, ref,
						  slot * sizeof(*pair) +
							  offsetof(struct prefix_hash_slot, valid),
						  false);
		if (err)
			return err;
	}
	return 0;
}

/* Sets the commonest length, and gives how many entries have it. */
static __u32 choose_length(const struct table *table)
{
	__u32 counts[129] = { 0 }, best = 0;

	for (__u32 i = 0; i < table->trie->staged.count; i++) {
		const struct lpm_key key = trie_staged(table->trie, i)->key;

		if (key.space == table->space && ++counts[length_of(&key)] > counts[best])
			best = length_of(&key);
	}
	table->prefix_hash->length = best;
	return counts[best];
}

static int add_pages(const struct table *table, __u32 entries)
{
	struct prefix_hash *prefix_hash = table->prefix_hash;
	struct arena *arena = &table->bank->arena;
	__u64 *pages;
	size_t count = 1;
	int err = 0;

	/* At most half full, so that few pairs overflow into the trie. */
	for (prefix_hash->slot_bits = PREFIX_HASH_PAGE_BITS;
	     count * PREFIX_HASH_PAGE_SLOTS < 2 * entries; count *= 2)
		prefix_hash->slot_bits++;
	pages = calloc(count, sizeof(*pages));
	if (!pages)
		return fail_memory();
	for (size_t i = 0; !err && i < count; i++) {
		arena_ref page = 0;

		err = arena_add(arena, "", 0,
				PREFIX_HASH_PAGE_SLOTS * sizeof(struct prefix_hash_slot), &page);
		memcpy(&pages[i], &page, sizeof(page));
	}
	if (!err)
		err = arena_add(arena, pages, count * sizeof(*pages), count * sizeof(*pages),
				&prefix_hash->pages);
	free(pages);
	return err;
}

static int fill(const struct table *table)
{
	for (__u32 i = 0; i < table->trie->staged.count; i++) {
		const struct staged_entry *entry = trie_staged(table->trie, i);
		const struct lpm_key key = entry->key;
		struct prefix_hash_slot *slot;
		struct addr prefix;
		arena_ref ref;

		if (entry->removed || key.space != table->space ||
		    length_of(&key) != table->prefix_hash->length)
			continue;
		slot = pair_of(table, &key, &prefix, &ref);
		if (!slot)
			return -EIO;
		slot += slot->valid;
		if (slot->valid)
			continue;
		*slot = (struct prefix_hash_slot){ .prefix = prefix, .id = key.id, .valid = true };
		memcpy(&slot->sid, entry->value, table->trie->value_bytes);
	}
	return 0;
}

static int build(const struct table *table)
{
	__u32 entries = choose_length(table);
	int err;

	if (entries < LEAST_ENTRIES)
		return 0;
	err = add_pages(table, entries);
	err = err ?: fill(table);
	return err ?: strike(table, table->prefix_hash->length + 1);
}

int prefix_hashes_stage(struct bank *bank)
{
	int err = 0;

	for (int id = 0; !err && id < PREFIX_HASH_COUNT; id++) {
		const struct table table = { bank, &bank->settings.prefix_hashes[id],
					     &bank->tries[sources[id].trie], sources[id].space };

		if (bank->fresh)
			err = build(&table);
		else if (table.prefix_hash->pages)
			err = strike(&table, table.prefix_hash->length);
	}
	return err;
}
