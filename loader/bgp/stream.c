#include "bgp/stream.h"

#include <sys/socket.h>
#include <unistd.h>

/* Parsing this much takes well under a millisecond, so S-BFD's timers stay on time. */
#define BYTES_PER_TURN 8192

void bgp_stream_open(struct bgp_stream *stream, int fd)
{
	stream->fd = fd;
	stream->open = true;
	stream->last_output = loop_now();
}

void bgp_stream_close(struct bgp_stream *stream)
{
	if (!stream->open)
		return;
	bgp_stream_await(stream, 0);
	close(stream->fd);
	text_free(&stream->in);
	text_free(&stream->out);
	*stream = (struct bgp_stream){ .ready = stream->ready, .data = stream->data };
}

int bgp_stream_await(struct bgp_stream *stream, short flags)
{
	int err = 0;

	if (flags == stream->awaited)
		return 0;
	if (stream->awaited)
		event_del(&stream->event);
	if (flags)
		err = loop_watch(&stream->event, stream->fd, flags, stream->ready, stream->data);
	stream->awaited = err ? 0 : flags;
	return err;
}

static void drop_front(struct text *text, size_t count)
{
	if (!count)
		return;
	text->length -= count;
	memmove(text->data, text->data + count, text->length);
}

static int socket_failure(void)
{
	return errno == EAGAIN ? 0 : fail_system(errno, "connection lost");
}

int bgp_stream_receive(struct bgp_stream *stream)
{
	char bytes[BYTES_PER_TURN];
	ssize_t count = recv(stream->fd, bytes, sizeof(bytes), 0);

	if (count < 0)
		return socket_failure();
	if (!count)
		return fail_system(0, "connection closed by the neighbor");
	drop_front(&stream->in, stream->taken);
	stream->taken = 0;
	text_append(&stream->in, bytes, count);
	return text_status(&stream->in);
}

int bgp_stream_next(struct bgp_stream *stream, size_t longest, struct bgp_message *out,
		    struct bgp_notice *notice)
{
	const __u8 *next = (const __u8 *)text_string(&stream->in) + stream->taken;
	size_t left = stream->in.length - stream->taken;
	struct bgp_message message = { 0 };

	if (left >= BGP_HEADER_BYTES) {
		int err = bgp_header_read(next, longest, &message.type, &message.length, notice);

		if (err)
			return err;
		if (left >= message.length) {
			message.bytes = next;
			stream->taken += message.length;
		}
	}
	*out = message;
	return 0;
}

int bgp_stream_flush(struct bgp_stream *stream)
{
	int err = text_status(&stream->out);
	ssize_t count;

	if (err || !stream->out.length)
		return err;
	count = send(stream->fd, stream->out.data, stream->out.length, MSG_NOSIGNAL);
	if (count < 0)
		return socket_failure();
	drop_front(&stream->out, count);
	stream->last_output = loop_now();
	return 0;
}
