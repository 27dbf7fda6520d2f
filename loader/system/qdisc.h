/* The queueing disciplines on the devices' way out. */
#pragma once

#include <linux/types.h>

#include "base/list.h"

struct qdisc {
	__u32 ifindex;
	char kind[16];
};

/* Fills a list of struct qdisc, device by device, with those that are not the kernel's default. */
int qdisc_list_added(struct list *out);
