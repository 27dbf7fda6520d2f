#include "system/news.h"

#include <sys/socket.h>

#include "base/cleanup.h"
#include "base/error.h"

int news_open(unsigned int groups)
{
	struct sockaddr_nl address = { .nl_family = AF_NETLINK, .nl_groups = groups };
	int fd = socket(AF_NETLINK, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, NETLINK_ROUTE), err;

	if (fd >= 0 && !bind(fd, (struct sockaddr *)&address, sizeof(address)))
		return fd;
	err = fail_system(errno, "cannot follow the kernel's changes");
	close_descriptor(&fd);
	return err;
}

bool news_take(int fd)
{
	bool changed = false;
	char first;

	while (recv(fd, &first, sizeof(first), 0) >= 0 || errno == ENOBUFS)
		changed = true;
	return changed;
}
