/* Writing Ethernet frames as pcapng (draft-ietf-opsawg-pcapng), which libpcap can only read. */
#pragma once

#include <stdio.h>

#include "base.h"
#include "base/list.h"

/* Write errors stay in the stream, for its owner to find. */
struct pcapng {
	FILE *stream;
	__u32 snap_bytes;
	struct list ifindexes; /* __u32, in the order in which they were described */
};

struct pcapng_packet {
	__u64 time; /* nanoseconds since 1970 */
	__u32 ifindex;
	const char *device;
	bool outbound;
	const __u8 *bytes;
	__u32 captured, length;
	const char *comment;
};

/* Writes the section header. */
void pcapng_start(struct pcapng *file, FILE *stream, __u32 snap_bytes);
int pcapng_write(struct pcapng *file, const struct pcapng_packet *packet);

/* Ends the file, and leaves the stream open. Safe on a zeroed struct. */
void pcapng_finish(struct pcapng *file);
