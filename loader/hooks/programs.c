#include "hooks/programs.h"

#include <fcntl.h>
#include <stdio.h>
#include <sys/param.h>
#include <xdp/libxdp.h>

#include "base/cleanup.h"
#include "gsrv6.skel.h"

const char *const program_names[PROGRAM_COUNT] = {
	[PROGRAM_INGRESS] = "gsrv6_ingress", [PROGRAM_EGRESS] = "gsrv6_egress",
	[PROGRAM_ANCHOR] = "gsrv6_anchor",   [PROGRAM_XDP] = "gsrv6_xdp",
	[PROGRAM_FORMER] = "gsrv6_former",   [PROGRAM_SEGMENTS] = "gsrv6_segments",
};

const char *const xdp_names[XDP_BUILD_COUNT] = {
	[XDP_FULL] = "gsrv6_xdp",
	[XDP_FIXED_SIZE] = "gsrv6_xdp_fixed",
};

const char *const map_names[NODE_MAP_COUNT] = {
#define X(name) "gsrv6_" #name,
	NODE_MAPS(X)
#undef X
};

static int log_libbpf(enum libbpf_print_level level, const char *format, va_list arguments)
{
	return level == LIBBPF_DEBUG ? 0 : vfprintf(stderr, format, arguments);
}

static int log_libxdp(enum libxdp_print_level level, const char *format, va_list arguments)
{
	(void)level;
	return vfprintf(stderr, format, arguments);
}

void programs_set_debug(bool debug)
{
	libbpf_set_print(debug ? log_libbpf : NULL);
	libxdp_set_print(debug ? log_libxdp : NULL);
}

int fail_privileged(int err, const char *action)
{
	if (err != -EPERM)
		return fail_system(err, "cannot %s", action);
	error_record(0, "not permitted to %s; run as root, with CAP_SYS_ADMIN and CAP_NET_ADMIN",
		     action);
	return err;
}

static bool is_wanted(const struct bpf_program *program, const char *xdp)
{
	if (xdp)
		return !strcmp(bpf_program__name(program), xdp);
	return bpf_program__type(program) != BPF_PROG_TYPE_XDP;
}

/* Opens the object with the XDP program named @xdp set to load, or with NULL the tc programs. */
static int open_object(const char *xdp, bool reads_kernel, struct bpf_object **out)
{
	LIBBPF_OPTS(bpf_object_open_opts, options, .object_name = "gsrv6");
	const struct gsrv6_bpf__rodata_kernel permission = { .xdp_may_read = reads_kernel,
							     .fixed_may_read = reads_kernel,
							     .tc_may_read = reads_kernel };
	size_t size;
	const void *bytes = gsrv6_bpf__elf_bytes(&size);
	struct bpf_object *object = bpf_object__open_mem(bytes, size, &options);
	struct bpf_program *program;
	int err;

	if (!object)
		return fail_system(errno, "cannot read the built-in BPF programs");
	bpf_object__for_each_program(program, object)
		bpf_program__set_autoload(program, is_wanted(program, xdp));
	err = bpf_map__set_initial_value(bpf_object__find_map_by_name(object, ".rodata.kernel"),
					 &permission, sizeof(permission));
	if (err) {
		bpf_object__close(object);
		return fail_system(err, "cannot configure the built-in BPF programs");
	}
	*out = object;
	return 0;
}

static int load_object(struct bpf_object *object)
{
	int err = bpf_object__load(object);

	if (!err)
		return 0;
	if (err == -EPERM || err == -ENOMEM)
		return fail_privileged(err, "load BPF programs");
	return fail_system(
		0,
		"the kernel refused the BPF programs (%s); they need Linux 6.1 or later with the BPF JIT, and --debug shows its log",
		strerror(-err));
}

static struct bpf_map *find_map(const struct bpf_object *object, int map)
{
	return bpf_object__find_map_by_name(object, map_names[map]);
}

static int duplicate(int fd)
{
	fd = fcntl(fd, F_DUPFD_CLOEXEC, 0);
	return fd < 0 ? fail_system(errno, "cannot keep a BPF object open") : fd;
}

static int duplicate_program(const struct bpf_object *object, enum program program)
{
	bool tc = program == PROGRAM_INGRESS || program == PROGRAM_EGRESS;
	const char *name = tc ? "gsrv6_tc" : program_names[program];

	return duplicate(bpf_program__fd(bpf_object__find_program_by_name(object, name)));
}

/* The kernel needs a sample inner map to create a map of maps. It is closed afterwards. */
static int set_chunk_shape(struct bpf_map *map, __u32 size, __u32 entries)
{
	LIBBPF_OPTS(bpf_map_create_opts, options, .map_flags = BPF_F_MMAPABLE);
	int fd = bpf_map_create(BPF_MAP_TYPE_ARRAY, NULL, sizeof(__u32), size, entries, &options);

	if (fd < 0)
		return fail_privileged(fd, "create BPF maps");
	bpf_map__set_inner_map_fd(map, fd);
	return fd;
}

