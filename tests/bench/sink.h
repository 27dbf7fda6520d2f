/* What the benchmark's BPF programs share with bench-tool. */
#pragma once

#include <linux/types.h>

/* The sink compares a frame's length, and this many of its first bytes. */
#define SINK_COMPARED_BYTES 256

/* A frame's last byte picks its lane, so that two senders share no counter. */
#define SINK_LANES 2

struct sink_lane {
	__u64 arrived;
	__u64 wrong;
	__u64 shown; /* set by the sender, for frames that the sink's sockets are to see */
} __attribute__((aligned(128)));

struct prefix {
	__u32 length;
	__u8 address[16];
};
