/* A listening socket that the loop serves. */
#pragma once

#include <stdbool.h>

#include "service/loop.h"

/* Its owner sets the first three members. */
struct acceptor {
	struct loop *loop;
	/* Takes over @fd, which does not block. */
	void (*accepted)(void *data, int fd);
	void *data;
	bool open;
	struct watch watch;
	struct timer pause;
};

/* Takes over @fd, also where it fails. A negative @fd is a failure, and is returned. */
int acceptor_open(struct acceptor *acceptor, int fd);
/* Does nothing to one that is not open. */
void acceptor_close(struct acceptor *acceptor);
