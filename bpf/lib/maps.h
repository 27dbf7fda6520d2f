/* Access to the maps. */
#pragma once

#include "lib/verdict.h"
#include "maps.bpf.h"

/*
 * The verifier checks a global function once, on its own, which keeps the whole far below its
 * limit. Each hook has its own copy, and pointer arguments must be tested for NULL. A chain of
 * calls has 512 bytes of stack, and Linux 6.1 rounds each frame up to 32: keep the chains short.
 */
#define SUBPROG(name) __attribute__((noinline)) int HOOKED(name)

#define LOOPBACK_IFINDEX 1
#define HASH_A 0x9e3779b97f4a7c15ULL
#define HASH_B 0xd6e8feb86659fd93ULL

INLINE void *array_entry(void *map, __u32 index)
{
	return bpf_map_lookup_elem(map, &index);
}

INLINE struct control *control_get(void)
{
	return array_entry(&gsrv6_control, 0);
}

INLINE struct shared_state *shared_get(void)
{
	return array_entry(&gsrv6_shared, 0);
}

INLINE __u32 view_bank(const struct cpu_state *cpu)
{
	return cpu->view.generation & 1;
}

INLINE const struct settings *settings_get(const struct cpu_state *cpu)
{
	struct control *control = control_get();

	return control ? &control->settings[view_bank(cpu)] : NULL;
}

INLINE struct cpu_state *cpu_get(void)
{
	return array_entry(&gsrv6_cpus, bpf_get_smp_processor_id());
}

INLINE __u32 generation_now(const struct control *control)
{
	return *(const volatile __u32 *)&control->generation;
}

/* Whether the CPU's view still holds. bpf/lookup/view.h renews it. */
INLINE bool view_is_current(const struct cpu_state *cpu)
{
	const struct control *control = control_get();

	if (unlikely(!control) || unlikely(generation_now(control) != cpu->view.generation))
		return false;
	return likely(bpf_jiffies64() < cpu->view.until);
}

/* Member by member: clang 14 reads a struct that is passed by value one byte at a time. */
INLINE struct addr addr_at(const struct addr *at)
{
	return (struct addr){ at->hi, at->lo };
}

INLINE __u32 smaller(__u32 a, __u32 b)
{
	return a < b ? a : b;
}

INLINE __u64 hash_mix(__u64 hash, __u64 word)
{
	hash = (hash ^ word) * HASH_A;
	return hash ^ hash >> 32;
}

/* The hash of a cache key. first_slot() and second_slot() give the two places of that key. */
INLINE __u64 cache_hash(struct addr a, __u64 rest)
{
	return (a.hi * HASH_A + a.lo + rest) * HASH_A;
}

INLINE __u64 first_slot(__u64 hash)
{
	return hash >> (64 - CACHE_SLOT_BITS);
}

INLINE __u64 second_slot(__u64 hash)
{
	return (hash ^ hash >> 29) * HASH_B >> (64 - CACHE_SLOT_BITS);
}

/*
 * Where both of a key's slots are in use, chance decides which is taken. The key that loses it
 * may come back in its other slot, so a cache that is under half full soon stops missing.
 */
INLINE __u64 either_slot(__u64 hash)
{
	return bpf_get_prandom_u32() & 1 ? first_slot(hash) : second_slot(hash);
}

/*
 * Linux 6.1 refuses a map key in memory that a global function got as an argument, as @cpu may be.
 * So the same entry is looked up again, which gives a pointer that it accepts.
 */
INLINE void *lpm_find_up_to(struct cpu_state *cpu, void *map, __u8 space, __u32 id,
			    struct addr addr, __u32 length)
{
	cpu->key = lpm_key(view_bank(cpu), space, id, addr, length);
	cpu = cpu_get();
	return cpu ? bpf_map_lookup_elem(map, &cpu->key) : NULL;
}

INLINE void *lpm_find(struct cpu_state *cpu, void *map, __u8 space, __u32 id, struct addr addr)
{
	return lpm_find_up_to(cpu, map, space, id, addr, 128);
}

INLINE const union name_value *name_find(struct cpu_state *cpu, __u8 space, __u32 id)
{
	return lpm_find(cpu, &gsrv6_names, space, id, (struct addr){ 0, 0 });
}

INLINE const void *arena_get(arena_ref ref)
{
	void *chunk = array_entry(&gsrv6_arena, ref >> ARENA_OFFSET_BITS);
	const __u8 *bytes;

	if (unlikely(!ref || !chunk))
		return NULL;
	bytes = array_entry(chunk, 0);
	return bytes ? checked(bytes) + (__u64)(ref & ((1U << ARENA_OFFSET_BITS) - 1)) * 8 : NULL;
}

INLINE arena_ref tunnel_encap(arena_ref ref)
{
	const struct tunnel *tunnel = arena_get(ref);

	return tunnel ? *(const volatile arena_ref *)&tunnel->encap : 0;
}

INLINE void count_many(const struct cpu_state *cpu, __u32 id, __u32 packets, __u32 bytes)
{
	void *chunks = array_entry(&gsrv6_counters, id / COUNTERS_PER_CHUNK);
	struct counter_chunk *chunk;

	if (unlikely(!chunks))
		return;
	chunk = array_entry(chunks, cpu->view.cpu);
	if (unlikely(!chunk))
		return;
	chunk->counters[id % COUNTERS_PER_CHUNK].packets += packets;
	chunk->counters[id % COUNTERS_PER_CHUNK].bytes += bytes;
}

INLINE void count(const struct cpu_state *cpu, __u32 id, __u32 bytes)
{
	count_many(cpu, id, 1, bytes);
}

INLINE void count_psid(struct cpu_state *cpu)
{
	if (unlikely(cpu->pkt.psid_counter)) {
		count_many(cpu, cpu->pkt.psid_counter, cpu->pkt.psid_packets, cpu->pkt.psid_bytes);
		cpu->pkt.psid_packets = cpu->pkt.psid_bytes = 0;
	}
}

/* A SID counts what it processed successfully (RFC 8986, 6). */
INLINE void count_sid(struct cpu_state *cpu, __u32 id, __u32 bytes)
{
	count(cpu, id, bytes);
	count_psid(cpu);
}

INLINE void count_event(struct cpu_state *cpu, enum stats_event event)
{
	cpu->stats.events[event]++;
}

INLINE void count_drop(struct cpu_state *cpu, int reason)
{
	__u64 index = (__u32)reason;

	opaque(index);
	if (index < REASON_COUNT)
		cpu->stats.drops[index]++;
	if (unlikely(cpu->pkt.traced))
		cpu->trace.event.reason = reason;
}
