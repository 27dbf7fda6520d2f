#include "store/counters.h"

#include "base/error.h"

#define WORD_BITS 64

void counters_init(struct counters *counters, const struct node *node)
{
	*counters = (struct counters){
		.map = { node->maps.counters, "gsrv6_counters", sizeof(struct counter_chunk),
			 node->cpu_count },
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