static int set_ring_shape(struct bpf_map *map)
{
	int fd = bpf_map_create(BPF_MAP_TYPE_RINGBUF, NULL, 0, 0, getpagesize(), NULL);

	if (fd < 0)
		return fail_privileged(fd, "create BPF maps");
	bpf_map__set_inner_map_fd(map, fd);
	return fd;
}

static int load_with_new_maps(struct bpf_object *object, const struct node *node)
{
	const int cpu_count = node->cpu_count;
	AUTO_CLOSE int arena =
		set_chunk_shape(find_map(object, NODE_MAP_arena), sizeof(struct arena_chunk), 1);
	AUTO_CLOSE int counters = set_chunk_shape(find_map(object, NODE_MAP_counters),
						  sizeof(struct counter_chunk), node->counter_rows);
	AUTO_CLOSE int ring = set_ring_shape(find_map(object, NODE_MAP_trace));

	if (arena < 0 || counters < 0 || ring < 0)
		return MIN(arena, MIN(counters, ring));
	bpf_map__set_max_entries(find_map(object, NODE_MAP_cpus), cpu_count);
	bpf_map__set_max_entries(find_map(object, NODE_MAP_buckets), cpu_count * MAX_BUCKET_TABLES);
	return load_object(object);
}

static int reuse_maps(struct bpf_object *object, const struct node *node)
{
	for (int map = 0; map < NODE_MAP_COUNT; map++) {
		int fd = node->maps.all[map];
		int err = fd < 0 ? 0 : bpf_map__reuse_fd(find_map(object, map), fd);

		if (err)
			return fail_system(err, "cannot reuse %s", map_names[map]);
	}
	return 0;
}

int programs_create(struct node *node, bool reads_kernel)
{
	CLEANUP(programs_close) struct bpf_object *object = NULL;
	int err = open_object(NULL, reads_kernel, &object) ?: reuse_maps(object, node);

	err = err ?: load_with_new_maps(object, node);
	if (err)
		return err;
	for (int program = 0; program <= PROGRAM_ANCHOR; program++) {
		node->programs[program] = duplicate_program(object, program);
		if (node->programs[program] < 0)
			return node->programs[program];
	}
	for (int map = 0; map < NODE_MAP_COUNT; map++) {
		if (node->maps.all[map] < 0)
			node->maps.all[map] = duplicate(bpf_map__fd(find_map(object, map)));
		if (node->maps.all[map] < 0)
			return node->maps.all[map];
		err = bpf_prog_bind_map(node->programs[PROGRAM_ANCHOR], node->maps.all[map], NULL);
		if (err)
			return fail_privileged(err, "bind the maps to their anchor");
	}
	return 0;
}

int programs_open_xdp(const struct node *node, enum xdp_build build, struct bpf_object **out)
{
	struct bpf_object *object = NULL;
	int err = open_object(xdp_names[build], node->control->kernel.found, &object);

	if (err)
		return err;
	err = reuse_maps(object, node);
	if (err)
		bpf_object__close(object);
	else
		*out = object;
	return err;
}

int programs_load_xdp(const struct node *node)
{
	CLEANUP(programs_close) struct bpf_object *object = NULL;
	int err = programs_open_xdp(node, XDP_FULL, &object) ?: load_object(object);

	return err ?: duplicate_program(object, PROGRAM_XDP);
}

int program_describe(int program, struct program_info *out)
{
	struct program_info result = { 0 };
	struct bpf_prog_info info = { .nr_map_ids = ARRAY_SIZE(result.map_ids),
				      .map_ids = (uintptr_t)result.map_ids };
	__u32 size = sizeof(info);
	int err = bpf_obj_get_info_by_fd(program, &info, &size);

	if (err)
		return fail_privileged(err, "inspect BPF programs");
	memcpy(result.name, info.name, sizeof(result.name));
	result.id = info.id;
	result.map_count = MIN(info.nr_map_ids, ARRAY_SIZE(result.map_ids));
	*out = result;
	return 0;
}

int program_describe_id(__u32 id, struct program_info *out)
{
	AUTO_CLOSE int fd = bpf_prog_get_fd_by_id(id);

	return fd < 0 ? fail_privileged(fd, "inspect BPF programs") : program_describe(fd, out);
}

bool program_belongs_to(const struct program_info *program, const struct node *node)
{
	struct bpf_map_info control = { 0 };
	__u32 size = sizeof(control);

	if (bpf_obj_get_info_by_fd(node->maps.control, &control, &size))
		return false;
	for (__u32 i = 0; i < program->map_count; i++)
		if (program->map_ids[i] == control.id)
			return true;
	return false;
}
