#include "hooks/xdp.h"

#include <linux/if_ether.h>
#include <xdp/libxdp.h>

#include "system/netlink.h"

static bool is_ours(const char *name)
{
	return !strcmp(name, xdp_names[XDP_FULL]) || !strcmp(name, xdp_names[XDP_FIXED_SIZE]);
}

bool xdp_is_dispatcher(const struct xdp_hook *hook)
{
	return !strcmp(hook->holder.name, "xdp_dispatcher");
}

static enum xdp_attach_mode libxdp_mode(enum attach_mode mode)
{
	return mode == ATTACH_NATIVE ? XDP_MODE_NATIVE : XDP_MODE_SKB;
}

/* Gives our program's id, or 0. An upgrade brings a second one, and then this is the older. */
static __u32 find_in_dispatcher(__u32 ifindex)
{
	struct xdp_multiprog *dispatcher = xdp_multiprog__get_from_ifindex((int)ifindex);
	struct xdp_program *program = NULL;
	__u32 id = 0;

	if (libxdp_get_error(dispatcher))
		return 0;
	while ((program = xdp_multiprog__next_prog(program, dispatcher)))
		if (is_ours(xdp_program__name(program)) && (!id || xdp_program__id(program) < id))
			id = xdp_program__id(program);
	xdp_multiprog__close(dispatcher);
	return id;
}

int xdp_inspect(const struct link *link, struct xdp_hook *out)
{
	struct xdp_hook hook = { .mode = ATTACH_TC };
	__u32 id = link->native_xdp ?: link->generic_xdp;
	int err = id ? program_describe_id(id, &hook.holder) : 0;

	if (is_ours(hook.holder.name)) {
		hook.ours = hook.holder;
	} else if (xdp_is_dispatcher(&hook)) {
		id = find_in_dispatcher(link->ifindex);
		hook.shared = id;
		err = id ? program_describe_id(id, &hook.ours) : 0;
	}
	if (hook.ours.id)
		hook.mode = link->native_xdp ? ATTACH_NATIVE : ATTACH_GENERIC;
	if (!err)
		*out = hook;
	return err;
}

static int detach_shared(const struct link *link, const struct xdp_hook *hook)
{
	struct xdp_program *program = xdp_program__from_id(hook->ours.id);
	int err = (int)libxdp_get_error(program);

	if (err)
		return err;
	err = xdp_program__detach(program, (int)link->ifindex, libxdp_mode(hook->mode), 0);
	xdp_program__close(program);
	return err;
}

static int detach_direct(const struct link *link, const struct xdp_hook *hook)
{
	AUTO_CLOSE int fd = bpf_prog_get_fd_by_id(hook->ours.id);

	return fd < 0 ? fd : link_set_xdp(link->ifindex, hook->mode == ATTACH_NATIVE, -1, fd);
}

static int detach(const struct link *link, const struct xdp_hook *hook)
{
	int err;

	if (!hook->ours.id)
		return 0;
	err = hook->shared ? detach_shared(link, hook) : detach_direct(link, hook);
	/* virtio-net in Linux 6.1 checks the MTU even for this. */
	if (err == -EINVAL && link->mtu > ETH_DATA_LEN)
		return fail_system(
			0,
			"cannot detach XDP from %s while its MTU is %u; run `ip link set %s mtu 1500`, repeat this command, and raise the MTU again",
			link->name, link->mtu, link->name);
	return err ? fail_system(err, "cannot detach XDP from %s", link->name) : 0;
}

int xdp_remove(const struct link *link)
{
	struct xdp_hook hook = { 0 };
	int err = xdp_inspect(link, &hook) ?: detach(link, &hook);

	/* An interrupted upgrade leaves two programs in a dispatcher. */
	while (!err && hook.shared && (hook.ours.id = find_in_dispatcher(link->ifindex)))
		err = detach(link, &hook);
	return err;
}

