#include "store/trie.h"

#include <bpf/bpf.h>

#include "base/error.h"

#define BATCH_ENTRIES 1024
#define FIRST_BATCH_ENTRIES 4
#define MAX_VALUE_BYTES sizeof(union name_value)
#define KEY_BITS (LPM_KEY_FIXED_BITS + 128)

struct staged {
	bool removed;
	__u8 value[];
};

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
	hash_free(&trie->staged);
}

int trie_get(const struct trie *trie, struct lpm_key key, void *value)
{
	const struct staged *staged = hash_find(&trie->staged, &key, sizeof(key));
	int err = -ENOENT;

	if (staged && !staged->removed) {
		memcpy(value, staged->value, trie->value_bytes);
		return 0;
	}
	if (!staged && !trie->fresh)
		err = bpf_map_lookup_elem(trie->fd, &key, value);
	if (err != -ENOENT)
		return refused(trie, "read", err);
	memset(value, 0, trie->value_bytes);
	return 0;
}

static int stage(struct trie *trie, const struct lpm_key *key, const void *value)
{
	struct staged *staged =
		hash_obtain(&trie->staged, key, sizeof(*key), sizeof(*staged) + trie->value_bytes);

	if (!staged)
		return fail_memory();
	staged->removed = !value;
	if (value)
		memcpy(staged->value, value, trie->value_bytes);
	return 0;
}

int trie_put(struct trie *trie, struct lpm_key key, const void *value)
{
	return stage(trie, &key, value);
}

int trie_remove(struct trie *trie, struct lpm_key key)
{
	return stage(trie, &key, NULL);
}

bool trie_is_staged(const struct trie *trie, struct lpm_key key)
{
	return hash_find(&trie->staged, &key, sizeof(key));
}

struct lpm_key trie_staged(const struct trie *trie, __u32 index, const void **value)
{
	const struct staged *staged = hash_at(&trie->staged, index);
	struct lpm_key key;
	size_t key_bytes;

	if (value)
		*value = staged->removed ? NULL : staged->value;
	memcpy(&key, hash_key(staged, &key_bytes), sizeof(key));
	return key;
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
		const struct staged *staged = hash_at(&trie->staged, (*next)++);
		size_t key_bytes;

		if (staged->removed != removed)
			continue;
		memcpy(&batch->keys[batch->count], hash_key(staged, &key_bytes),
		       sizeof(struct lpm_key));
		memcpy(batch->values + batch->count++ * trie->value_bytes, staged->value,
		       trie->value_bytes);
	}
	return batch->count;
}

int trie_write_entries(struct trie *trie)
{
	struct batch batch;
	__u32 next = 0;
	int err = 0;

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
	hash_free(&trie->staged);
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

/* Walks from an entry that is put at @start for the time. */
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

	return list_after_marker(trie, start, TRIE_BANK_BITS, &keys)
		       ?: delete_keys(trie, keys.items, keys.count);
}
