/*
 * Linear probing in slots that are at most half full. A slot points into a dense array of nodes, so
 * the order of the values does not depend on their hash codes.
 */
#include "base/hash.h"

#include <endian.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#define FIRST_SLOT_COUNT 16

struct hash_slot {
	uint32_t code;
	uint32_t position; /* the node's index plus one, or 0 in a free slot */
};

struct hash_node {
	uint32_t key_bytes;
	uint32_t value_bytes;
	unsigned char data[]; /* the value, then the key */
};

/* A BGP neighbour or a capture chooses many keys, and must not be able to make them collide. */
static uint64_t process_seed[2];

/* Runs before main(), so every thread only reads the seed. */
__attribute__((constructor)) static void choose_seed(void)
{
	arc4random_buf(process_seed, sizeof(process_seed));
}

static uint64_t rotate(uint64_t word, int bits)
{
	return word << bits | word >> (64 - bits);
}

static inline void sip_round(uint64_t v[4])
{
	v[0] += v[1];
	v[2] += v[3];
	v[1] = rotate(v[1], 13) ^ v[0];
	v[3] = rotate(v[3], 16) ^ v[2];
	v[0] = rotate(v[0], 32) + v[3];
	v[2] += v[1];
	v[1] = rotate(v[1], 17) ^ v[2];
	v[3] = rotate(v[3], 21) ^ v[0];
	v[2] = rotate(v[2], 32);
}

static inline void sip_absorb(uint64_t v[4], uint64_t word)
{
	v[3] ^= word;
	sip_round(v);
	v[0] ^= word;
}

uint64_t siphash13(const uint64_t seed[2], const void *data, size_t bytes)
{
	uint64_t v[4] = { seed[0] ^ 0x736f6d6570736575, seed[1] ^ 0x646f72616e646f6d,
			  seed[0] ^ 0x6c7967656e657261, seed[1] ^ 0x7465646279746573 };
	uint64_t word, last = (uint64_t)bytes << 56;
	const unsigned char *at = data;

	for (; bytes >= sizeof(word); at += sizeof(word), bytes -= sizeof(word)) {
		memcpy(&word, at, sizeof(word));
		sip_absorb(v, le64toh(word));
	}
	while (bytes--)
		last |= (uint64_t)at[bytes] << 8 * bytes;
	sip_absorb(v, last);
	v[2] ^= 0xff;
	for (int i = 0; i < 3; i++)
		sip_round(v);
	return v[0] ^ v[1] ^ v[2] ^ v[3];
}

uint32_t hash_code(const void *key, size_t key_bytes)
{
	return siphash13(process_seed, key, key_bytes);
}

static const unsigned char *node_key(const struct hash_node *node)
{
	return node->data + node->value_bytes;
}

static bool node_matches(const struct hash_node *node, const void *key, size_t key_bytes)
{
	return node->key_bytes == key_bytes && memcmp(node_key(node), key, key_bytes) == 0;
}

/* The slot that holds @key, or the free one where it belongs. */
static struct hash_slot *probe(const struct hash *hash, uint32_t code, const void *key,
			       size_t key_bytes)
{
	for (uint32_t at = code;; at++) {
		struct hash_slot *slot = &hash->slots[at & (hash->slot_count - 1)];

		if (!slot->position ||
		    (slot->code == code &&
		     node_matches(hash->nodes[slot->position - 1], key, key_bytes)))
			return slot;
	}
}

static struct hash_slot *slot_of(const struct hash *hash, const void *key, size_t key_bytes)
{
	return probe(hash, hash_code(key, key_bytes), key, key_bytes);
}

static bool grow(struct hash *hash)
{
	uint32_t slot_count = hash->slot_count ? hash->slot_count * 2 : FIRST_SLOT_COUNT;
	struct hash_node **nodes;
	struct hash_slot *slots;

	if (!slot_count)
		return false;
	nodes = reallocarray(hash->nodes, slot_count / 2, sizeof(struct hash_node *));
	if (!nodes)
		return false;
	hash->nodes = nodes;
	slots = calloc(slot_count, sizeof(*slots));
	if (!slots)
		return false;
	for (uint32_t i = 0; i < hash->slot_count; i++) {
		uint32_t at = hash->slots[i].code;

		if (!hash->slots[i].position)
			continue;
		while (slots[at & (slot_count - 1)].position)
			at++;
		slots[at & (slot_count - 1)] = hash->slots[i];
	}
	free(hash->slots);
	hash->slots = slots;
	hash->slot_count = slot_count;
	return true;
}

void *hash_find(const struct hash *hash, const void *key, size_t key_bytes)
{
	uint32_t position = hash->count ? slot_of(hash, key, key_bytes)->position : 0;

	return position ? hash_at(hash, position - 1) : NULL;
}

void *hash_obtain(struct hash *hash, const void *key, size_t key_bytes, size_t value_bytes)
{
	uint32_t code = hash_code(key, key_bytes);
	struct hash_slot *slot;
	struct hash_node *node;

	if (hash->count == hash->slot_count / 2 && !grow(hash))
		return NULL;
	slot = probe(hash, code, key, key_bytes);
	if (slot->position)
		return hash_at(hash, slot->position - 1);
	node = calloc(1, sizeof(*node) + value_bytes + key_bytes);
	if (!node)
		return NULL;
	node->key_bytes = key_bytes;
	node->value_bytes = value_bytes;
	memcpy(node->data + value_bytes, key, key_bytes);
	hash->nodes[hash->count++] = node;
	*slot = (struct hash_slot){ code, hash->count };
	return node->data;
}

/* Moves later slots back, so that no probe ends early at the hole. */
static void vacate(struct hash *hash, uint32_t hole)
{
	uint32_t mask = hash->slot_count - 1;

	for (uint32_t at = (hole + 1) & mask; hash->slots[at].position; at = (at + 1) & mask) {
		if (((at - hash->slots[at].code) & mask) >= ((at - hole) & mask)) {
			hash->slots[hole] = hash->slots[at];
			hole = at;
		}
	}
	hash->slots[hole].position = 0;
}

void hash_remove(struct hash *hash, const void *key, size_t key_bytes)
{
	struct hash_slot *slot = hash->count ? slot_of(hash, key, key_bytes) : NULL;
	struct hash_node *node, *last;
	uint32_t position;

	if (!slot || !slot->position)
		return;
	position = slot->position;
	node = hash->nodes[position - 1];
	last = hash->nodes[--hash->count];
	slot_of(hash, node_key(last), last->key_bytes)->position = position;
	hash->nodes[position - 1] = last;
	vacate(hash, slot - hash->slots);
	free(node);
}

void *hash_at(const struct hash *hash, uint32_t index)
{
	return hash->nodes[index]->data;
}

const void *hash_key(const void *value, size_t *key_bytes)
{
	const struct hash_node *node =
		(const void *)((const char *)value - offsetof(struct hash_node, data));

	*key_bytes = node->key_bytes;
	return node_key(node);
}

void hash_free(struct hash *hash)
{
	for (uint32_t i = 0; i < hash->count; i++)
		free(hash->nodes[i]);
	free(hash->nodes);
	free(hash->slots);
	*hash = (struct hash){ 0 };
}
