/* The bytes of one BGP connection: whole messages in, and a queue out. */
#pragma once

#include "bgp/wire/message.h"
#include "service/loop.h"

/* Its owner sets the first two members. */
struct bgp_stream {
	event_callback_fn ready;
	void *data;
	bool open;
	int fd;
	struct event event;
	short awaited;	      /* EV_READ and EV_WRITE; `event` is pending unless this is 0 */
	struct text in, out;  /* the owner appends to `out` */
	size_t taken;	      /* the bytes of `in` that were returned as messages */
	uint64_t last_output; /* when the socket last took something */
};

struct bgp_message {
	enum bgp_type type;
	const __u8 *bytes; /* NULL where no whole message has arrived */
	size_t length;
};

/* Takes over @fd. */
void bgp_stream_open(struct bgp_stream *stream, int fd);
/* Drops what is still queued. Does nothing to a stream that is not open. */
void bgp_stream_close(struct bgp_stream *stream);

/* Calls `ready` whenever one of @flags holds. With none, not even a socket error calls it. */
int bgp_stream_await(struct bgp_stream *stream, short flags);

/* Reads a bounded amount, which invalidates earlier messages. Fails at the end of the input. */
int bgp_stream_receive(struct bgp_stream *stream);
/* Fails as bgp_header_read() does. */
int bgp_stream_next(struct bgp_stream *stream, size_t longest, struct bgp_message *out,
		    struct bgp_notice *notice);

/* Sends as much of `out` as the socket takes. */
int bgp_stream_flush(struct bgp_stream *stream);