static int fail_driver(const struct link *link, const char *reason)
{
	error_record(0, "%s refuses XDP (%s); use `mode tc`", link->name, reason);
	return -EOPNOTSUPP;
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

/* Gives a descriptor that the node owns, or a negative errno. */
static int xdp_program(struct node *node)
{
	int *fd = &node->programs[PROGRAM_XDP];

	if (*fd < 0)
		*fd = open_xdp_program(node);
	return *fd;
}

/* @replaced is the program that the hook runs now, or -1. */
static int attach_direct(struct node *node, const struct link *link, enum attach_mode mode,
			 int replaced)
{
	int fd = xdp_program(node), err;

	if (fd < 0)
		return fd;
	err = link_set_xdp(link->ifindex, mode == ATTACH_NATIVE, fd, replaced);
	if (!err || err == -EPERM)
		return err ? fail_privileged(err, "attach XDP programs") : 0;
	return fail_driver(link, netlink_complaint(err));
}

static int attach_by_libxdp(struct bpf_object *object, enum xdp_build build,
			    const struct link *link, enum attach_mode mode)
{
	DECLARE_LIBXDP_OPTS(xdp_program_opts, options, .obj = object,
			    .prog_name = xdp_names[build]);
	struct xdp_program *program = xdp_program__create(&options);
	int err = (int)libxdp_get_error(program);

	if (err)
		return err;
	err = xdp_program__attach(program, (int)link->ifindex, libxdp_mode(mode), 0);
	xdp_program__close(program);
	return err;
}

static int join_dispatcher(struct node *node, enum xdp_build build, const struct link *link,
			   enum attach_mode mode)
{
	CLEANUP(programs_close) struct bpf_object *object = NULL;
	struct link after;
	int err = programs_open_xdp(node, build, &object);

	if (err)
		return err;
	err = attach_by_libxdp(object, build, link, mode);
	if (!err && find_in_dispatcher(link->ifindex))
		return 0;
	if (err == -EOPNOTSUPP && mode == ATTACH_NATIVE)
		return fail_driver(link, strerror(-err));
	/* Where its dispatcher fails, libxdp takes the whole hook and reports success. */
	if (!err && !link_by_index(link->ifindex, &after))
		xdp_remove(&after);
	return fail_system(
		0,
		"libxdp's dispatcher cannot run on %s (%s); it needs a BPF file system at /sys/fs/bpf and a kernel that accepts it; leave out `shared`, or use `mode tc`",
		link->name, strerror(err ? -err : EOPNOTSUPP));
}

/* Only trying tells whether this kernel lets a program in a dispatcher resize frames. */
static int attach_shared(struct node *node, const struct link *link, enum attach_mode mode)
{
	int err = join_dispatcher(node, XDP_FULL, link, mode);

	return err && err != -EOPNOTSUPP ? join_dispatcher(node, XDP_FIXED_SIZE, link, mode) : err;
}

static int check_room(const struct link *link, const struct xdp_hook *hook, bool shared)
{
	bool dispatcher = xdp_is_dispatcher(hook);

	if (!hook->holder.id || (dispatcher && shared))
		return 0;
	error_record(0, "%s already runs the XDP program \"%s\" (id %u); %s, or use `mode tc`",
		     link->name, hook->holder.name, hook->holder.id,
		     dispatcher ? "add `shared`" : "remove it");
	return -EBUSY;
}

static int inspect_index(__u32 ifindex, struct link *link, struct xdp_hook *hook)
{
	int err = link_by_index(ifindex, link);

	return err ? fail_system(err, "cannot find device %u", ifindex) : xdp_inspect(link, hook);
}

/* The tc program carries the traffic while the hook is empty between two modes. */
int xdp_set(struct node *node, __u32 ifindex, enum attach_mode mode, bool shared)
{
	struct xdp_hook hook = { 0 };
	struct link link;
	int err = inspect_index(ifindex, &link, &hook);

	if (err)
		return err;
	if (!mode_uses_xdp(mode))
		return detach(&link, &hook);
	if (hook.mode == mode && hook.shared == shared && program_belongs_to(&hook.ours, node))
		return 0;
	if (hook.ours.id)
		err = detach(&link, &hook) ?: inspect_index(ifindex, &link, &hook);
	if (!err)
		err = check_room(&link, &hook, shared);
	if (err)
		return err;
	return shared ? attach_shared(node, &link, mode) : attach_direct(node, &link, mode, -1);
}

/* Adds the new program before removing the old ones, whose ids are below the anchor's. */
static int renew_shared(struct node *node, const struct link *link, struct xdp_hook hook)
{
	struct program_info anchor;
	struct link now;
	int err = program_describe(node->programs[PROGRAM_ANCHOR], &anchor);

	err = err ?: attach_shared(node, link, hook.mode);
	while (!err && hook.shared && hook.ours.id < anchor.id)
		err = detach(link, &hook) ?: inspect_index(link->ifindex, &now, &hook);
	return err;
}

static int renew_direct(struct node *node, const struct link *link, const struct xdp_hook *hook)
{
	AUTO_CLOSE int old = bpf_prog_get_fd_by_id(hook->ours.id);

	return old < 0 ? fail_privileged(old, "inspect BPF programs")
		       : attach_direct(node, link, hook->mode, old);
}

int xdp_renew(struct node *node, const struct link *link)
{
	struct xdp_hook hook = { 0 };
	int err = xdp_inspect(link, &hook);

	if (err || !hook.ours.id)
		return err;
	return hook.shared ? renew_shared(node, link, hook) : renew_direct(node, link, &hook);
}
