/*
 * Reading the events of live packets. A node has one reader at a time. The reader keeps no other
 * command waiting, and renews a lease, so the programs stop tracing by themselves if it dies.
 */
#pragma once

#include "observe/trace_names.h"

struct trace;

struct trace_record {
	const struct trace_event *event;
	__u64 time;		      /* nanoseconds since 1970 */
	const __u8 *packet;	      /* event->captured bytes */
	const struct path_name *path; /* or NULL */
};

/* Returns whether to go on. */
typedef bool (*trace_visitor)(void *data, const struct trace_record *record);

struct trace_losses {
	__u64 missed; /* events for which the ring had no room */
	bool lapsed;  /* the lease ran out for a while, as when the reader is stopped */
};

/* Becomes the reader of this namespace's data plane. Gives -EBUSY where there is one. */
int trace_open(const struct trace_filter *filter, trace_visitor visit, void *data,
	       struct trace **out);
void trace_close(struct trace *trace);

/* For CLEANUP(trace_release). */
static inline void trace_release(struct trace **trace)
{
	trace_close(*trace);
}

/* Whether the filter's SID, if it has one, is a SID of this node at present. */
bool trace_knows_sid(const struct trace *trace);

int trace_start(struct trace *trace);

/* Once it returns, the ring gets no more events and the losses are final. */
struct trace_losses trace_stop(struct trace *trace);

/* Readable while events wait. */
int trace_descriptor(const struct trace *trace);

/* Visits the waiting events. */
int trace_read(struct trace *trace);

/* Call now and then: follows the configuration, and fails once the data plane has gone. */
int trace_check(struct trace *trace);
