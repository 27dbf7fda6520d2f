/* Every map that the programs use. They are weak, so that the XDP and tc objects link into one. */
#pragma once

#include <linux/bpf.h>
#include <bpf/bpf_helpers.h>

#include "runtime.h"

#define MAP SEC(".maps") __weak

/* A trie takes memory only for what it holds; the loader enforces the limits. */
#define LPM_MAP(value_type)                               \
	struct {                                          \
		__uint(type, BPF_MAP_TYPE_LPM_TRIE);      \
		__uint(map_flags, BPF_F_NO_PREALLOC);     \
		__uint(max_entries, 1 << 26);             \
		__uint(key_size, sizeof(struct lpm_key)); \
		__uint(value_size, sizeof(value_type));   \
	}

#define MAPPED_ARRAY(value_type)                        \
	struct {                                        \
		__uint(type, BPF_MAP_TYPE_ARRAY);       \
		__uint(map_flags, BPF_F_MMAPABLE);      \
		__uint(max_entries, 1);                 \
		__uint(key_size, sizeof(__u32));        \
		__uint(value_size, sizeof(value_type)); \
	}

/* The loader supplies the inner map: a MAPPED_ARRAY of the chunk's type. */
#define CHUNK_MAP(chunks)                                 \
	struct {                                          \
		__uint(type, BPF_MAP_TYPE_ARRAY_OF_MAPS); \
		__uint(max_entries, chunks);              \
		__uint(key_size, sizeof(__u32));          \
		__uint(value_size, sizeof(__u32));        \
	}

MAPPED_ARRAY(struct control) gsrv6_control MAP;
MAPPED_ARRAY(struct cpu_state) gsrv6_cpus MAP; /* the loader sets an entry per CPU */
MAPPED_ARRAY(struct shared_state) gsrv6_shared MAP;
MAPPED_ARRAY(struct liveness) gsrv6_liveness MAP;

LPM_MAP(struct sid_value) gsrv6_sids MAP;
LPM_MAP(struct route_value) gsrv6_routes MAP;
LPM_MAP(struct guard_value) gsrv6_guards MAP;
LPM_MAP(union name_value) gsrv6_names MAP;

CHUNK_MAP(ARENA_CHUNKS) gsrv6_arena MAP;      /* one struct arena_chunk each */
CHUNK_MAP(COUNTER_CHUNKS) gsrv6_counters MAP; /* a struct counter_chunk per CPU each */

LPM_MAP(struct local_value) gsrv6_local MAP;

/* Takes memory only for the entries that tenants have needed. */
#define TENANT_MAP(key_type, value_type)                \
	struct {                                        \
		__uint(type, BPF_MAP_TYPE_HASH);        \
		__uint(map_flags, BPF_F_NO_PREALLOC);   \
		__uint(max_entries, 1 << 14);           \
		__uint(key_size, sizeof(key_type));     \
		__uint(value_size, sizeof(value_type)); \
	}

/* The key is a tenant's table, times PATH_MTU_PAGES, plus the page. */
TENANT_MAP(__u64, struct path_mtus) gsrv6_path_mtus MAP;
/* By table, in nanoseconds: when the tenant's bucket of ICMP errors is full again. */
TENANT_MAP(__u32, __u64) gsrv6_icmp MAP;

struct {
	__uint(type, BPF_MAP_TYPE_LRU_HASH);
	__uint(max_entries, 1024);
	__uint(key_size, sizeof(struct nat_target));
	__uint(value_size, sizeof(__u8));
} gsrv6_nat MAP;

/* Takes memory only for the multipath destinations in use. The loader sets a share for each CPU. */
struct {
	__uint(type, BPF_MAP_TYPE_HASH);
	__uint(map_flags, BPF_F_NO_PREALLOC);
	__uint(max_entries, MAX_BUCKET_TABLES);
	__uint(key_size, sizeof(__u32));
	__uint(value_size, sizeof(struct bucket_table));
} gsrv6_buckets MAP;

/* Only a reader puts a ring here, of any size, so an idle node holds no memory for one. */
struct {
	__uint(type, BPF_MAP_TYPE_ARRAY_OF_MAPS);
	__uint(max_entries, 1);
	__uint(key_size, sizeof(__u32));
	__uint(value_size, sizeof(__u32));
} gsrv6_trace MAP;
