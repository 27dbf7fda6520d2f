/* The BPF object inside this binary, and programs that are already in the kernel. */
#pragma once

#include <bpf/bpf.h>
#include <bpf/libbpf.h>

#include "base/error.h"
#include "store/maps.h"

enum xdp_build {
	XDP_FULL,
	XDP_FIXED_SIZE, /* leaves resizing to tc, for a dispatcher that may not resize frames */
	XDP_BUILD_COUNT,
};

extern const char *const program_names[PROGRAM_COUNT];
extern const char *const xdp_names[XDP_BUILD_COUNT];
extern const char *const map_names[NODE_MAP_COUNT];

/* Says whether libbpf and libxdp may write their logs to standard error. */
void programs_set_debug(bool debug);

/*
 * Makes the maps that @node lacks, and loads its tc programs. @reads_kernel says whether they may
 * read the kernel's memory. node_close() releases a partial result.
 */
int programs_create(struct node *node, bool reads_kernel);

/* An object, not yet loaded, that holds only one XDP program, on @node's maps. */
int programs_open_xdp(const struct node *node, enum xdp_build build, struct bpf_object **out);

/* Gives a descriptor, or a negative errno. */
int programs_load_xdp(const struct node *node);

static inline void programs_close(struct bpf_object **object)
{
	bpf_object__close(*object);
}

struct program_info {
	char name[BPF_OBJ_NAME_LEN];
	__u32 id;
	__u32 map_count;
	__u32 map_ids[64];
};

int program_describe(int program, struct program_info *out);
int program_describe_id(__u32 id, struct program_info *out);

/* Whether it works on @node's maps, and not on those of an earlier data plane. */
bool program_belongs_to(const struct program_info *program, const struct node *node);

/* Records "cannot @action", with the cure where privileges are missing. Returns @err. */
int fail_privileged(int err, const char *action);
