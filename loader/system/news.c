#include "system/news.h"

#include <arpa/inet.h>
#include <linux/filter.h>
#include <stddef.h>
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

int news_keep_only_local_routes(int fd)
{
	/*
	 * A filter loads in network byte order. Each route is announced in a datagram of its own.
	 */
	struct sock_filter steps[] = {
		BPF_STMT(BPF_LD | BPF_H | BPF_ABS, offsetof(struct nlmsghdr, nlmsg_type)),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, htons(RTM_NEWROUTE), 1, 0),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, htons(RTM_DELROUTE), 0, 2),
		BPF_STMT(BPF_LD | BPF_B | BPF_ABS, NLMSG_HDRLEN + offsetof(struct rtmsg, rtm_type)),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, RTN_LOCAL, 0, 1),
		BPF_STMT(BPF_RET | BPF_K, ~0U),
		BPF_STMT(BPF_RET | BPF_K, 0),
	};
	const struct sock_fprog filter = { sizeof(steps) / sizeof(steps[0]), steps };

	if (setsockopt(fd, SOL_SOCKET, SO_ATTACH_FILTER, &filter, sizeof(filter)))
		return fail_system(errno, "cannot filter the kernel's changes");
	return 0;
}

bool news_take(int fd)
{
	bool changed = false;
	char first;

	while (recv(fd, &first, sizeof(first), 0) >= 0 || errno == ENOBUFS)
		changed = true;
	return changed;
}
