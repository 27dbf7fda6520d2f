/* The BGP messages in captured TCP segments, on any port and in bounded memory. */
#pragma once

#include "base/address.h"
#include "bgp/wire/message.h"
#include "capture/notes.h"
#include "capture/tcp.h"

struct captured_message {
	const struct tcp_flow *flow;
	enum bgp_type type;
	const __u8 *bytes; /* from the marker on */
	size_t length;
	/* The OPENs of its sender and its receiver, or NULL where the capture lacks them. */
	const struct bgp_open *sender, *receiver;
};

/* Set the first three members; the rest starts as zero. */
struct bgp_streams {
	int (*take)(void *data, const struct captured_message *message);
	void *data;
	struct notes *notes;
	struct hash flows;
	size_t kept_bytes;
};

/* Passes on the messages that @segment completes. */
int bgp_streams_add(struct bgp_streams *streams, const struct tcp_segment *segment);

/* At the end of the capture: passes on what waits behind segments that never came. */
int bgp_streams_finish(struct bgp_streams *streams);
void bgp_streams_free(struct bgp_streams *streams);

/* The address that sends on @flow, for notes. */
#define SENDER_TEXT(flow) \
	((flow)->family == FAMILY_IP4 ? address4_text : address6_text)((flow)->source).text
