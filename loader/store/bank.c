#include "store/bank.h"

#include <pthread.h>

#include "base/error.h"
#include "store/prefix_hashes.h"

/* From a configuration of this size on, a second thread is worth starting. */
#define PARALLEL_BYTES (4 << 20)

static void init(struct bank *bank, struct node *node, struct store_meta *meta, bool fresh)
{
	const struct node_maps *maps = node ? &node->maps : &(struct node_maps){ 0 };
	__u32 number = node ? (node->control->generation & 1) ^ fresh : 0;

	*bank = (struct bank){
		.node = node,
		.stored = meta ? &meta->banks[number] : NULL,
		.number = number,
		.fresh = fresh,
	};
#define TRIE(map, value)                             \
	(struct trie){ .fd = maps->map,              \
		       .name = "gsrv6_" #map,        \
		       .value_bytes = sizeof(value), \
		       .fresh = fresh }
	bank->tries[TRIE_GUARDS] = TRIE(guards, struct guard_value);
	bank->tries[TRIE_NAMES] = TRIE(names, union name_value);
	bank->tries[TRIE_SIDS] = TRIE(sids, struct sid_value);
	bank->tries[TRIE_ROUTES] = TRIE(routes, struct route_value);
	bank->tries[TRIE_INDEX] = TRIE(index, struct index_value);
#undef TRIE
	if (node && meta && !fresh) {
		bank->meta = meta->banks[number];
		bank->settings = node->control->settings[number];
	}
	arena_init(&bank->arena, maps->arena, number, bank->meta.used);
}

void bank_init_live(struct bank *bank, struct node *node, struct store_meta *meta)
{
	init(bank, node, meta, false);
}

void bank_init_fresh(struct bank *bank, struct node *node, struct store_meta *meta)
{
	init(bank, node, meta, true);
}

void bank_free(struct bank *bank)
{
	arena_free(&bank->arena);
	for (int i = 0; i < TRIE_COUNT; i++)
		trie_free(&bank->tries[i]);
}

/* Neither the compiler nor the CPU may move another store across these. */
static void store_in_order(__u32 *at, __u32 value)
{
	__atomic_thread_fence(__ATOMIC_SEQ_CST);
	*(volatile __u32 *)at = value;
	__atomic_thread_fence(__ATOMIC_SEQ_CST);
}

void bank_flush_caches(const struct bank *bank)
{
	node_advance_generation(bank->node, false);
}

typedef int (*trie_action)(struct bank *bank, enum trie_id id);

struct index_job {
	struct bank *bank;
	trie_action act;
	int err;
	struct saved_error error;
};

static void *act_on_index(void *data)
{
	struct index_job *job = data;

	job->err = job->act(job->bank, TRIE_INDEX);
	job->error = error_save();
	return NULL;
}

/* In order, but no packet reads the index, so another thread may take it meanwhile. */
static int for_each_trie(struct bank *bank, trie_action act, bool parallel)
{
	struct index_job job = { .bank = bank, .act = act };
	pthread_t thread;
	int err = 0;

	parallel = parallel && !pthread_create(&thread, NULL, act_on_index, &job);
	for (enum trie_id id = 0; !err && id < TRIE_COUNT; id++)
		if (id != TRIE_INDEX || !parallel)
			err = act(bank, id);
	if (parallel)
		pthread_join(thread, NULL);
	if (job.err)
		error_restore(&job.error);
	return job.err ?: err;
}

static int write_entries(struct bank *bank, enum trie_id id)
{
	return trie_write_entries(&bank->tries[id]);
}

static int clear_trie(struct bank *bank, enum trie_id id)
{
	return trie_clear(&bank->tries[id], bank->number);
}

/* After the arena's new records are written. */
static int write_tries(struct bank *bank, bool large)
{
	int err = for_each_trie(bank, write_entries, large);

	if (err)
		return err;
	arena_patch(&bank->arena);
	for (int i = TRIE_COUNT - 1; !err && i >= 0; i--)
		err = trie_write_removals(&bank->tries[i]);
	bank->stored->garbage = bank->meta.garbage;
	return err;
}

int bank_write(struct bank *bank)
{
	store_in_order(&bank->stored->in_use, true);
	return arena_write(&bank->arena, bank->stored) ?: write_tries(bank, false);
}

int bank_commit(struct bank *bank)
{
	struct bank_meta *stored = bank->stored;
	int err = prefix_hashes_stage(bank);
	bool large = bank->arena.used - bank->arena.written >= PARALLEL_BYTES;

	if (err)
		return err;
	store_in_order(&stored->dirty, true);
	store_in_order(&stored->in_use, true);
	/* The settings refer to records. Their features must be on before the entries that need
	 * them. */
	err = arena_write(&bank->arena, stored);
	if (!err)
		bank->node->control->settings[bank->number] = bank->settings;
	err = err ?: write_tries(bank, large);
	if (err)
		return err;
	memcpy(stored->sid_lengths, bank->meta.sid_lengths, sizeof(stored->sid_lengths));
	memcpy(stored->lines, bank->meta.lines, sizeof(stored->lines));
	stored->policies = bank->meta.policies;
	if (!bank->fresh)
		bank_flush_caches(bank);
	store_in_order(&stored->serial, bank->meta.serial);
	store_in_order(&stored->dirty, false);
	return 0;
}

static int clear(struct bank *bank)
{
	int err;

	if (!bank->stored->in_use)
		return 0;
	err = arena_wait(&bank->arena, bank->stored);
	err = err ?: for_each_trie(bank, clear_trie, bank->stored->used >= PARALLEL_BYTES);
	err = err ?: arena_clear(&bank->arena, bank->stored);
	if (!err)
		store_in_order(&bank->stored->in_use, false);
	return err;
}

int bank_clear_spare(struct node *node, struct store_meta *meta)
{
	struct bank spare;
	int err;

	bank_init_fresh(&spare, node, meta);
	err = clear(&spare);
	bank_free(&spare);
	return err;
}

int bank_publish(struct bank *bank)
{
	int err = clear(bank) ?: bank_commit(bank);

	if (!err)
		node_advance_generation(bank->node, true);
	return err;
}
