/*
 * The sender. A veth hands each frame to a softirq on the core that sent it, so the time that a
 * pinned sender takes holds the work of the whole chain.
 */
#include <errno.h>
#include <sched.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <time.h>

#include <bpf/bpf.h>
#include <linux/if_packet.h>

#include "base/cleanup.h"
#include "base/error.h"
#include "flows.h"
#include "tool.h"

#define NS_PER_SECOND 1000000000ULL
#define PATIENCE_NS (2 * NS_PER_SECOND)

/* Frames in flight. A veth's ring holds 256, so none is lost when ksoftirqd takes over. */
#define WINDOW 128

struct sender {
	int fd;
	volatile struct sink_lane *lane;
	struct flows *flows;
	__u64 sent;
};

static __u64 now(void)
{
	struct timespec time;

	clock_gettime(CLOCK_MONOTONIC, &time);
	return time.tv_sec * NS_PER_SECOND + time.tv_nsec;
}

static int pin_to(unsigned int cpu)
{
	cpu_set_t set;

	CPU_ZERO(&set);
	CPU_SET(cpu, &set);
	if (sched_setaffinity(0, sizeof(set), &set))
		return fail_system(errno, "cannot run on CPU %u", cpu);
	return 0;
}

static int wait_for_sink(const struct sender *sender)
{
	const volatile struct sink_lane *lane = sender->lane;
	__u64 deadline = now() + PATIENCE_NS;

	while (lane->arrived + lane->wrong < sender->sent && now() < deadline)
		sched_yield();
	if (lane->arrived == sender->sent && !lane->wrong)
		return 0;
	return fail_system(
		0, "of %llu packets, %llu reached the sink as expected and %llu with other bytes",
		sender->sent, lane->arrived, lane->wrong);
}

static int deliver(struct sender *sender, unsigned long packets)
{
	const struct frame *frame = &sender->flows->frame;
	int err = 0;

	for (unsigned long i = 1; !err && i <= packets; i++) {
		flows_advance(sender->flows);
		if (send(sender->fd, frame->bytes, frame->length, 0) < 0)
			return fail_system(errno, "cannot send frame %llu", sender->sent + 1);
		sender->sent++;
		if (i % WINDOW == 0 || i == packets)
			err = wait_for_sink(sender);
	}
	return err;
}

static int send_batch(struct sender *sender, const char *request)
{
	char *rest;
	const unsigned long untimed = strtoul(request, &rest, 10);
	const unsigned long packets = strtoul(rest, &rest, 10);
	const __u64 earliest = strtoull(rest, &rest, 10);
	__u64 start;
	int err;

	sender->lane->shown = strtoul(rest, NULL, 10);
	err = deliver(sender, untimed);
	if (err)
		return err;
	do
		start = now();
	while (start < earliest);
	err = deliver(sender, packets);
	if (err)
		return err;
	printf("{\"start\": %llu, \"end\": %llu, \"total\": %llu}\n", start, now(), sender->sent);
	return fflush(stdout) ? fail_system(errno, "cannot report a batch") : 0;
}

static int serve(int fd, const struct stream *stream, struct flows *flows)
{
	AUTO_CLOSE int map = bpf_map_get_fd_by_id(stream->sink);
	struct sender sender = { .fd = fd, .flows = flows };
	struct sink_lane *lanes;
	char request[96];
	int err = 0;

	if (map < 0)
		return fail_system(map, "cannot open the sink's map");
	lanes = mmap(NULL, SINK_LANES * sizeof(*lanes), PROT_READ | PROT_WRITE, MAP_SHARED, map, 0);
	if (lanes == MAP_FAILED)
		return fail_system(errno, "cannot read the sink's map");
	sender.lane = &lanes[stream->frame.bytes[stream->frame.length - 1] % SINK_LANES];
	while (!err && fgets(request, sizeof(request), stdin))
		err = send_batch(&sender, request);
	munmap(lanes, SINK_LANES * sizeof(*lanes));
	return err;
}

int serve_batches(const struct stream *stream)
{
	const struct sockaddr_ll device = { .sll_family = AF_PACKET,
					    .sll_ifindex = stream->ifindex };
	AUTO_CLOSE int fd = socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0);
	CLEANUP(flows_free) struct flows flows = { 0 };
	const int on = 1;
	int err;

	/* Without a qdisc, the socket picks the device's queue by the core. */
	if (fd < 0 || setsockopt(fd, SOL_PACKET, PACKET_QDISC_BYPASS, &on, sizeof(on)) ||
	    bind(fd, (const struct sockaddr *)&device, sizeof(device)))
		return fail_system(errno, "cannot open a packet socket");
	err = flows_read(&stream->frame, &flows) ?: pin_to(stream->cpu);
	return err ?: serve(fd, stream, &flows);
}
