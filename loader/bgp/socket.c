#include "bgp/socket.h"

#include <netinet/in.h>
#include <netinet/ip.h>
#include <netinet/tcp.h>

#include "base/cleanup.h"
#include "base/error.h"

union endpoint {
	struct sockaddr_storage storage;
	struct sockaddr any;
	struct sockaddr_in ip4;
	struct sockaddr_in6 ip6;
};

static union endpoint endpoint_of(const struct prefix *host, __u16 port)
{
	union endpoint endpoint = { 0 };

	if (host->family == FAMILY_IP4) {
		endpoint.ip4.sin_family = AF_INET;
		endpoint.ip4.sin_port = htons(port);
		endpoint.ip4.sin_addr.s_addr = htonl(addr_to_ipv4(host->addr));
	} else {
		endpoint.ip6.sin6_family = AF_INET6;
		endpoint.ip6.sin6_port = htons(port);
		addr_store(&endpoint.ip6.sin6_addr, host->addr);
	}
	return endpoint;
}

static struct prefix host_of(const union endpoint *endpoint)
{
	if (endpoint->any.sa_family == AF_INET)
		return (struct prefix){ addr_from_ipv4(ntohl(endpoint->ip4.sin_addr.s_addr)), 32,
					FAMILY_IP4 };
	return (struct prefix){ addr_load(&endpoint->ip6.sin6_addr), 128, FAMILY_IP6 };
}

static int set_option(int fd, int level, int option, int value)
{
	return setsockopt(fd, level, option, &value, sizeof(value));
}

/* Accepted sockets inherit these. TCP's keepalives end a dead session whose hold time is 0. */
static bool set_options(int fd, enum family family)
{
	if (set_option(fd, SOL_SOCKET, SO_REUSEADDR, 1) ||
	    set_option(fd, SOL_SOCKET, SO_KEEPALIVE, 1) ||
	    set_option(fd, IPPROTO_TCP, TCP_NODELAY, 1))
		return false;
	if (family == FAMILY_IP4)
		return !set_option(fd, IPPROTO_IP, IP_TOS, IPTOS_CLASS_CS6);
	return !set_option(fd, IPPROTO_IPV6, IPV6_V6ONLY, 1) &&
	       !set_option(fd, IPPROTO_IPV6, IPV6_TCLASS, IPTOS_CLASS_CS6);
}

int bgp_socket_open(enum family family)
{
	int fd = socket(family == FAMILY_IP4 ? AF_INET : AF_INET6,
			SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	int err;

	if (fd >= 0 && set_options(fd, family))
		return fd;
	err = fail_system(errno, "cannot open a TCP socket");
	close_descriptor(&fd);
	return err;
}

int bgp_socket_sign(int fd, const struct neighbor *neighbor)
{
	struct tcp_md5sig key = {
		.tcpm_addr = endpoint_of(&neighbor->address, 0).storage,
		.tcpm_keylen = strnlen(neighbor->password, TCP_MD5SIG_MAXKEYLEN),
	};

	memcpy(key.tcpm_key, neighbor->password, key.tcpm_keylen);
	if (!key.tcpm_keylen || !setsockopt(fd, IPPROTO_TCP, TCP_MD5SIG, &key, sizeof(key)))
		return 0;
	if (errno == ENOPROTOOPT)
		return fail_system(0, "this kernel lacks TCP MD5, which `password` needs");
	return fail_system(errno, "cannot use TCP MD5, which `password` needs");
}

int bgp_socket_connect(int fd, const struct neighbor *neighbor)
{
	const union endpoint local = endpoint_of(&neighbor->local, 0);
	const union endpoint remote = endpoint_of(&neighbor->address, neighbor->port);
	int err = bgp_socket_sign(fd, neighbor);

	if (err)
		return err;
	if (!addr_is_zero(neighbor->local.addr) && bind(fd, &local.any, sizeof(local)))
		return fail_system(errno, "cannot connect from %s", HOST_TEXT(&neighbor->local));
	if (connect(fd, &remote.any, sizeof(remote)) && errno != EINPROGRESS)
		return fail_system(errno, "cannot connect");
	return 0;
}

int bgp_socket_connected(int fd)
{
	int number = 0;
	socklen_t bytes = sizeof(number);

	if (getsockopt(fd, SOL_SOCKET, SO_ERROR, &number, &bytes))
		number = errno;
	return number ? fail_system(number, "cannot connect") : 0;
}

int bgp_socket_listen(int fd, const struct prefix *local, __u16 port)
{
	const union endpoint endpoint = endpoint_of(local, port);

	if (!bind(fd, &endpoint.any, sizeof(endpoint)) && !listen(fd, SOMAXCONN))
		return 0;
	if (errno == EADDRINUSE)
		return fail_system(
			0,
			"cannot listen on %s port %u: another program holds it; use another `port`, or leave out `passive`",
			HOST_TEXT(local), port);
	return fail_system(errno, "cannot listen on %s port %u", HOST_TEXT(local), port);
}

int bgp_socket_ends(int fd, struct prefix *local, struct prefix *remote)
{
	union endpoint near = { 0 }, far = { 0 };
	socklen_t near_bytes = sizeof(near), far_bytes = sizeof(far);

	if (getsockname(fd, &near.any, &near_bytes) || getpeername(fd, &far.any, &far_bytes))
		return fail_system(errno, "connection lost");
	*local = host_of(&near);
	*remote = host_of(&far);
	return 0;
}
