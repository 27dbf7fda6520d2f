#include "store/counters.h"

#include <bpf/bpf.h>

#include "base/error.h"

#define WORD_BITS 64

void counters_init(struct counters *counters, const struct node *node)
{
	*counters = (struct counters){
		.map = { node->maps.counters, "gsrv6_counters", sizeof(struct counter_chunk),
			 node->counter_rows },
	};
}

void counters_free(struct counters *counters)
{
	for (size_t i = 0; i < COUNTER_CHUNKS; i++)
		chunk_close(&counters->map, counters->chunks[i]);
}

static int open_chunk(struct counters *counters, __u32 chunk)
{
	if (counters->chunks[chunk])
		return 0;
	return chunk_open(&counters->map, chunk, (void **)&counters->chunks[chunk]);
}

static int open_chunk_of(struct counters *counters, __u32 id)
{
	int err = id < COUNTER_IDS ? open_chunk(counters, id / COUNTERS_PER_CHUNK) : -ENOENT;

	return err == -ENOENT ? fail_system(0, "counter %u is missing", id) : err;
}

static struct counter *counter_at(const struct counters *counters, __u32 id, __u32 cpu)
{
	return &counters->chunks[id / COUNTERS_PER_CHUNK][cpu].counters[id % COUNTERS_PER_CHUNK];
}

int counters_read(struct counters *counters, __u32 id, struct counter *out)
{
	struct counter sum = { 0 };
	int err = id ? open_chunk_of(counters, id) : 0;

	if (err)
		return err;
	for (__u32 cpu = 0; id && cpu < counters->map.entries; cpu++) {
		const volatile struct counter *counter = counter_at(counters, id, cpu);

		sum.packets += counter->packets;
		sum.bytes += counter->bytes;
	}
	*out = sum;
	return 0;
}

int counters_stats(const struct node_maps *maps, struct stats *out)
{
	AUTO_MAPPING struct mapping cpus = { 0 }, meta = { 0 };
	struct stats sum;
	int err = mapping_open(maps->cpus, &cpus) ?: mapping_open(maps->book, &meta);

	if (err)
		return err;
	sum = ((const struct meta_head *)meta.memory)->inherited;
	for (size_t at = 0; at < cpus.bytes; at += cpus.stride) {
		const volatile struct stats *stats = (void *)((__u8 *)cpus.memory + at);

		for (size_t i = 0; i < ARRAY_SIZE(sum.events); i++)
			sum.events[i] += stats->events[i];
		for (size_t i = 0; i < ARRAY_SIZE(sum.drops); i++)
			sum.drops[i] += stats->drops[i];
	}
	*out = sum;
	return 0;
}

static int open_rows(const struct node_maps *maps, __u32 chunk, struct mapping *out)
{
	const struct chunk_map map = { .fd = maps->counters, .name = "gsrv6_counters" };

	return chunk_open_whole(&map, chunk, out);
}

int counters_rows(const struct node_maps *maps, int *out)
{
	AUTO_MAPPING struct mapping first = { 0 };
	int err = open_rows(maps, 0, &first);

	if (err && err != -ENOENT)
		return err;
	*out = (int)(first.bytes / sizeof(struct counter_chunk));
	return 0;
}

static int inherit_chunk(const struct node_maps *old, const struct node_maps *heir, __u32 chunk)
{
	AUTO_MAPPING struct mapping from = { 0 }, to = { 0 };
	int err = open_rows(old, chunk, &from) ?: open_rows(heir, chunk, &to);
	const struct counter_chunk *rows = from.memory;
	struct counter_chunk *last;

	if (err)
		return err;
	last = (struct counter_chunk *)to.memory + to.bytes / sizeof(*last) - 1;
	for (size_t i = 0; i < COUNTERS_PER_CHUNK; i++) {
		struct counter sum = { 0 };

		for (size_t row = 0; row < from.bytes / sizeof(*rows); row++) {
			sum.packets += rows[row].counters[i].packets;
			sum.bytes += rows[row].counters[i].bytes;
		}
		last->counters[i] = sum;
	}
	return 0;
}

