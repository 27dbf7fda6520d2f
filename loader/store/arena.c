#include "store/arena.h"

#include <stdint.h>

#include "base/error.h"

#define UNIT 8

struct view {
	__u8 *mapped; /* the kernel's chunk, once it was needed */
	__u8 *staged; /* the loader's copy, of which the bytes from `written` on count */
};

struct patch {
	__u32 *at;
	__u32 value;
};

static __u32 chunks_for(__u64 bytes)
{
	return (bytes + ARENA_CHUNK_BYTES - 1) / ARENA_CHUNK_BYTES;
}

static __u64 position_of(const struct arena *arena, arena_ref ref)
{
	return (__u64)(ref - (arena->first_slot << ARENA_OFFSET_BITS)) * UNIT;
}

void arena_init(struct arena *arena, int fd, __u32 bank, __u64 written)
{
	*arena = (struct arena){
		.map = { fd, "gsrv6_arena", sizeof(struct arena_chunk), 1 },
		.first_slot = bank * BANK_CHUNKS,
		.written = written,
		.used = written,
	};
}

void arena_init_foreign(struct arena *arena, int fd)
{
	arena_init(arena, fd, 0, (UINT32_MAX + 1ULL) * UNIT);
	arena->map.value_bytes = ARENA_CHUNK_BYTES; /* what follows the records may differ */
}

static void forget_view(struct arena *arena, struct view *view)
{
	chunk_close(&arena->map, view->mapped);
	free(view->staged);
	*view = (struct view){ 0 };
}

void arena_free(struct arena *arena)
{
	list_for_each(struct view, view, &arena->views)
		forget_view(arena, view);
	list_free(&arena->views);
	list_free(&arena->patches);
}

static struct view *view_of(struct arena *arena, __u32 chunk)
{
	while (arena->views.count <= chunk) {
		if (list_append(&arena->views, &(struct view){ 0 }, sizeof(struct view))) {
			fail_memory();
			return NULL;
		}
	}
	return (struct view *)arena->views.items + chunk;
}

static __u8 *mapped_chunk(struct arena *arena, __u32 chunk)
{
	struct view *view = view_of(arena, chunk);

	if (!view)
		return NULL;
	if (!view->mapped &&
	    chunk_open(&arena->map, arena->first_slot + chunk, (void **)&view->mapped) == -ENOENT)
		fail_system(0, "chunk %u of the arena is missing", arena->first_slot + chunk);
	return view->mapped;
}

static __u8 *staged_chunk(struct arena *arena, __u32 chunk)
{
	struct view *view = view_of(arena, chunk);

	if (!view)
		return NULL;
	if (!view->staged)
		view->staged = calloc(1, ARENA_CHUNK_BYTES);
	if (!view->staged)
		fail_memory();
	return view->staged;
}

void *arena_at(struct arena *arena, arena_ref ref)
{
	__u64 position = position_of(arena, ref);
	__u32 chunk = position / ARENA_CHUNK_BYTES;
	__u8 *bytes;

	if (position >= arena->used) {
		fail_system(0, "the stored configuration is damaged; `unload` removes it");
		return NULL;
	}
	bytes = position < arena->written ? mapped_chunk(arena, chunk) : staged_chunk(arena, chunk);
	return bytes ? bytes + position % ARENA_CHUNK_BYTES : NULL;
}

int arena_add(struct arena *arena, const void *data, size_t bytes, size_t size, arena_ref *out)
{
	__u64 position = arena->used ?: UNIT; /* reference 0 is none */
	__u8 *chunk;

	size = (size + UNIT - 1) / UNIT * UNIT;
	if (position % ARENA_CHUNK_BYTES + size > ARENA_CHUNK_BYTES)
		position = (__u64)chunks_for(position) * ARENA_CHUNK_BYTES;
	if (chunks_for(position + size) > BANK_CHUNKS)
		return fail_input("the configuration needs more than the limit of %u MiB",
				  BANK_CHUNKS * (ARENA_CHUNK_BYTES >> 20));
	chunk = staged_chunk(arena, position / ARENA_CHUNK_BYTES);
	if (!chunk)
		return -ENOMEM;
	memcpy(chunk + position % ARENA_CHUNK_BYTES, data, bytes);
	arena->used = position + size;
	*out = (arena->first_slot << ARENA_OFFSET_BITS) + position / UNIT;
	return 0;
}

int arena_store(struct arena *arena, arena_ref ref, size_t offset, __u32 value)
{
	__u8 *record = arena_at(arena, ref);
	struct patch patch = { .value = value };

	if (!record)
		return -EIO;
	patch.at = (__u32 *)(record + offset);
	if (position_of(arena, ref) < arena->written)
		return list_append(&arena->patches, &patch, sizeof(patch)) ? fail_memory() : 0;
	*patch.at = value;
	return 0;
}

/* Makes the bank's first @needed slots hold chunks of their own. */
static int provide(struct arena *arena, struct bank_meta *meta, __u32 needed)
{
	__u32 present = chunks_for(meta->used);
	int err;

	/* meta->chunks stays 0 until the first chunk exists. That chunk is never freed. */
	if (!present && meta->chunks)
		present = 1;
	if (present >= needed)
		return 0;
	if (meta->chunks && meta->chunks < needed)
		meta->chunks = needed;
	err = chunks_create(&arena->map, arena->first_slot + present, needed - present);
	if (!err && !meta->chunks)
		meta->chunks = needed;
	return err;
}

int arena_write(struct arena *arena, struct bank_meta *meta)
{
	int err = provide(arena, meta, chunks_for(arena->used));

	if (err)
		return err;
	while (arena->written < arena->used) {
		__u32 chunk = arena->written / ARENA_CHUNK_BYTES;
		__u64 offset = arena->written % ARENA_CHUNK_BYTES;
		__u64 bytes = arena->used - arena->written;
		const __u8 *from = staged_chunk(arena, chunk);
		__u8 *to = mapped_chunk(arena, chunk);

		if (!from || !to)
			return -EIO;
		if (bytes > ARENA_CHUNK_BYTES - offset)
			bytes = ARENA_CHUNK_BYTES - offset;
		memcpy(to + offset, from + offset, bytes);
		arena->written += bytes;
		/* Keeps the resident size down. No staged store points into a chunk this new. */
		if (!offset && bytes == ARENA_CHUNK_BYTES)
			forget_view(arena, view_of(arena, chunk));
	}
	__atomic_store_n(&meta->used, arena->used, __ATOMIC_SEQ_CST);
	return 0;
}

void arena_patch(struct arena *arena)
{
	list_for_each(const struct patch, patch, &arena->patches)
		__atomic_store_n(patch->at, patch->value, __ATOMIC_RELEASE);
	list_free(&arena->patches);
}

int arena_wait(struct arena *arena, struct bank_meta *meta)
{
	return meta->chunks ? chunks_wait(&arena->map, arena->first_slot) : provide(arena, meta, 1);
}

int arena_clear(struct arena *arena, struct bank_meta *meta)
{
	int err;

	meta->used = 0;
	if (meta->chunks <= 1)
		return 0;
	err = chunks_release(&arena->map, arena->first_slot, meta->chunks - 1);
	if (!err)
		meta->chunks = 1;
	return err;
}
