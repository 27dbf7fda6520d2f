/* STAMP sessions (RFC 8762, 4.2), side by side. They need no `run`. */
#pragma once

#include "oam/transport.h"

/* Times are nanoseconds. */
struct stamp_results {
	__u32 sent, received;
	__u64 least, most, latest; /* of the delays */
	double sum;
	double variation; /* the sum of the differences between one delay and the next */
};

/* Its owner sets the first two members, and the rest to zero. */
struct stamp_session {
	char path[NAME_BYTES];
	struct probe_route route;
	struct stamp_results results;
	struct transport transport;
	bool *answered; /* by sequence number */
};

struct stamp_schedule {
	__u32 count;
	__u64 interval;
};

/* Fills in the results of up to MAX_PATHS sessions. SIGINT and SIGTERM only end it early. */
int stamp_measure(struct stamp_session *sessions, size_t count, const struct transport_plan *plan,
		  struct stamp_schedule schedule);
