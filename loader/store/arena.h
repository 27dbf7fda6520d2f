/* One bank's half of the arena. What is added stays in the loader's memory until arena_write(). */
#pragma once

#include "base/list.h"
#include "store.h"
#include "store/chunks.h"

struct arena {
	struct chunk_map map;
	__u32 first_slot;
	__u64 written;	     /* the bytes that the kernel holds */
	__u64 used;	     /* those and the staged ones */
	struct list views;   /* by chunk */
	struct list patches; /* staged stores into written records */
};

void arena_init(struct arena *arena, int fd, __u32 bank, __u64 written);

/* Only for reading the records of both banks, in the maps of any layout. */
void arena_init_foreign(struct arena *arena, int fd);

void arena_free(struct arena *arena);

/* Adds a record that holds @bytes of @data and then zeros, up to @size. */
int arena_add(struct arena *arena, const void *data, size_t bytes, size_t size, arena_ref *out);

/* The record, or NULL with a message. A written record does not show staged stores. */
void *arena_at(struct arena *arena, arena_ref ref);

/* Stages a store of 32 bits at @offset in a record. */
int arena_store(struct arena *arena, arena_ref ref, size_t offset, __u32 value);

/* Copies the staged records to the kernel, where nothing refers to them yet. */
int arena_write(struct arena *arena, struct bank_meta *meta);

/* Carries out the staged stores. */
void arena_patch(struct arena *arena);

/* Returns once no packet that is being processed now can still use the bank. */
int arena_wait(struct arena *arena, struct bank_meta *meta);

/* Forgets the kernel's records, and frees all of their memory but the first chunk. */
int arena_clear(struct arena *arena, struct bank_meta *meta);
