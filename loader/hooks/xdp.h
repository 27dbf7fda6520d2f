/* Our program on a device's XDP hook, either alone or under libxdp's dispatcher. */
#pragma once

#include "hooks/programs.h"
#include "model/objects.h"
#include "system/link.h"

struct xdp_hook {
	enum attach_mode
		mode; /* ATTACH_NATIVE, ATTACH_GENERIC, or ATTACH_TC where we are not there */
	bool shared;
	struct program_info ours;
	struct program_info holder; /* what the kernel runs; its id is 0 where the hook is free */
};

static inline bool mode_uses_xdp(enum attach_mode mode)
{
	return mode == ATTACH_NATIVE || mode == ATTACH_GENERIC;
}

int xdp_inspect(const struct link *link, struct xdp_hook *out);
bool xdp_is_dispatcher(const struct xdp_hook *hook);

/*
 * Brings the hook to @mode, and leaves others' programs alone. Gives -EOPNOTSUPP where the driver
 * refuses the program, and -EBUSY where another program is in the way.
 */
int xdp_set(struct node *node, __u32 ifindex, enum attach_mode mode, bool shared);

/* Where the hook runs a program of ours, puts the node's in its place with no gap. */
int xdp_renew(struct node *node, const struct link *link);

int xdp_remove(const struct link *link);
