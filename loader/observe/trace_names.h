/* What the counter ids in trace events and filters stand for. */
#pragma once

#include "base/list.h"
#include "model/objects.h"
#include "node/open.h"

struct path_name {
	__u32 counter;
	char policy[NAME_BYTES];
	char id[NAME_BYTES];
};

/* Starts as { 0 }. */
struct trace_names {
	struct list paths; /* struct path_name, by counter */
	__u32 sid_counter; /* of the filter's SID, or 0 */
	__u32 generation;  /* of the configuration that was read */
};

/* Replaces @names. Holds the node's shared lock while it reads. */
int trace_names_read(const struct trace_filter *filter, struct trace_names *names);
void trace_names_free(struct trace_names *names);

/* NULL where there is none. */
const struct path_name *trace_names_path(const struct trace_names *names, __u32 counter);
