/* The commands of bench-tool. Each acts in the network namespace that it is started in. */
#pragma once

#include <stddef.h>

#include <linux/if_ether.h>

#include "sink.h"

struct frame {
	size_t length;
	unsigned char bytes[ETH_FRAME_LEN];
};

/* A frame, of which only the bits that are set in @mask matter. */
struct pattern {
	struct frame frame, mask;
};

/* Attaches the program of programs.bpf.c that is called @name to @from. A floor sends to @to. */
int attach_named(const char *name, int from, int to);

/* @count consecutive prefixes, which all lead to @next. */
struct table {
	struct prefix first;
	unsigned int count;
	struct prefix next;
};

/* Makes @ifindex look each packet up in @table, and then in the kernel's routes. */
int attach_lookup(int ifindex, const struct table *table);

/* Makes @ifindex count and drop what it receives, and prints the ID of the map that counts. */
int attach_sink(int ifindex, const struct pattern *expected);

/* Gives a descriptor of the program of programs.bpf.c that is called @name. */
int open_named(const char *name, int *fd);

struct stream {
	int ifindex;
	unsigned int sink; /* what attach_sink() printed */
	unsigned int cpu;
	struct frame frame;
};

/*
 * Reads the flows from standard input. Then answers each line "UNTIMED PACKETS START SHOWN" by
 * sending a batch, and printing its times as JSON if all of it reached the sink. The timed packets
 * go no sooner than START on the monotonic clock. With SHOWN, the sink's sockets see the batch.
 */
int serve_batches(const struct stream *stream);

#define MAX_RUNS 100000

struct trial {
	int ifindex;
	unsigned int xdp, tc; /* program IDs; with no @xdp, @tc is timed */
	unsigned int verdict;
	unsigned int rounds, runs;
	struct frame frame;
	struct pattern expected;
};

/* Reads the flows from standard input, and prints a line of JSON for each round of test runs. */
int run_trial(const struct trial *trial);

/* Adds @amount to the big-endian 32 bits at @field. */
static inline void add_to_field(unsigned char *field, unsigned int amount)
{
	for (int i = 3; i >= 0; i--) {
		amount += field[i];
		field[i] = amount;
		amount >>= 8;
	}
}
