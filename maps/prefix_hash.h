/*
 * A large LPM trie costs a memory access for each level. So where a bank is written whole, the
 * entries of a large table's commonest prefix length are also put in a hash table in the arena.
 * A valid slot is the longest match; for anything else the trie is asked. A later change at or
 * below a slot's prefix only makes that slot invalid.
 */
#pragma once

#include "layout.h"

#define PREFIX_HASH_PAGE_BITS 10
#define PREFIX_HASH_PAGE_SLOTS (1U << PREFIX_HASH_PAGE_BITS)

/* A key is in its slot, or in the one whose number differs in the last bit. */
struct prefix_hash_slot {
	struct addr prefix;
	__u32 id;
	__u32 valid;
	union {
		struct sid_value sid;
		struct route_value route;
	};
};

INLINE __u32 prefix_hash_index(const struct prefix_hash *prefix_hash, __u32 id, struct addr prefix)
{
	__u64 hash = (prefix.hi ^ prefix.hi >> 32) * 0xd6e8feb86659fd93ULL +
		     (prefix.lo ^ prefix.lo >> 32) + id;

	hash *= 0x9e3779b97f4a7c15ULL;
	return (hash ^ hash >> 29) * 0xd6e8feb86659fd93ULL >> (64 - prefix_hash->slot_bits);
}

/* The record that holds the reference of the slot's page. */
INLINE arena_ref prefix_hash_page_entry(const struct prefix_hash *prefix_hash, __u32 index)
{
	return prefix_hash->pages + index / PREFIX_HASH_PAGE_SLOTS;
}

/* The two slots in which a key of that index may be. */
INLINE arena_ref prefix_hash_pair(arena_ref page, __u32 index)
{
	return page +
	       (index % PREFIX_HASH_PAGE_SLOTS & ~1U) * (sizeof(struct prefix_hash_slot) / 8);
}

INLINE bool prefix_hash_holds(const struct prefix_hash_slot *slot, __u32 id, struct addr prefix)
{
	return slot->valid && slot->id == id && slot->prefix.hi == prefix.hi &&
	       slot->prefix.lo == prefix.lo;
}