int counters_inherit(const struct node_maps *old, const struct node_maps *heir)
{
	struct bpf_map_info from, to;
	int err = map_describe(old->counters, &from) ?: map_describe(heir->counters, &to);

	for (__u32 chunk = 0; !err && from.id != to.id && chunk < COUNTER_CHUNKS; chunk++)
		err = inherit_chunk(old, heir, chunk);
	return err == -ENOENT ? 0 : err;
}

void counter_reserve(struct store_meta *meta, __u32 id)
{
	meta->counter_ids[id / WORD_BITS] |= 1ULL << id % WORD_BITS;
}

void counter_plan_free(struct counter_plan *plan)
{
	list_free(&plan->claimed);
	list_free(&plan->kept);
	list_free(&plan->released);
}

static int note(struct list *ids, __u32 id)
{
	return list_append(ids, &id, sizeof(id)) ? fail_memory() : 0;
}

/* The first free id from @id on, or COUNTER_IDS. */
static __u32 next_free(const struct store_meta *meta, __u32 id)
{
	while (meta && id < COUNTER_IDS) {
		__u64 vacant = ~meta->counter_ids[id / WORD_BITS] >> id % WORD_BITS;

		if (vacant)
			return id + __builtin_ctzll(vacant);
		id += WORD_BITS - id % WORD_BITS;
	}
	return id;
}

int counter_plan_take(struct counter_plan *plan, __u32 former, __u32 *out)
{
	__u32 id = former ?: next_free(plan->meta, plan->last + 1);
	int err;

	if (id >= COUNTER_IDS)
		return fail_system(0, "all %u counters are in use", COUNTER_IDS);
	err = note(former ? &plan->kept : &plan->claimed, id);
	if (err)
		return err;
	if (!former)
		plan->last = id;
	*out = id;
	return 0;
}

int counter_plan_release(struct counter_plan *plan, __u32 id)
{
	return id ? note(&plan->released, id) : 0;
}

static void mark(__u64 *bitmap, const struct list *ids)
{
	list_for_each(const __u32, id, ids)
		bitmap[*id / WORD_BITS] |= 1ULL << *id % WORD_BITS;
}

/* Chunks are made in order and never removed, so only the last ones can be missing. */
static int provide(struct counters *counters, __u32 needed)
{
	__u32 present;

	for (present = needed; present; present--) {
		int err = open_chunk(counters, present - 1);

		if (!err)
			break;
		if (err != -ENOENT)
			return err;
	}
	return chunks_create(&counters->map, present, needed - present);
}

int counters_provide_like(const struct node *node, const struct node_maps *old)
{
	CLEANUP(counters_free) struct counters counters;
	__u32 needed = 0, id;

	counters_init(&counters, node);
	while (needed < COUNTER_CHUNKS && !bpf_map_lookup_elem(old->counters, &needed, &id))
		needed++;
	return provide(&counters, needed);
}

int counter_plan_prepare(const struct counter_plan *plan, struct counters *counters)
{
	int err = plan->last ? provide(counters, plan->last / COUNTERS_PER_CHUNK + 1) : 0;

	list_for_each(const __u32, id, &plan->claimed) {
		err = err ?: open_chunk_of(counters, *id);
		for (__u32 cpu = 0; !err && cpu < counters->map.entries; cpu++)
			*counter_at(counters, *id, cpu) = (struct counter){ 0 };
	}
	if (!err)
		mark(plan->meta->counter_ids, &plan->claimed);
	return err;
}

/* Clears only the bits of unused ids, so a kill halfway frees no id that is in use. */
static void keep_only_taken(const struct counter_plan *plan)
{
	AUTO_FREE __u64 *taken = calloc(1, sizeof(plan->meta->counter_ids));

	if (!taken)
		return; /* the next whole configuration frees them */
	mark(taken, &plan->kept);
	mark(taken, &plan->claimed);
	for (size_t i = 0; i < ARRAY_SIZE(plan->meta->counter_ids); i++)
		plan->meta->counter_ids[i] &= taken[i];
}

void counter_plan_settle(const struct counter_plan *plan, bool whole)
{
	if (whole)
		keep_only_taken(plan);
	list_for_each(const __u32, id, &plan->released)
		plan->meta->counter_ids[*id / WORD_BITS] &= ~(1ULL << *id % WORD_BITS);
}
