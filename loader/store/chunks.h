/* Memory that the loader shares with the programs: mmap-able arrays, alone or in an outer map. */
#pragma once

#include <linux/bpf.h>

#include "base.h"
#include "base/cleanup.h"

/* An outer map and the shape of its inner arrays. */
struct chunk_map {
	int fd;
	const char *name;
	__u32 value_bytes;
	__u32 entries;
};

/* Maps the first @bytes of the array @fd, for munmap(). */
int array_map(int fd, size_t bytes, void **out);

int map_describe(int fd, struct bpf_map_info *out);

/* A whole array, in the shape that the kernel reports. Starts as { 0 }. */
struct mapping {
	void *memory;
	size_t bytes;
	size_t stride; /* from one entry to the next */
};

int mapping_open(int fd, struct mapping *out);
void mapping_close(struct mapping *mapping);

#define AUTO_MAPPING CLEANUP(mapping_close)

/* Gives -ENOENT, with no message, where @slot is empty. */
int chunk_open(const struct chunk_map *map, __u32 slot, void **out);
/* The same for a chunk of any shape. */
int chunk_open_whole(const struct chunk_map *map, __u32 slot, struct mapping *out);
void chunk_close(const struct chunk_map *map, void *chunk);

/* Puts new, zeroed arrays in @count slots from @first on. */
int chunks_create(const struct chunk_map *map, __u32 first, __u32 count);

/* Returns once every packet that is being processed is done. @slot must hold an array. */
int chunks_wait(const struct chunk_map *map, __u32 slot);

/* Frees the arrays in the @count slots after @kept, whose contents are then undefined. */
int chunks_release(const struct chunk_map *map, __u32 kept, __u32 count);
