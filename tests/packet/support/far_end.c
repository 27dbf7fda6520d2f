#include "far_end.h"

#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/time.h>

#include "base/cleanup.h"
#include "testing.h"

#define PATIENCE_SECONDS 20
#define IP6_MULTICAST_MAC_BYTE 0x33

static int open_far_end(enum link link, uint16_t protocol)
{
	const struct sockaddr_ll address = { .sll_family = AF_PACKET,
					     .sll_protocol = htons(protocol),
					     .sll_ifindex = link_far_ifindex(link) };
	int fd = socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0);

	assert_int_equal(bind(fd, (const struct sockaddr *)&address, sizeof(address)), 0);
	return fd;
}

int far_end_listen(enum link link)
{
	const struct timeval patience = { .tv_sec = PATIENCE_SECONDS };
	int fd = open_far_end(link, ETH_P_ALL);
	const int on = 1;

	assert_int_equal(setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof(patience)), 0);
	assert_int_equal(setsockopt(fd, SOL_PACKET, PACKET_AUXDATA, &on, sizeof(on)), 0);
	assert_int_equal(setsockopt(fd, SOL_PACKET, PACKET_IGNORE_OUTGOING, &on, sizeof(on)), 0);
	return fd;
}

void far_end_send(enum link link, struct packet frame)
{
	AUTO_CLOSE int fd = open_far_end(link, 0);

	assert_int_equal(send(fd, frame.bytes, frame.length, 0), frame.length);
}

static struct packet receive_any(int listener)
{
	struct packet frame = { .protocol = IPPROTO_ETHERNET };
	struct iovec data = { frame.bytes, sizeof(frame.bytes) };
	struct {
		struct cmsghdr header;
		struct tpacket_auxdata data;
	} control = { 0 };
	struct msghdr message = { .msg_iov = &data,
				  .msg_iovlen = 1,
				  .msg_control = &control,
				  .msg_controllen = sizeof(control) };
	ssize_t length = recvmsg(listener, &message, 0);

	if (length < 0)
		fail_msg("no frame arrived");
	frame.length = length;
	if (!(control.data.tp_status & TP_STATUS_VLAN_VALID))
		return frame;
	return tagged((uint32_t)control.data.tp_vlan_tpid << 16 | control.data.tp_vlan_tci, frame);
}

struct packet far_end_receive(int listener)
{
	struct packet frame;

	do
		frame = receive_any(listener);
	while (frame.bytes[0] == IP6_MULTICAST_MAC_BYTE);
	return frame;
}

void assert_same_packet(struct packet got, struct packet expected)
{
	assert_int_equal(got.length, expected.length);
	assert_memory_equal(got.bytes, expected.bytes, expected.length);
}
