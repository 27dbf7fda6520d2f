/*
 * A packet with segments is handed to the egress hook of a loaded device, whose program routes it
 * and executes any local SID as it does for traffic. Everything else uses one UDP socket.
 */
#include "oam/transport_plan.h"

#include <linux/if_packet.h>
#include <netinet/in.h>
#include <sys/socket.h>
#include <time.h>

#include "base/error.h"
#include "oam/wire/udp.h"
#include "probe.h"

#define FIRST_DYNAMIC_PORT 49152
#define DYNAMIC_PORTS 16384
#define BURST_TIME (SECOND / 10)
#define RECEIVE_BUFFER_BYTES (4 << 20)
/* Packets that wait for a dead neighbour are charged to the socket, and must not stop the rest. */
#define SEND_BUFFER_BYTES (64 << 20)
#define DATAGRAMS_PER_TURN 64
/* More than a socket's buffer holds. It only keeps a flood from holding the loop for ever. */
#define DATAGRAMS_PER_DRAIN 32768

static int set_option(int fd, int level, int name, int value)
{
	return setsockopt(fd, level, name, &value, sizeof(value)) ? -errno : 0;
}

/* The @forced option is refused in a user namespace; the @limited one obeys the sysctl. */
static int set_buffer(int fd, int forced, int limited, int bytes)
{
	if (!set_option(fd, SOL_SOCKET, forced, bytes))
		return 0;
	return set_option(fd, SOL_SOCKET, limited, bytes);
}

