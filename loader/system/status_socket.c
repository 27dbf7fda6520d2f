#include "system/status_socket.h"

#include <poll.h>
#include <stddef.h>
#include <sys/socket.h>
#include <sys/un.h>

#include "base/cleanup.h"
#include "base/error.h"
#include "system/capabilities.h"

#define NAME "\0gsrv6-bulletin"
#define ADDRESS_BYTES (offsetof(struct sockaddr_un, sun_path) + sizeof(NAME) - 1)
#define SOCKET_TYPE (SOCK_SEQPACKET | SOCK_NONBLOCK | SOCK_CLOEXEC)
#define PATIENCE_MILLISECONDS 2000

static const struct sockaddr_un address = { .sun_family = AF_UNIX, .sun_path = NAME };

static bool trusts_peer(int fd)
{
	struct ucred peer;
	socklen_t bytes = sizeof(peer);

	if (getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &bytes))
		return false;
	return !peer.uid || peer.uid == geteuid() ||
	       capability_held_by(peer.pid, peer.uid, CAP_SYS_ADMIN);
}

int status_socket_open(void)
{
	int fd = socket(AF_UNIX, SOCKET_TYPE, 0), err;

	if (fd >= 0 && !bind(fd, (const struct sockaddr *)&address, ADDRESS_BYTES) &&
	    !listen(fd, SOMAXCONN))
		return fd;
	err = fail_system(errno, "cannot listen for commands on @%s", &NAME[1]);
	close_descriptor(&fd);
	return err;
}

void status_socket_send(int client, const void *message, size_t bytes)
{
	int room = (int)bytes;

	if (!trusts_peer(client))
		return;
	/* The whole message must fit the socket's buffer. */
	setsockopt(client, SOL_SOCKET, SO_SNDBUFFORCE, &room, sizeof(room));
	send(client, message, bytes, MSG_DONTWAIT | MSG_NOSIGNAL);
}

ssize_t status_socket_fetch(void *message, size_t room)
{
	AUTO_CLOSE int fd = socket(AF_UNIX, SOCKET_TYPE, 0);
	struct pollfd answer = { .fd = fd, .events = POLLIN };
	ssize_t bytes;

	if (fd < 0 || connect(fd, (const struct sockaddr *)&address, ADDRESS_BYTES))
		return fail_system(errno, "cannot reach `gsrv6ctl run`");
	if (!trusts_peer(fd))
		return fail_system(0, "a process without privileges holds @%s", &NAME[1]);
	poll(&answer, 1, PATIENCE_MILLISECONDS);
	bytes = recv(fd, message, room, MSG_TRUNC);
	return bytes > 0 ? bytes : fail_system(0, "`gsrv6ctl run` does not answer");
}
