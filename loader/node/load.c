#include "node/load.h"

#include <sys/mman.h>
#include <sys/random.h>
#include <time.h>

#include "hooks/filters.h"
#include "hooks/kernel_fields.h"
#include "hooks/programs.h"
#include "store.h"
#include "store/chunks.h"
#include "store/counters.h"

#define NANOSECONDS 1000000000L
/* A change of route, rule or neighbour must take effect within 100 ms, and jiffies may lag. */
#define TICK_MS 80
/* A survey takes some tens of microseconds, so surveys get about a tenth of a CPU at most. */
#define SURVEY_INTERVAL_NS 250000

int node_map_control(struct node *node)
{
	void *control = mmap(NULL, sizeof(struct control), PROT_READ | PROT_WRITE, MAP_SHARED,
			     node->maps.control, 0);

	if (control == MAP_FAILED)
		return fail_privileged(-errno, "map the data plane's control block");
	node->control = control;
	return 0;
}

int node_measure(struct node *node)
{
	struct bpf_map_info cpus;
	int rows = 0;
	int err = map_describe(node->maps.cpus, &cpus) ?: counters_rows(&node->maps, &rows);

	if (err)
		return err;
	node->cpu_count = (int)cpus.max_entries;
	node->counter_rows = rows ?: node->cpu_count;
	return 0;
}

/* Keeps the map if its name is one of ours. */
static int adopt_map(struct node_maps *maps, __u32 id)
{
	struct bpf_map_info info = { 0 };
	__u32 size = sizeof(info);
	int fd = bpf_map_get_fd_by_id(id);
	int err = fd < 0 ? fd : bpf_obj_get_info_by_fd(fd, &info, &size);

	for (int map = 0; !err && map < NODE_MAP_COUNT; map++) {
		if (!strcmp(info.name, map_names[map]) && maps->all[map] < 0) {
			maps->all[map] = fd;
			return 0;
		}
	}
	close_descriptor(&fd);
	return err ? fail_privileged(err, "open the data plane's maps") : 0;
}

int node_maps_adopt(struct node_maps *maps, int anchor)
{
	struct program_info info;
	int err = program_describe(anchor, &info);

	for (__u32 i = 0; !err && i < info.map_count; i++)
		err = adopt_map(maps, info.map_ids[i]);
	return err;
}

int node_maps_open(enum program anchor, struct node_maps *maps)
{
	AUTO_CLOSE int fd = filter_open_held(anchor);

	if (fd == -ENOENT)
		return fail_system(0, "%s was removed from lo", program_names[anchor]);
	return fd < 0 ? fd : node_maps_adopt(maps, fd);
}

static int fill_control(struct control *control)
{
	struct timespec tick;
	__u32 hz;

	/* The coarse clock moves once per jiffy. */
	if (clock_getres(CLOCK_MONOTONIC_COARSE, &tick) || !tick.tv_nsec)
		return fail_system(errno, "cannot learn the kernel's tick rate");
	hz = (NANOSECONDS + tick.tv_nsec / 2) / tick.tv_nsec;
	*control = (struct control){
		.magic = LAYOUT_MAGIC,
		.layout = LAYOUT_VERSION,
		.generation = 2,
		.tick_jiffies = TICK_MS * hz / 1000,
		.jiffies_per_second = hz,
		.verify_jiffies = hz,
		.survey_interval = SURVEY_INTERVAL_NS,
		.settings = { { .psid_flag = PSID_FLAG_DEFAULT, .icmp_rate = ICMP_RATE_DEFAULT },
			      { .psid_flag = PSID_FLAG_DEFAULT, .icmp_rate = ICMP_RATE_DEFAULT } },
	};
	if (getrandom(&control->seed, sizeof(control->seed), 0) < 0)
		return fail_system(errno, "cannot get a random seed");
	return 0;
}

static int fill_meta(const struct node *node)
{
	AUTO_MAPPING struct mapping meta = { 0 };
	int err = mapping_open(node->maps.book, &meta);

	if (!err)
		((struct meta_head *)meta.memory)->offsets = LAYOUT_OFFSETS;
	return err;
}

void node_close_programs(struct node *node)
{
	for (int program = 0; program < PROGRAM_COUNT; program++) {
		close_descriptor(&node->programs[program]);
		node->programs[program] = -1;
	}
}

/*
 * Closes every map but counters that have a row for each CPU. Counters that replace smaller ones
 * get a spare row, for counters_inherit().
 */
static int make_room(struct node *node)
{
	int rows = 0, counters = -1;
	int err = node->maps.counters < 0 ? 0 : counters_rows(&node->maps, &rows);

	if (err)
		return err;
	node->cpu_count = node->cpus_needed;
	if (rows >= node->cpu_count) {
		counters = node->maps.counters;
		node->maps.counters = -1;
		node->counter_rows = rows;
	} else {
		node->counter_rows = node->cpu_count + (rows > 0);
	}
	node_maps_close(&node->maps);
	node->maps.counters = counters;
	return 0;
}

static int load_with_empty_maps(struct node *node, bool reads_kernel)
{
	int err = make_room(node);

	err = err ?: programs_create(node, reads_kernel) ?: node_map_control(node);
	return err ?: fill_control(node->control) ?: fill_meta(node);
}

int node_load(struct node *node)
{
	struct kernel_fields kernel = kernel_fields_find();
	int err;

	node_close_programs(node);
	if (node->control)
		err = programs_create(node, kernel.found);
	else
		err = load_with_empty_maps(node, kernel.found);
	if (!err)
		kernel_fields_publish(&node->control->kernel, &kernel);
	return err;
}
