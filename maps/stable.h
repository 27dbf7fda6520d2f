/*
 * What every layout has in common, so that `upgrade` can read any older one. Sizes that are not
 * fixed here come from the kernel's description of a map, and places from struct layout_offsets.
 *
 * gsrv6_control   starts with struct control_head.
 * gsrv6_book      starts with struct meta_head.
 * gsrv6_cpus      has entries that start with struct stats.
 * gsrv6_counters  keeps its ids and the shape of a row: the next layout takes over the very map,
 *                 unless that has fewer rows than there are CPUs.
 * gsrv6_liveness  is a struct liveness.
 * gsrv6_arena     keeps the form of an arena_ref, and holds each object as a struct stored_line
 *                 whose text every later build can parse.
 * gsrv6_index     finds a device's blob by a key of the longest prefix length that holds the bank,
 *                 the space, the name and then zeros. The value starts with struct index_value.
 */
#pragma once

#include "runtime.h"

struct control_head {
	__u32 magic, layout, generation;
};

/* Offsets in bytes. Those that come in pairs go by bank. */
struct layout_offsets {
	/* In gsrv6_control. */
	__u32 seed_at;
	__u32 source_at[2];
	/* In gsrv6_book. */
	__u32 serial_at[2];
	__u32 lists_at[2]; /* the lists of lines, each of which starts with its first arena_ref */
	__u32 list_count, list_bytes;
	__u32 blob_space; /* of gsrv6_index */
};

struct meta_head {
	struct stats inherited; /* what earlier layouts counted */
	struct layout_offsets offsets;
};

#define STABLE(condition) _Static_assert(condition, "`upgrade` relies on this in every layout")

STABLE(offsetof(struct control, magic) == offsetof(struct control_head, magic));
STABLE(offsetof(struct control, layout) == offsetof(struct control_head, layout));
STABLE(offsetof(struct control, generation) == offsetof(struct control_head, generation));
STABLE(offsetof(struct cpu_state, stats) == 0);
STABLE(offsetof(struct stats, drops) == 256 && sizeof(struct stats) == 1024);
STABLE(sizeof(struct counter) == 16 && COUNTERS_PER_CHUNK == 8192 && COUNTER_CHUNKS == 256);
STABLE(ARENA_OFFSET_BITS == 17);
