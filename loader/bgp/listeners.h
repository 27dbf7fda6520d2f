/* The listening sockets for passive neighbours. There is none without such a neighbour. */
#pragma once

#include "base/list.h"
#include "model/objects.h"
#include "service/log.h"

/* Its owner sets the first member. */
struct bgp_listeners {
	/* Takes over @fd, a connection from the passive neighbour at @address. */
	void (*arrived)(const struct prefix *address, int fd);
	struct bgp_listener *first;
	struct log_limit strangers;
};

/*
 * @neighbors is a list of struct neighbor, which may be empty. A failure to listen is logged and
 * retried, and is not returned.
 */
int bgp_listeners_configure(struct bgp_listeners *listeners, const struct list *neighbors);

/* Why the passive neighbour at @address cannot connect, or NULL. */
const char *bgp_listeners_trouble(const struct bgp_listeners *listeners,
				  const struct prefix *address);
