#include "service/acceptor.h"

#include <errno.h>
#include <sys/socket.h>
#include <unistd.h>

static void resume(EVENT_ARGS, void *data)
{
	struct acceptor *acceptor = data;

	if (event_add(&acceptor->readable, NULL))
		timer_after(&acceptor->pause, ACCEPT_PAUSE);
}

static void accept_one(evutil_socket_t listener, short flags UNUSED, void *data)
{
	struct acceptor *acceptor = data;
	int fd = accept4(listener, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);

	if (fd >= 0) {
		acceptor->accepted(acceptor->data, fd);
	} else if (errno != EAGAIN && errno != ECONNABORTED) {
		event_del(&acceptor->readable);
		timer_after(&acceptor->pause, ACCEPT_PAUSE);
	}
}

int acceptor_open(struct acceptor *acceptor, int fd)
{
	int err;

	if (fd < 0)
		return fd;
	evtimer_assign(&acceptor->pause, loop, resume, acceptor);
	err = loop_watch(&acceptor->readable, fd, EV_READ, accept_one, acceptor);
	if (err)
		close(fd);
	acceptor->open = !err;
	return err;
}

void acceptor_close(struct acceptor *acceptor)
{
	if (!acceptor->open)
		return;
	evtimer_del(&acceptor->pause);
	event_del(&acceptor->readable);
	close(event_get_fd(&acceptor->readable));
	acceptor->open = false;
}
