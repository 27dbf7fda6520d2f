#include "store/trie.h"

#include <bpf/bpf.h>

#include "base/error.h"

#define BATCH_ENTRIES 1024
#define FIRST_BATCH_ENTRIES 4
#define MAX_VALUE_BYTES sizeof(union name_value)
#define KEY_BITS (LPM_KEY_FIXED_BITS + 128)

struct batch {
	struct lpm_key keys[BATCH_ENTRIES];
	__u8 values[BATCH_ENTRIES * MAX_VALUE_BYTES];
	__u32 count;
};

static int refused(const struct trie *trie, const char *verb, int err)
{
	return err ? fail_system(err, "cannot %s the map %s", verb, trie->name) : 0;
}

void trie_free(struct trie *trie)
{
	list_free(&trie->staged);
	hash_free(&trie->positions);
	trie->unlisted_spaces = 0;
}

static size_t entry_bytes(const struct trie *trie)
{
	return sizeof(struct staged_entry) + trie->value_bytes;
}

const struct staged_entry *trie_staged(const struct trie *trie, __u32 index)
{
	return (const void *)((const char *)trie->staged.items + index * entry_bytes(trie));
}

static int list_position(struct trie *trie, __u32 index)
{
	const struct lpm_key *key = &trie_staged(trie, index)->key;
	__u32 *position = hash_obtain(&trie->positions, key, sizeof(*key), sizeof(*position));

	if (!position)
		return fail_memory();
	*position = index;
	return 0;
}

/* *@out is NULL where @key is not staged. */
static int find_staged(struct trie *trie, const struct lpm_key *key, struct staged_entry **out)
{
	const __u32 *position = hash_find(&trie->positions, key, sizeof(*key));

	if (!position && trie->unlisted_spaces >> key->space & 1) {
		for (__u32 i = 0; i < trie->staged.count; i++)
			if (list_position(trie, i))
				return -ENOMEM;
		trie->unlisted_spaces = 0;
		position = hash_find(&trie->positions, key, sizeof(*key));
	}
	*out = position ? (struct staged_entry *)trie_staged(trie, *position) : NULL;
	return 0;
}

int trie_get(struct trie *trie, struct lpm_key key, void *value)
{
	struct staged_entry *staged;
	int err = find_staged(trie, &key, &staged);

	if (err)
		return err;
	memset(value, 0, trie->value_bytes);
	if (staged && !staged->removed)
		memcpy(value, staged->value, trie->value_bytes);
	if (!staged && !trie->fresh)
		err = bpf_map_lookup_elem(trie->fd, &key, value);
	return err == -ENOENT ? 0 : refused(trie, "read", err);
}

static void fill(const struct trie *trie, struct staged_entry *entry, const void *value)
{
	entry->removed = !value;
	if (value)
		memcpy(entry->value, value, trie->value_bytes);
}

static int append(struct trie *trie, const struct lpm_key *key, const void *value)
{
	union {
		struct staged_entry entry;
		__u8 bytes[sizeof(struct staged_entry) + MAX_VALUE_BYTES];
	} new = { .entry.key = *key };

	fill(trie, &new.entry, value);
	return list_append(&trie->staged, &new, entry_bytes(trie)) ? fail_memory() : 0;
}

int trie_put(struct trie *trie, struct lpm_key key, const void *value)
{
	struct staged_entry *staged;
	int err = find_staged(trie, &key, &staged);

	if (err)
		return err;
	if (!staged)
		return append(trie, &key, value) ?: list_position(trie, trie->staged.count - 1);
	fill(trie, staged, value);
	return 0;
}

int trie_put_new(struct trie *trie, struct lpm_key key, const void *value)
{
	if (!trie->fresh)
		return trie_put(trie, key, value);
	trie->unlisted_spaces |= 1U << key.space;
	return append(trie, &key, value);
}

int trie_remove(struct trie *trie, struct lpm_key key)
{
	return trie_put(trie, key, NULL);
}

static int delete_keys(const struct trie *trie, const struct lpm_key *keys, size_t count)
{
	size_t done = 0;

	while (done < count) {
		__u32 deleted = count - done < BATCH_ENTRIES ? count - done : BATCH_ENTRIES;
		int err = bpf_map_delete_batch(trie->fd, keys + done, &deleted, NULL);

		if (err && err != -ENOENT)
			return refused(trie, "change", err);
		/* A batch stops at a key that was staged and removed without ever being written. */
		done += deleted + (err != 0);
	}
	return 0;
}

