/* The sockets on which passive neighbours get in. There is none without such a neighbour. */
#pragma once

#include "base/list.h"
#include "model/objects.h"
#include "service/log.h"
#include "service/loop.h"

/* Its owner sets the first three members. */
struct bgp_listeners {
	struct loop *loop;
	/* Takes over @fd, a connection from the passive neighbour at @address. */
	void (*arrived)(void *data, const struct prefix *address, int fd);
	void *data;
	struct bgp_listener *first;
	struct log_limit strangers;
};

/*
 * @neighbors is a list of struct neighbor, which may be empty. A port that cannot be had is logged
 * and tried again, and is no failure here.
 */
int bgp_listeners_configure(struct bgp_listeners *listeners, const struct list *neighbors);

/* Why the passive neighbour at @address cannot get in, or NULL. */
const char *bgp_listeners_trouble(const struct bgp_listeners *listeners,
				  const struct prefix *address);
