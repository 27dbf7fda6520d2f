#include "dataplane/node.h"

#include <sys/file.h>
#include <sys/mman.h>
#include <sys/random.h>
#include <time.h>

#include "dataplane/chunks.h"
#include "dataplane/filters.h"
#include "dataplane/kernel_fields.h"
#include "dataplane/pins.h"
#include "dataplane/rules.h"
#include "dataplane/upgrade.h"
#include "dataplane/xdp.h"
#include "store.h"
#include "system/netns.h"

#define NANOSECONDS 1000000000L
/* A change of route, rule or neighbour must take effect within 100 ms, and jiffies may lag. */
#define TICK_MS 80
/* A survey takes some tens of microseconds, so surveys get about a tenth of a CPU at most. */
#define SURVEY_INTERVAL_NS 250000

static int lock(struct node *node, enum node_access access)
{
	node->lock = netns_open_current();
	if (node->lock < 0)
		return fail_privileged(node->lock, "open this network namespace");
	while (flock(node->lock, access == NODE_READ ? LOCK_SH : LOCK_EX))
		if (errno != EINTR)
			return fail_system(errno, "cannot lock this network namespace");
	return 0;
}

static int map_control(struct node *node)
{
	void *control = mmap(NULL, sizeof(struct control), PROT_READ | PROT_WRITE, MAP_SHARED,
			     node->maps.control, 0);

	if (control == MAP_FAILED)
		return fail_privileged(-errno, "map the data plane's control block");
	node->control = control;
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

static int read_head(const struct node *node, struct control_head *out)
{
	AUTO_MAPPING struct mapping control = { 0 };
	int err = node->maps.control < 0 ? 0 : mapping_open(node->maps.control, &control);

	if (control.bytes >= sizeof(*out))
		*out = *(const struct control_head *)control.memory;
	return err;
}

/* Gives -ESTALE for a layout that `upgrade` can read, and -EPROTO for any other but ours. */
static int check_layout(const struct node *node)
{
	struct control_head head = { 0 };
	bool complete = true;
	int err = read_head(node, &head);

	if (err)
		return err;
	for (int map = 0; map < NODE_MAP_COUNT; map++)
		complete &= node->maps.all[map] >= 0;
	if (complete && head.magic == LAYOUT_MAGIC && head.layout == LAYOUT_VERSION)
		return 0;
	if (head.magic == LAYOUT_MAGIC && head.layout < LAYOUT_VERSION) {
		error_record(
			EXIT_REFUSED, 0,
			"the data plane has map layout %u, older than this gsrv6ctl's %d; run `gsrv6ctl upgrade`",
			head.layout, LAYOUT_VERSION);
		return -ESTALE;
	}
	error_record(
		EXIT_REFUSED, 0,
		"the data plane has map layout %u, and this gsrv6ctl knows layouts up to %d; use the gsrv6ctl that loaded it, or `unload` it",
		head.layout, LAYOUT_VERSION);
	return -EPROTO;
}

static int open_held_program(enum program program)
{
	__u32 id;
	int fd = filter_find(&loopback_link, program, &id);

	if (fd)
		return fd;
	if (!id)
		return -ENOENT;
	fd = bpf_prog_get_fd_by_id(id);
	return fd < 0 ? fail_privileged(fd, "open the data plane") : fd;
}

struct node_maps node_maps_none(void)
{
	struct node_maps maps;

	memset(&maps, -1, sizeof(maps));
	return maps;
}

static int adopt_maps(struct node_maps *maps, int anchor)
{
	struct program_info info;
	int err = program_describe(anchor, &info);

	for (__u32 i = 0; !err && i < info.map_count; i++)
		err = adopt_map(maps, info.map_ids[i]);
	return err;
}

int node_maps_open(enum program anchor, struct node_maps *maps)
{
	AUTO_CLOSE int fd = open_held_program(anchor);

	if (fd == -ENOENT)
		return fail_system(0, "%s was removed from lo", program_names[anchor]);
	return fd < 0 ? fd : adopt_maps(maps, fd);
}

void node_maps_close(struct node_maps *maps)
{
	for (int map = 0; map < NODE_MAP_COUNT; map++)
		close_descriptor(&maps->all[map]);
	*maps = node_maps_none();
}

static int find(struct node *node)
{
	int fd = open_held_program(PROGRAM_ANCHOR), err;
	__u32 former = 0;

	if (fd == -ENOENT)
		error_record(EXIT_REFUSED, 0,
			     "this network namespace has no data plane; run `gsrv6ctl load DEV`");
	if (fd < 0)
		return fd;
	node->programs[PROGRAM_ANCHOR] = fd;
	err = adopt_maps(&node->maps, fd) ?: filter_find(&loopback_link, PROGRAM_FORMER, &former);
	node->upgrading = former;
	return err ?: check_layout(node) ?: map_control(node);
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
		.settings = { { .psid_flag = PSID_FLAG_DEFAULT },
			      { .psid_flag = PSID_FLAG_DEFAULT } },
	};
	if (getrandom(&control->seed, sizeof(control->seed), 0) < 0)
		return fail_system(errno, "cannot get a random seed");
	return 0;
}