/* Gathers the next entries or removals from the staged one at *@next on. */
static bool gather(const struct trie *trie, bool removed, __u32 *next, struct batch *batch)
{
	batch->count = 0;
	while (*next < trie->staged.count && batch->count < BATCH_ENTRIES) {
		const struct staged_entry *staged = trie_staged(trie, (*next)++);

		if (staged->removed != removed)
			continue;
		batch->keys[batch->count] = staged->key;
		memcpy(batch->values + batch->count++ * trie->value_bytes, staged->value,
		       trie->value_bytes);
	}
	return batch->count;
}

static int compare_keys(const void *left, const void *right)
{
	const size_t skipped = offsetof(struct lpm_key, bank);

	return memcmp((const char *)left + skipped, (const char *)right + skipped,
		      sizeof(struct lpm_key) - skipped);
}

int trie_write_entries(struct trie *trie)
{
	struct batch batch;
	__u32 next = 0;
	int err = 0;

	/* In key order, each insertion walks nodes that the last one left in the CPU's cache. */
	hash_free(&trie->positions);
	if (trie->staged.count)
		qsort(trie->staged.items, trie->staged.count, entry_bytes(trie), compare_keys);
	while (!err && gather(trie, false, &next, &batch))
		err = bpf_map_update_batch(trie->fd, batch.keys, batch.values, &batch.count, NULL);
	return refused(trie, "change", err);
}

int trie_write_removals(struct trie *trie)
{
	struct batch batch;
	__u32 next = 0;
	int err = 0;

	while (!err && gather(trie, true, &next, &batch))
		err = delete_keys(trie, batch.keys, batch.count);
	trie_free(trie);
	return err;
}

static bool same_prefix(const struct lpm_key *a, const struct lpm_key *b, __u32 bits)
{
	const __u8 *left = (const __u8 *)a + sizeof(a->prefixlen);
	const __u8 *right = (const __u8 *)b + sizeof(b->prefixlen);
	__u32 bytes = bits / 8;

	return !memcmp(left, right, bytes) &&
	       (bits % 8 == 0 || (left[bytes] ^ right[bytes]) >> (8 - bits % 8) == 0);
}

/*
 * The kernel walks a trie from left to right, children first, but can only start at a key that
 * exists. The keys under a prefix therefore follow the longest key of zeros under it.
 */
static int list_after(const struct trie *trie, struct lpm_key start, __u32 bits, struct list *keys)
{
	struct lpm_key cursor = start;
	struct batch batch;
	int err = 0;

	for (__u32 size = FIRST_BATCH_ENTRIES; !err;
	     size = size < BATCH_ENTRIES ? 2 * size : size) {
		batch.count = size;
		err = bpf_map_lookup_batch(trie->fd, &cursor, &cursor, batch.keys, batch.values,
					   &batch.count, NULL);
		if (err && err != -ENOENT)
			return refused(trie, "read", err);
		for (__u32 i = 0; i < batch.count; i++) {
			if (!same_prefix(&batch.keys[i], &start, bits))
				return 0;
			if (list_append(keys, &batch.keys[i], sizeof(start)))
				return fail_memory();
		}
	}
	return 0;
}

/* Inserts a temporary entry at @start, and walks from there. */
static int list_after_marker(const struct trie *trie, struct lpm_key start, __u32 bits,
			     struct list *keys)
{
	const __u8 zeros[MAX_VALUE_BYTES] = { 0 };
	int err = bpf_map_update_elem(trie->fd, &start, zeros, BPF_ANY);

	if (err)
		return refused(trie, "change", err);
	err = list_after(trie, start, bits, keys);
	return delete_keys(trie, &start, 1) ?: err;
}

int trie_list(const struct trie *trie, struct lpm_key start, __u32 bits, struct list *keys)
{
	__u8 value[MAX_VALUE_BYTES];
	int err;

	start.prefixlen = KEY_BITS;
	err = bpf_map_lookup_elem(trie->fd, &start, value);
	if (err == -ENOENT)
		return list_after_marker(trie, start, bits, keys);
	if (err)
		return refused(trie, "read", err);
	if (list_append(keys, &start, sizeof(start)))
		return fail_memory();
	return list_after(trie, start, bits, keys);
}

int trie_clear(const struct trie *trie, __u32 bank)
{
	struct lpm_key start = { .prefixlen = KEY_BITS, .bank = bank };
	AUTO_LIST struct list keys = { 0 };
	int err = list_after_marker(trie, start, TRIE_BANK_BITS, &keys);

	return err ?: delete_keys(trie, keys.items, keys.count);
}
