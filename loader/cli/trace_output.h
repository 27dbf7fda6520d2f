/* Where trace events go, each as it comes: a line on standard output, and a packet in a file. */
#pragma once

#include "capture/pcapng.h"
#include "observe/trace.h"

#define DEVICE_LABELS 64

struct device_label {
	__u32 ifindex;
	char name[DEVICE_NAME_BYTES];
};

/* Starts as { 0 }. */
struct trace_output {
	bool json;
	const char *path; /* of the capture, or NULL */
	struct pcapng capture;
	struct device_label devices[DEVICE_LABELS]; /* a cache, by ifindex */
};

/* @path may be NULL. With "-" the capture takes the place of the lines. */
int trace_output_open(struct trace_output *output, bool json, const char *path);

/* Gives -EPIPE where the reader has gone, and -EINTR where a signal ended a wait for it. */
int trace_output_write(struct trace_output *output, const struct trace_record *record);

int trace_output_close(struct trace_output *output);
