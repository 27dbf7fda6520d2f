/* A CPU's cache of next hops, and the bucket tables that belong to its entries. */
#pragma once

#include "lookup/flow.h"

INLINE __u64 hop_hash(const struct hop_key *key)
{
	return cache_hash(addr_at(&key->da), key->scope + key->flow * HASH_B);
}

INLINE bool hop_has_key(const struct hop_entry *entry, const struct hop_key *key)
{
	return likely(entry->key.da.lo == key->da.lo) && likely(entry->key.scope == key->scope) &&
	       likely(entry->key.da.hi == key->da.hi) && likely(entry->key.flow == key->flow);
}

INLINE struct hop_entry *hop_find(struct cpu_state *cpu, const struct hop_key *key)
{
	__u64 hash = hop_hash(key);
	struct hop_entry *entry = checked(&cpu->hops[first_slot(hash)]);

	if (likely(hop_has_key(entry, key)))
		return entry;
	entry = checked(&cpu->hops[second_slot(hash)]);
	return hop_has_key(entry, key) ? entry : NULL;
}

INLINE bool hop_predates(const struct next_hop *hop, __u32 tick)
{
	return (__s32)(hop->tick - tick) < 0;
}

INLINE struct bucket_table *buckets_of(const struct hop_entry *entry)
{
	return array_entry(&gsrv6_buckets, entry->hop.buckets);
}

/* Leaves only the entry's key. */
INLINE void hop_forget(struct cpu_state *cpu, struct hop_entry *entry)
{
	if (entry->hop.kind == HOP_BUCKETS) {
		__u32 key = entry->hop.buckets;

		bpf_map_delete_elem(&gsrv6_buckets, &key);
		cpu->bucket_tables--;
	}
	entry->hop.kind = HOP_UNASKED;
	entry->hop.xdp_mtu = 0;
}

/* An entry that was used in this tick or the last one is likely to be used again. */
INLINE bool hop_is_idle(const struct cpu_state *cpu, const struct hop_entry *entry)
{
	return !entry->key.scope || cpu->view.tick - entry->hop.tick > 1;
}

INLINE __u64 hop_victim(const struct cpu_state *cpu, __u64 hash)
{
	if (hop_is_idle(cpu, &cpu->hops[first_slot(hash)]))
		return first_slot(hash);
	if (hop_is_idle(cpu, &cpu->hops[second_slot(hash)]))
		return second_slot(hash);
	return either_slot(hash);
}

INLINE struct hop_entry *hop_claim(struct cpu_state *cpu, const struct hop_key *key)
{
	struct hop_entry *entry = checked(&cpu->hops[hop_victim(cpu, hop_hash(key))]);

	entry->key = *key;
	hop_forget(cpu, entry);
	return entry;
}

/* The member that the bucket is known to take, or NULL. */
INLINE struct next_hop *bucket_member(struct bucket_table *table, __u64 bucket)
{
	__u64 index;

	opaque(bucket);
	if (unlikely(bucket >= BUCKETS))
		return NULL;
	index = table->member_of[bucket] - 1ULL;
	opaque(index);
	return likely(index < MAX_MEMBERS) ? checked(&table->members[index]) : NULL;
}

/* The key's entry, if the kernel has been asked about it in this tick. */
INLINE const struct hop_entry *hop_current(struct cpu_state *cpu, const struct hop_key *key)
{
	const struct hop_entry *entry = hop_find(cpu, key);

	return likely(entry) && likely(entry->hop.tick == cpu->view.tick) ? entry : NULL;
}

/* The member that a bucket of a HOP_BUCKETS entry is known to take in this tick, or NULL. */
INLINE const struct next_hop *member_current(const struct cpu_state *cpu,
					     const struct hop_entry *entry, __u32 bucket)
{
	struct bucket_table *table = buckets_of(entry);
	const struct next_hop *member = table ? bucket_member(table, bucket) : NULL;

	return likely(member) && likely(member->tick == cpu->view.tick) ? member : NULL;
}

INLINE const struct next_hop *hop_of_entry(const struct cpu_state *cpu,
					   const struct hop_entry *entry, const struct flow *flow)
{
	if (unlikely(!entry))
		return NULL;
	if (flow->kind == FLOW_ADJACENCY || likely(entry->hop.kind != HOP_BUCKETS))
		return &entry->hop;
	return member_current(cpu, entry, bucket_of(cpu, flow));
}

/* What the kernel has said of the flow in this tick, or NULL. It may be no next hop: see `kind`. */
INLINE const struct next_hop *hop_cached(struct cpu_state *cpu, const struct flow *flow)
{
	const struct hop_key key = hop_key_of(cpu, flow);

	return hop_of_entry(cpu, hop_current(cpu, &key), flow);
}
