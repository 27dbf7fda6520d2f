/* An LPM map, seen through changes that stay in the loader's memory until they are written. */
#pragma once

#include "base/hash.h"
#include "base/list.h"
#include "layout.h"

/* The bits of a key up to and including its bank, and its space. */
#define TRIE_BANK_BITS 8
#define TRIE_SPACE_BITS 16

struct trie {
	int fd;
	const char *name;
	size_t value_bytes;
	bool fresh;	       /* what the kernel holds is not looked at */
	struct list staged;    /* a struct staged_entry and its value for each key */
	struct hash positions; /* key -> its index in `staged` */
	__u32 unlisted_spaces; /* a bit for each space with entries that `positions` lacks */
};

struct staged_entry {
	struct lpm_key key;
	__u32 removed;
	__u8 value[];
};

void trie_free(struct trie *trie);

/*
 * Gives zeros where there is no entry. Where @key is not staged, the kernel answers with its
 * longest match.
 */
int trie_get(struct trie *trie, struct lpm_key key, void *value);
/* A @value of NULL removes the entry. */
int trie_put(struct trie *trie, struct lpm_key key, const void *value);
int trie_remove(struct trie *trie, struct lpm_key key);

/*
 * trie_put() for a key that has not been staged before. In a fresh trie it takes much less time and
 * memory, provided that nobody asks for such a key, or for an absent one of the same space.
 */
int trie_put_new(struct trie *trie, struct lpm_key key, const void *value);

/* @index is below staged.count. */
const struct staged_entry *trie_staged(const struct trie *trie, __u32 index);

/* The two halves of writing, in this order. Nothing may be read between them. */
int trie_write_entries(struct trie *trie);
int trie_write_removals(struct trie *trie);

/*
 * Appends the kernel's keys that begin with the first @bits of @start, whose other bits are zero.
 * No shorter entry may cover @start. This needs the exclusive lock, and a kill may leave an entry
 * of zeros at @start.
 */
int trie_list(const struct trie *trie, struct lpm_key start, __u32 bits, struct list *keys);

/* Deletes the kernel's entries of a bank that no packet uses. */
int trie_clear(const struct trie *trie, __u32 bank);
