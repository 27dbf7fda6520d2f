/* A hash table from byte strings to values that it allocates. A zeroed struct is an empty table. */
#pragma once

#include <stddef.h>
#include <stdint.h>

struct hash {
	struct hash_slot *slots;
	struct hash_node **nodes;
	uint32_t count;
	uint32_t slot_count;
};

/* The value under @key, or NULL. A value keeps its address until it is removed. */
void *hash_find(const struct hash *hash, const void *key, size_t key_bytes);

/* The value under @key, added as @value_bytes of zeros if it is new. NULL when memory runs out. */
void *hash_obtain(struct hash *hash, const void *key, size_t key_bytes, size_t value_bytes);

/* Frees the value under @key, if there is one. The last value takes its index. */
void hash_remove(struct hash *hash, const void *key, size_t key_bytes);

/* Values have the indexes 0 to count - 1, in the order that they were added. */
void *hash_at(const struct hash *hash, uint32_t index);

/* The key of a value that the table returned. */
const void *hash_key(const void *value, size_t *key_bytes);

/* Leaves an empty table. */
void hash_free(struct hash *hash);

/* What every table hashes with: siphash13() with a random seed. Never store it, or order by it. */
uint32_t hash_code(const void *key, size_t key_bytes);

/* SipHash-1-3, as in the kernel's hsiphash(). Finding collisions takes knowledge of @seed. */
uint64_t siphash13(const uint64_t seed[2], const void *data, size_t bytes);
