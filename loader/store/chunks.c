/* Each system call that changes an outer map waits for an RCU grace period, so they are batched. */
#include "store/chunks.h"

#include <bpf/bpf.h>
#include <errno.h>
#include <sys/mman.h>
#include <sys/param.h>

#include "base/cleanup.h"
#include "base/error.h"

/* Well within the usual limit of open files. */
#define BATCH_SLOTS 256

static size_t chunk_bytes(const struct chunk_map *map)
{
	return (size_t)map->value_bytes * map->entries;
}

int array_map(int fd, size_t bytes, void **out)
{
	void *memory = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);

	if (memory == MAP_FAILED)
		return fail_system(errno, "cannot map the data plane's memory");
	*out = memory;
	return 0;
}

int map_describe(int fd, struct bpf_map_info *out)
{
	struct bpf_map_info info = { 0 };
	__u32 size = sizeof(info);
	int err = bpf_obj_get_info_by_fd(fd, &info, &size);

	if (err)
		return fail_system(err, "cannot inspect the data plane's maps");
	*out = info;
	return 0;
}

int mapping_open(int fd, struct mapping *out)
{
	struct mapping mapping;
	struct bpf_map_info info = { 0 };
	int err = map_describe(fd, &info);

	if (err)
		return err;
	mapping.stride = roundup(info.value_size, sizeof(__u64));
	mapping.bytes = mapping.stride * info.max_entries;
	err = array_map(fd, mapping.bytes, &mapping.memory);
	if (!err)
		*out = mapping;
	return err;
}

void mapping_close(struct mapping *mapping)
{
	if (mapping->memory)
		munmap(mapping->memory, mapping->bytes);
}

/* Returns a descriptor. */
static int open_slot(const struct chunk_map *map, __u32 slot)
{
	__u32 id;
	int result = bpf_map_lookup_elem(map->fd, &slot, &id);

	if (result == -ENOENT)
		return result;
	if (!result)
		result = bpf_map_get_fd_by_id(id);
	return result < 0 ? fail_system(result, "cannot open a chunk of %s", map->name) : result;
}

int chunk_open(const struct chunk_map *map, __u32 slot, void **out)
{
	AUTO_CLOSE int fd = open_slot(map, slot);

	return fd < 0 ? fd : array_map(fd, chunk_bytes(map), out);
}

int chunk_open_whole(const struct chunk_map *map, __u32 slot, struct mapping *out)
{
	AUTO_CLOSE int fd = open_slot(map, slot);

	return fd < 0 ? fd : mapping_open(fd, out);
}

void chunk_close(const struct chunk_map *map, void *chunk)
{
	if (chunk)
		munmap(chunk, chunk_bytes(map));
}

/* Fills the slots with the array @shared, or with new arrays where that is -1. */
static int fill_batch(const struct chunk_map *map, __u32 first, __u32 count, int shared)
{
	LIBBPF_OPTS(bpf_map_create_opts, options, .map_flags = BPF_F_MMAPABLE);
	__u32 slots[BATCH_SLOTS] = { 0 };
	int fds[BATCH_SLOTS] = { 0 };
	__u32 ready;
	int err = 0;

	for (ready = 0; ready < count; ready++) {
		slots[ready] = first + ready;
		fds[ready] = shared >= 0
				     ? shared
				     : bpf_map_create(BPF_MAP_TYPE_ARRAY, map->name, sizeof(__u32),
						      map->value_bytes, map->entries, &options);
		if (fds[ready] < 0) {
			err = fds[ready];
			break;
		}
	}
	if (!err)
		err = bpf_map_update_batch(map->fd, slots, fds, &count, NULL);
	while (shared < 0 && ready)
		close(fds[--ready]);
	return err ? fail_system(err, "cannot resize %s", map->name) : 0;
}

static int fill(const struct chunk_map *map, __u32 first, __u32 count, int shared)
{
	int err = 0;

	for (__u32 done = 0; !err && done < count; done += BATCH_SLOTS) {
		__u32 left = count - done;

		err = fill_batch(map, first + done, left < BATCH_SLOTS ? left : BATCH_SLOTS,
				 shared);
	}
	return err;
}

static int fill_from(const struct chunk_map *map, __u32 source, __u32 first, __u32 count)
{
	AUTO_CLOSE int fd = open_slot(map, source);

	if (fd == -ENOENT)
		return fail_system(0, "chunk %u of %s is missing", source, map->name);
	return fd < 0 ? fd : fill(map, first, count, fd);
}

int chunks_create(const struct chunk_map *map, __u32 first, __u32 count)
{
	return fill(map, first, count, -1);
}

int chunks_wait(const struct chunk_map *map, __u32 slot)
{
	return fill_from(map, slot, slot, 1);
}

/* An array of maps cannot delete in a batch, so the slots are pointed at the array that stays. */
int chunks_release(const struct chunk_map *map, __u32 kept, __u32 count)
{
	return fill_from(map, kept, kept + 1, count);
}