static int open_socket(int family, enum probe_priority priority, int *fd)
{
	*fd = socket(family, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	if (*fd < 0 || set_option(*fd, SOL_SOCKET, SO_PRIORITY, priority))
		return -errno;
	return set_buffer(*fd, SO_SNDBUFFORCE, SO_SNDBUF, SEND_BUFFER_BYTES);
}

static int open_sockets(struct transport *transport)
{
	static const struct {
		int level, name, value;
	} options[] = {
		{ IPPROTO_IPV6, IPV6_V6ONLY, 1 },
		{ IPPROTO_IPV6, IPV6_RECVPKTINFO, 1 },
		{ IPPROTO_IPV6, IPV6_RECVHOPLIMIT, 1 },
		{ IPPROTO_IPV6, IPV6_UNICAST_HOPS, PROBE_HOP_LIMIT },
		{ SOL_SOCKET, SO_RCVMARK, 1 },
		{ SOL_SOCKET, SO_TIMESTAMPNS, 1 },
	};
	int err = open_socket(AF_PACKET, PRIORITY_INJECTED, &transport->injector);

	err = err ?: open_socket(AF_INET6, PRIORITY_UNSTEERED, &transport->udp);
	err = err ?: set_buffer(transport->udp, SO_RCVBUFFORCE, SO_RCVBUF, RECEIVE_BUFFER_BYTES);
	for (size_t i = 0; !err && i < ARRAY_SIZE(options); i++)
		err = set_option(transport->udp, options[i].level, options[i].name,
				 options[i].value);
	if (err == -EPERM)
		return fail_system(0, "probes need CAP_NET_RAW and CAP_NET_ADMIN; run as root");
	return err ? fail_system(err, "cannot open a socket for probes") : 0;
}

/* A sender tries each dynamic port, starting at a random one. */
static int bind_port(struct transport *transport)
{
	const __u16 port = transport->reflector_port;
	struct sockaddr_in6 address = { .sin6_family = AF_INET6 };
	__u32 count = port ? 1 : DYNAMIC_PORTS, start = arc4random_uniform(DYNAMIC_PORTS);

	for (__u32 i = 0; i < count; i++) {
		transport->port = port ?: FIRST_DYNAMIC_PORT + (start + i) % count;
		address.sin6_port = htons(transport->port);
		if (!bind(transport->udp, (struct sockaddr *)&address, sizeof(address)))
			return 0;
		if (errno != EADDRINUSE)
			break;
	}
	return fail_system(errno, "cannot listen on UDP port %u", transport->port);
}

/* Sends through the egress hook of any loaded device that is up; it needs no carrier. */
static int inject(const struct transport *transport, const struct udp_message *message,
		  const struct probe_route *route)
{
	/* The program replaces this address, but the kernel wants a unicast one until then. */
	struct sockaddr_ll link = { .sll_family = AF_PACKET,
				    .sll_protocol = htons(ETHERTYPE_IP6),
				    .sll_halen = 6,
				    .sll_addr = { 0x02 } };
	__u8 packet[UDP_MAX_OVERHEAD + TRANSPORT_MAX_PAYLOAD];
	size_t length = udp_build(message, route, packet);
	int err = ENODEV;

	list_for_each(const struct transport_device, device, &transport->plan->devices) {
		link.sll_ifindex = (int)device->ifindex;
		if (sendto(transport->injector, packet, length, 0, (struct sockaddr *)&link,
			   sizeof(link)) >= 0)
			return 0;
		err = errno;
		if (err != ENETDOWN && err != ENXIO && err != EMSGSIZE)
			break;
	}
	return fail_system(err, "cannot send a probe through a loaded device");
}

int transport_send(struct transport *transport, const struct probe_route *route, __u16 port,
		   const void *payload, size_t bytes)
{
	struct udp_message message = { .source_port = transport->port,
				       .destination_port = port,
				       .payload = payload,
				       .bytes = bytes };

	if (bytes > TRANSPORT_MAX_PAYLOAD)
		return fail_system(EMSGSIZE, "cannot send a probe");
	if (!transport->plan || addr_is_zero(transport->plan->source))
		return fail_system(0, "a probe needs a global IPv6 address on this node; add one");
	message.source = transport->plan->source;
	return inject(transport, &message, route);
}

static void read_control(const struct cmsghdr *control, struct datagram *datagram, __u32 *mark)
{
	const void *data = CMSG_DATA(control);

	if (control->cmsg_level == IPPROTO_IPV6 && control->cmsg_type == IPV6_PKTINFO) {
		const struct in6_pktinfo *info = data;

		datagram->destination = addr_load(&info->ipi6_addr);
		datagram->ifindex = info->ipi6_ifindex;
	} else if (control->cmsg_level == IPPROTO_IPV6 && control->cmsg_type == IPV6_HOPLIMIT) {
		datagram->hop_limit = *(const int *)data;
	} else if (control->cmsg_level == SOL_SOCKET && control->cmsg_type == SO_MARK) {
		*mark = *(const __u32 *)data;
	} else if (control->cmsg_level == SOL_SOCKET && control->cmsg_type == SCM_TIMESTAMPNS) {
		const struct timespec *time = data;

		datagram->arrived = time->tv_sec * SECOND + time->tv_nsec;
	}
}

static bool within_rate(struct transport *transport)
{
	__u64 now = loop_now();
	__u64 full = transport->bucket_full > now ? transport->bucket_full : now;

	if (full - now >= BURST_TIME)
		return false;
	transport->bucket_full = full + SECOND / transport->per_second;
	return true;
}

static bool admits(struct transport *transport, const struct datagram *datagram, __u32 mark)
{
	const struct transport_device *device =
		transport_plan_device(transport->plan, datagram->ifindex);

	/* The kernel's routes may bring an answer in by a device that is not loaded. */
	if (!transport->reflector_port)
		return !device || device->core;
	/* Two reflectors would answer each other for ever. */
	if (!datagram->source_port || port_is_reflector(datagram->source_port))
		return false;
	return device && device->core && mark != PROBE_MARK_DECAPSULATED &&
	       !addr_is_zero(datagram->source) && !addr_is_multicast(datagram->destination) &&
	       within_rate(transport);
}

/* Reads one datagram, and passes it on if it is admitted. False once the queue is empty. */
static bool receive_one(struct transport *transport)
{
	struct datagram datagram;
	_Alignas(struct cmsghdr) char controls[256];
	struct iovec payload = { datagram.payload, sizeof(datagram.payload) };
	struct sockaddr_in6 from;
	struct msghdr message = { .msg_name = &from,
				  .msg_namelen = sizeof(from),
				  .msg_iov = &payload,
				  .msg_iovlen = 1,
				  .msg_control = controls,
				  .msg_controllen = sizeof(controls) };
	ssize_t bytes = recvmsg(transport->udp, &message, 0);
	__u32 mark = 0;

	if (bytes < 0)
		return false;
	if (message.msg_flags & (MSG_TRUNC | MSG_CTRUNC))
		return true;
	memset(&datagram, 0, offsetof(struct datagram, payload));
	datagram.source = addr_load(&from.sin6_addr);
	datagram.source_port = ntohs(from.sin6_port);
	datagram.bytes = bytes;
	for (struct cmsghdr *at = CMSG_FIRSTHDR(&message); at; at = CMSG_NXTHDR(&message, at))
		read_control(at, &datagram, &mark);
	if ((mark & ~PROBE_MARK_VALUE) == PROBE_MARK)
		datagram.psid_counter = mark & PROBE_MARK_VALUE;
	if (admits(transport, &datagram, mark))
		transport->received(transport, &datagram);
	return true;
}

static void receive(struct transport *transport, int most)
{
	while (most && receive_one(transport))
		most--;
}

static void take_turn(EVENT_ARGS, void *transport)
{
	receive(transport, DATAGRAMS_PER_TURN);
}

void transport_drain(struct transport *transport)
{
	if (transport->plan)
		receive(transport, DATAGRAMS_PER_DRAIN);
}

static void close_sockets(const struct transport *transport)
{
	close_descriptor(&transport->udp);
	close_descriptor(&transport->injector);
}

static int open_port(struct transport *transport)
{
	int err;

	transport->udp = transport->injector = -1;
	err = open_sockets(transport) ?: bind_port(transport);
	if (!err)
		err = loop_watch(&transport->readable, transport->udp, EV_READ, take_turn,
				 transport);
	if (err)
		close_sockets(transport);
	return err;
}

int transport_use(struct transport *transport, const struct transport_plan *plan)
{
	int err = plan && !transport->plan ? open_port(transport) : 0;

	if (!plan && transport->plan) {
		event_del(&transport->readable);
		close_sockets(transport);
	}
	transport->plan = err ? NULL : plan;
	return err;
}

static int reply_routed(const struct transport *transport, const struct datagram *request,
			const void *payload, size_t bytes)
{
	_Alignas(struct cmsghdr) char controls[CMSG_SPACE(sizeof(struct in6_pktinfo))] = { 0 };
	struct sockaddr_in6 to = { .sin6_family = AF_INET6,
				   .sin6_port = htons(request->source_port) };
	struct iovec data = { (void *)payload, bytes };
	struct msghdr message = { .msg_name = &to,
				  .msg_namelen = sizeof(to),
				  .msg_iov = &data,
				  .msg_iovlen = 1,
				  .msg_control = controls,
				  .msg_controllen = sizeof(controls) };
	struct cmsghdr *control = CMSG_FIRSTHDR(&message);
	struct in6_pktinfo info = { 0 };

	if (addr_is_link_local(request->source) || addr_is_link_local(request->destination))
		info.ipi6_ifindex = request->ifindex;
	addr_store(&to.sin6_addr, request->source);
	addr_store(&info.ipi6_addr, request->destination);
	control->cmsg_level = IPPROTO_IPV6;
	control->cmsg_type = IPV6_PKTINFO;
	control->cmsg_len = CMSG_LEN(sizeof(info));
	memcpy(CMSG_DATA(control), &info, sizeof(info));
	return sendmsg(transport->udp, &message, 0) < 0 ? fail_system(errno, "cannot answer") : 0;
}

int transport_reply(struct transport *transport, const struct datagram *request,
		    const void *payload, size_t bytes)
{
	const struct udp_message message = { .source = request->destination,
					     .source_port = transport->port,
					     .destination_port = request->source_port,
					     .payload = payload,
					     .bytes = bytes };
	struct probe_route route;

	if (bytes > request->bytes)
		return fail_system(0, "an answer may not be longer than its request");
	if (reverse_paths_choose(transport->plan->reverse, request, &route))
		return inject(transport, &message, &route);
	return reply_routed(transport, request, payload, bytes);
}
