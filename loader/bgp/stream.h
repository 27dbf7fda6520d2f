/* The bytes of one BGP connection: whole messages in, and a queue out. */
#pragma once

#include "bgp/wire/message.h"
#include "service/loop.h"

/* Its owner sets `loop`, and the callback of `watch`. */
struct bgp_stream {
	struct loop *loop;
	struct watch watch;
	bool open;
	uint32_t events;      /* those that are watched */
	struct text in, out;  /* the owner appends to `out` */
	size_t taken;	      /* of `in` */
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

/* With no @events, not even an error wakes the owner. */
int bgp_stream_await(struct bgp_stream *stream, uint32_t events);

/* Reads a bounded amount, after which earlier messages are gone. Fails at the end of the input. */
int bgp_stream_receive(struct bgp_stream *stream);
/* Fails as bgp_header_read() does. */
int bgp_stream_next(struct bgp_stream *stream, size_t longest, struct bgp_message *out,
		    struct bgp_notice *notice);

/* Sends as much of `out` as the socket takes. */
int bgp_stream_flush(struct bgp_stream *stream);
