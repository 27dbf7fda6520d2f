#include "service/acceptor.h"

#include <errno.h>
#include <sys/socket.h>
#include <unistd.h>

static void rest(struct acceptor *acceptor)
{
	loop_unwatch(acceptor->loop, &acceptor->watch);
	timer_set(acceptor->loop, &acceptor->pause, loop_now() + SECOND);
}

static void resume(void *data)
{
	struct acceptor *acceptor = data;

	if (loop_watch(acceptor->loop, &acceptor->watch, EPOLLIN))
		rest(acceptor);
}

static void accept_one(void *data)
{
	struct acceptor *acceptor = data;
	int fd = accept4(acceptor->watch.fd, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);

	/* Out of descriptors or memory, the socket would stay ready and spin the loop. */
	if (fd >= 0)
		acceptor->accepted(acceptor->data, fd);
	else if (errno != EAGAIN && errno != ECONNABORTED)
		rest(acceptor);
}

int acceptor_open(struct acceptor *acceptor, int fd)
{
	int err;

	if (fd < 0)
		return fd;
	acceptor->watch = (struct watch){ .fd = fd, .ready = accept_one, .data = acceptor };
	acceptor->pause = (struct timer){ .expired = resume, .data = acceptor };
	err = loop_watch(acceptor->loop, &acceptor->watch, EPOLLIN);
	if (err)
		close(fd);
	acceptor->open = !err;
	return err;
}

void acceptor_close(struct acceptor *acceptor)
{
	if (!acceptor->open)
		return;
	timer_cancel(acceptor->loop, &acceptor->pause);
	loop_unwatch(acceptor->loop, &acceptor->watch);
	close(acceptor->watch.fd);
	acceptor->open = false;
}
