#include "store/index.h"

#define XXH_INLINE_ALL
#include <xxhash.h>

#include "base/error.h"

#define NAME_OFFSET offsetof(struct lpm_key, unused)

_Static_assert(NAME_OFFSET + INDEX_NAME_BYTES == sizeof(struct lpm_key), "a name ends the key");

struct lpm_key index_key(const struct bank *bank, enum index_space space, const void *name,
			 size_t bytes)
{
	struct lpm_key key = lpm_key(bank->number, space, 0, (struct addr){ 0 }, 128);
	XXH128_hash_t digest;

	if (bytes > INDEX_NAME_BYTES) {
		digest = XXH3_128bits(name, bytes);
		name = &digest;
		bytes = sizeof(digest);
	}
	memcpy((__u8 *)&key + NAME_OFFSET, name, bytes);
	return key;
}

struct lpm_key index_text_key(const struct bank *bank, enum index_space space, const char *name)
{
	return index_key(bank, space, name, strlen(name));
}

struct lpm_key index_address_key(const struct bank *bank, enum index_space space, struct addr addr)
{
	__u8 bytes[sizeof(addr)];

	addr_store(bytes, addr);
	return index_key(bank, space, bytes, sizeof(bytes));
}

int index_get(struct bank *bank, struct lpm_key key, struct index_value *out)
{
	return trie_get(&bank->tries[TRIE_INDEX], key, out);
}

int index_set(struct bank *bank, struct lpm_key key, struct index_value value)
{
	struct trie *trie = &bank->tries[TRIE_INDEX];

	return value.ref || value.count ? trie_put(trie, key, &value) : trie_remove(trie, key);
}

int index_link(struct bank *bank, struct lpm_key key, __u32 target)
{
	struct stored_link link = { .target = target };
	struct index_value head;
	int err = index_get(bank, key, &head);

	if (err)
		return err;
	if (head.ref) {
		const struct stored_link *first = arena_at(&bank->arena, head.ref);

		if (!first)
			return -EIO;
		if (first->target == target)
			return 0;
	}
	link.next = head.ref;
	err = arena_add(&bank->arena, &link, sizeof(link), sizeof(link), &head.ref);
	return err ?: index_set(bank, key, head);
}

int index_targets(struct bank *bank, struct lpm_key key, struct list *targets)
{
	struct index_value head;
	int err = index_get(bank, key, &head);

	if (err)
		return err;
	for (arena_ref ref = head.ref; ref;) {
		const struct stored_link *link = arena_at(&bank->arena, ref);

		if (!link)
			return -EIO;
		if (list_append(targets, &link->target, sizeof(link->target)))
			return fail_memory();
		ref = link->next;
	}
	return 0;
}

static int compare_targets(const void *left, const void *right)
{
	__u32 a = *(const __u32 *)left, b = *(const __u32 *)right;

	return (a > b) - (a < b);
}

void targets_sort(struct list *targets)
{
	__u32 *items = targets->items;
	size_t kept = 0;

	if (!targets->count)
		return;
	qsort(items, targets->count, sizeof(*items), compare_targets);
	for (size_t i = 1; i < targets->count; i++) {
		if (items[i] != items[kept])
			items[++kept] = items[i];
	}
	targets->count = kept + 1;
}