static int fill_book(const struct node *node)
{
	AUTO_MAPPING struct mapping book = { 0 };
	int err = mapping_open(node->maps.book, &book);

	if (!err)
		((struct book_head *)book.memory)->landmarks = LANDMARKS;
	return err;
}

static void close_programs(struct node *node)
{
	for (int program = 0; program < PROGRAM_COUNT; program++) {
		close_descriptor(&node->programs[program]);
		node->programs[program] = -1;
	}
}

static int load_with_empty_maps(struct node *node, bool reads_kernel)
{
	int counters = node->maps.counters, err;

	node->maps.counters = -1;
	node_maps_close(&node->maps);
	node->maps.counters = counters;
	err = programs_create(node, reads_kernel) ?: map_control(node);
	return err ?: fill_control(node->control) ?: fill_book(node);
}

int node_load(struct node *node)
{
	struct kernel_fields kernel = kernel_fields_find();
	int err;

	close_programs(node);
	if (node->control)
		err = programs_create(node, kernel.found);
	else
		err = load_with_empty_maps(node, kernel.found);
	if (!err)
		kernel_fields_publish(&node->control->kernel, &kernel);
	return err;
}

/* The anchor goes last: until it is there, the next command sees no data plane and starts over. */
static int create(struct node *node)
{
	int err = node_load(node);

	if (err)
		return err;
	node->created = true;
	err = rules_sync(node, NULL, 0);
	for (int program = 0; !err && program <= PROGRAM_ANCHOR; program++)
		err = filter_put(&loopback_link, program, node->programs[program]);
	if (err)
		node_abandon(node);
	return err;
}

static int find_or_create(struct node *node, enum node_access access)
{
	int err = find(node);

	if (access == NODE_CREATE && err == -ENOENT && node->programs[PROGRAM_ANCHOR] < 0)
		return create(node);
	if (access == NODE_REMOVE)
		return err == -ENOENT || err == -ESTALE || err == -EPROTO ? 0 : err;
	if (access == NODE_UPGRADE)
		return err == -ESTALE ? 0 : err;
	return !err && node->upgrading && access != NODE_READ ? upgrade_finish(node) : err;
}

int node_open(enum node_access access, struct node **out)
{
	struct node *node;
	int cpu_count = libbpf_num_possible_cpus(), err;

	if (cpu_count < 0)
		return fail_system(0, "cannot read /sys/devices/system/cpu/possible; mount /sys");
	node = malloc(sizeof(*node));
	if (!node)
		return fail_system(ENOMEM, "cannot open the data plane");
	*node = (struct node){ .maps = node_maps_none(), .cpu_count = cpu_count };
	memset(node->programs, -1, sizeof(node->programs));
	err = lock(node, access) ?: find_or_create(node, access);
	if (err)
		node_close(node);
	else
		*out = node;
	return err;
}

void node_close(struct node *node)
{
	if (!node)
		return;
	if (node->control)
		munmap(node->control, sizeof(*node->control));
	node_maps_close(&node->maps);
	close_programs(node);
	close_descriptor(&node->lock);
	free(node);
}

/* Borrowing another device's program spares a run of the verifier, and its memory. */
static int open_xdp_program(const struct node *node)
{
	AUTO_LIST struct list links = { 0 };
	int err = link_list(&links);

	if (err)
		return err;
	list_for_each(const struct link, link, &links) {
		struct xdp_hook hook;
		int fd;

		if (xdp_inspect(link, &hook) || hook.shared ||
		    !program_belongs_to(&hook.ours, node))
			continue;
		fd = bpf_prog_get_fd_by_id(hook.ours.id);
		if (fd >= 0)
			return fd;
	}
	return programs_load_xdp(node);
}

int node_program(struct node *node, enum program program)
{
	int *fd = &node->programs[program];

	if (*fd >= 0)
		return *fd;
	*fd = program == PROGRAM_XDP ? open_xdp_program(node) : open_held_program(program);
	if (*fd == -ENOENT)
		return fail_system(0, "%s was removed from lo; `dump`, `unload` and `apply` again",
				   program_names[program]);
	return *fd;
}

void node_advance_generation(const struct node *node, bool other_bank)
{
	__u32 *generation = &node->control->generation;
	__u32 seen = __atomic_load_n(generation, __ATOMIC_SEQ_CST);

	while (!__atomic_compare_exchange_n(generation, &seen, (seen + 2) ^ other_bank, false,
					    __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST))
		;
}

int node_destroy(void)
{
	AUTO_LIST struct list links = { 0 };
	int err = link_list(&links);

	list_for_each(const struct link, link, &links)
		if (!err && link->ethernet)
			err = xdp_remove(link) ?: filters_remove_all(link);
	if (!err)
		err = rules_remove() ?: filters_remove_all(&loopback_link);
	if (!err)
		pins_remove();
	return err;
}

void node_abandon(struct node *node)
{
	struct saved_error cause = error_save();

	if (node && node->created) {
		node_destroy();
		node->created = false;
	}
	error_restore(&cause);
}
