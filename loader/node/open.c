#include "node/open.h"

#include <sys/file.h>
#include <sys/mman.h>

#include "attach/attach.h"
#include "hooks/filters.h"
#include "hooks/programs.h"
#include "node/load.h"
#include "node/upgrade.h"
#include "store.h"
#include "store/chunks.h"
#include "system/cpus.h"
#include "system/netns.h"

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
			0,
			"the data plane has map layout %u, older than this gsrv6ctl's %d; run `gsrv6ctl upgrade`",
			head.layout, LAYOUT_VERSION);
		return -ESTALE;
	}
	error_record(
		0,
		"the data plane has map layout %u, and this gsrv6ctl knows layouts up to %d; use the gsrv6ctl that loaded it, or `unload` it",
		head.layout, LAYOUT_VERSION);
	return -EPROTO;
}

static int find(struct node *node)
{
	int fd = filter_open_held(PROGRAM_ANCHOR), err;
	__u32 former = 0;

	if (fd == -ENOENT)
		error_record(0,
			     "this network namespace has no data plane; run `gsrv6ctl load DEV`");
	if (fd < 0)
		return fd;
	node->programs[PROGRAM_ANCHOR] = fd;
	err = node_maps_adopt(&node->maps, fd);
	err = err ?: filter_find(&loopback_link, PROGRAM_FORMER, &former);
	node->upgrading = former;
	return err ?: check_layout(node) ?: node_map_control(node) ?: node_measure(node);
}

/* The anchor goes last: until it is there, the next command sees no data plane and starts over. */
static int create(struct node *node)
{
	int err = node_load(node);

	if (err)
		return err;
	node->created = true;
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
	int cpu_count = cpus_needed(), err;

	if (cpu_count < 0)
		return cpu_count;
	node = malloc(sizeof(*node));
	if (!node)
		return fail_system(ENOMEM, "cannot open the data plane");
	*node = (struct node){ .maps = node_maps_none(), .cpus_needed = cpu_count };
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
	node_close_programs(node);
	close_descriptor(&node->lock);
	free(node);
}

void node_abandon(struct node *node)
{
	struct saved_error cause = error_save();

	if (node && node->created) {
		attach_destroy();
		node->created = false;
	}
	error_restore(&cause);
}
