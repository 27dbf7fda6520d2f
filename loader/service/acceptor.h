/*
 * A listening socket that accepts one connection in each turn of the loop. An evconnlistener would
 * accept until the queue is empty, so a flood of connections could hold up the timers.
 */
#pragma once

#include <stdbool.h>

#include "service/loop.h"

/* Out of descriptors or memory, a listening socket stays readable and would spin the loop. */
#define ACCEPT_PAUSE SECOND

/* Its owner sets the first two members. */
struct acceptor {
	/* Takes over @fd, which does not block. */
	void (*accepted)(void *data, int fd);
	void *data;
	bool open;
	struct event readable, pause;
};

/* Takes over @fd, even on failure. A negative @fd is an errno, and is returned. */
int acceptor_open(struct acceptor *acceptor, int fd);
/* Does nothing to one that is not open. */
void acceptor_close(struct acceptor *acceptor);
