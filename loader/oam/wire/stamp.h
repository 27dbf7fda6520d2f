/* Unauthenticated STAMP packets (RFC 8762, 8972, 9503). Times are nanoseconds since 1970. */
#pragma once

#include <stddef.h>

#include "addr.h"

#define STAMP_BYTES 44

void stamp_write_request(__u8 packet[STAMP_BYTES], __u32 sequence, __u64 now);

/* What a reflector knows of a request beyond its bytes. */
struct stamp_arrival {
	__u64 time;
	struct addr destination;
	__u8 hop_limit;
};

/* Turns a request into its stateless answer of the same length, unless it is too short. */
bool stamp_reflect(__u8 *packet, size_t bytes, const struct stamp_arrival *arrival, __u64 now);

struct stamp_answer {
	__u32 sequence; /* the request's */
	__u64 delay;	/* there and back, less the time in the reflector */
};

bool stamp_read_answer(const __u8 *packet, size_t bytes, __u64 arrived, struct stamp_answer *out);

/* CLOCK_REALTIME, by which the kernel also times arrivals. */
__u64 stamp_clock(void);
