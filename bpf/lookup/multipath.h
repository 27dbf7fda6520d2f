/*
 * Multipath routes. bpf_fib_lookup picks a member without saying that there was a choice. So flows
 * are hashed into buckets, and a survey looks up one made-up flow for each of the first
 * SURVEYED_BUCKETS. If they agree, one next hop serves every flow. Otherwise a flow goes where its
 * bucket does. Either way its next hop depends only on the kernel's routes, and never on the CPU,
 * the hook or what is cached.
 */
#pragma once

#include "lookup/resolve.h"

/* A member with 3% of the weight is missed by one survey in 2,400, and then gets no flow. */
#define SURVEYED_BUCKETS 256
#define IDLE_TICKS 16

/*
 * Rate-limits surveys and new bucket tables. An entry that has to wait costs a FIB lookup for each
 * packet meanwhile.
 */
INLINE bool take_turn(struct cpu_state *cpu)
{
	const struct control *control = control_get();
	__u64 now = bpf_ktime_get_ns();

	if (!control || now < cpu->next_survey)
		return false;
	cpu->next_survey = now + control->survey_interval;
	return true;
}

/* Whether cpu->query has one next hop. The last ask_route() then found it. */
SUBPROG(survey)(hook_context *ctx, struct cpu_state *cpu)
{
	int first = HOOKED(ask_route)(ctx, cpu, 0);

	for (__u32 bucket = 1; bucket < SURVEYED_BUCKETS; bucket++)
		if (HOOKED(ask_route)(ctx, cpu, bucket) != first)
			return false;
	return true;
}

INLINE __u32 slot_of(const struct cpu_state *cpu, const struct hop_entry *entry)
{
	__u64 hash = hop_hash(&entry->key);

	if (hop_has_key(&cpu->hops[first_slot(hash)], &entry->key))
		return first_slot(hash);
	return second_slot(hash);
}

/* Gives a HOP_MULTIPATH entry a table; or, where there are too many, looks for an idle one. */
SUBPROG(add_buckets)(struct cpu_state *cpu, struct hop_entry *entry)
{
	struct shared_state *shared = shared_get();
	__u32 key;

	if (!cpu || !entry || !shared)
		return 0;
	if (cpu->bucket_tables >= MAX_BUCKET_TABLES) {
		entry = checked(&cpu->hops[cpu->sweep++ % CACHE_SLOTS]);
		if (entry->hop.kind == HOP_BUCKETS && cpu->view.tick - entry->hop.tick > IDLE_TICKS)
			hop_forget(cpu, entry);
		return 0;
	}
	key = cpu->view.cpu * CACHE_SLOTS + slot_of(cpu, entry);
	if (bpf_map_update_elem(&gsrv6_buckets, &key, &shared->no_buckets, BPF_ANY))
		return 0;
	cpu->bucket_tables++;
	entry->hop.kind = HOP_BUCKETS;
	entry->hop.buckets = key;
	return 0;
}

/*
 * For an entry with no bucket table: asks the kernel so that the last answer is that of cpu->query.
 * The entry's kind is below HOP_UNASKED afterwards if that answer holds for all its flows.
 */
INLINE void choose_route_member(hook_context *ctx, struct cpu_state *cpu, struct hop_entry *entry)
{
	struct next_hop *known = &entry->hop;
	bool is_new = known->kind == HOP_UNASKED, agrees;

	if (key_is_one_flow(cpu, &cpu->query)) {
		known->kind = HOP_NONE;
		HOOKED(ask_route)(ctx, cpu, cpu->bucket);
		return;
	}
	if (is_new) {
		known->kind = HOP_UNSURVEYED;
		known->id = HOOKED(ask_route)(ctx, cpu, 0);
	}
	agrees = (__u32)HOOKED(ask_route)(ctx, cpu, cpu->bucket) == known->id;
	if (known->kind == HOP_MULTIPATH) {
		if (take_turn(cpu))
			HOOKED(add_buckets)(cpu, entry);
		return;
	}
	/*
	 * A flow with the next hop of bucket 0 goes there whatever a survey would find, so the
	 * survey can wait.
	 */
	if (agrees && (is_new || known->kind != HOP_UNSURVEYED || !take_turn(cpu)))
		return;
	known->xdp_mtu = 0;
	known->kind = HOOKED(survey)(ctx, cpu) ? HOP_NONE : HOP_MULTIPATH;
	if (known->kind == HOP_MULTIPATH)
		HOOKED(ask_route)(ctx, cpu, cpu->bucket);
}

/* Sets cpu->hop from the bucket table, if that has a current entry for cpu->bucket. */
SUBPROG(recall_bucket)(struct cpu_state *cpu, const struct hop_entry *entry)
{
	const struct next_hop *member;

	if (!cpu || !entry)
		return false;
	member = member_current(cpu, entry, cpu->bucket);
	if (!member || member->kind == HOP_NEIGHBOR)
		return false;
	cpu->hop = *member;
	return true;
}

/*
 * Notes that cpu->bucket takes cpu->hop. Each member's first packet in a tick comes here. That
 * renews its neighbour, and finds the changes that the kernel does not count, such as lost carrier.
 */
SUBPROG(record_bucket)(struct cpu_state *cpu, struct hop_entry *entry)
{
	const struct next_hop *member;
	struct bucket_table *table;
	__u64 bucket;

	if (!cpu || !entry)
		return 0;
	table = buckets_of(entry);
	member = table ? bucket_member(table, cpu->bucket) : NULL;
	if (!table || (member && member->id != cpu->hop.id)) {
		hop_forget(cpu, entry);
		return 0;
	}
	bucket = cpu->bucket;
	opaque(bucket);
	for (__u64 i = 0; i < MAX_MEMBERS && bucket < BUCKETS; i++) {
		if (i == table->count)
			table->count++;
		else if (table->members[i].id != cpu->hop.id)
			continue;
		table->members[i] = cpu->hop;
		table->member_of[bucket] = i + 1;
		break;
	}
	return 0;
}
