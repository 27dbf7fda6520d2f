#include "capture/bgp_streams.h"

#include "base/cleanup.h"

#define MAX_FLOWS 65536
#define MAX_EARLY_SEGMENTS 1024 /* of one flow */
#define MAX_KEPT_BYTES (64U << 20)
#define MARKER_BYTE 0xff

/* A segment that arrived out of order, and waits for the gap before it to fill. */
struct early {
	struct early *next;
	struct tcp_segment segment;
	__u8 bytes[];
};

enum phase {
	PHASE_SEARCHING, /* for a header, having started in the middle or lost bytes */
	PHASE_IN_STEP,
	PHASE_FOREIGN, /* its first bytes were no BGP */
};

struct stream {
	struct tcp_flow flow;
	enum phase phase;
	bool is_bgp, has_syn, after_syn_data, has_open;
	__u32 syn, expected; /* sequence numbers */
	struct bgp_open open;
	__u8 *partial; /* the start of a message */
	size_t partial_bytes;
	struct early *early; /* by sequence number */
	size_t early_count;
};

/* Sequence numbers wrap. */
static __s32 distance(__u32 from, __u32 to)
{
	return (__s32)(to - from);
}

static struct stream *find_reverse(const struct bgp_streams *streams, const struct tcp_flow *flow)
{
	struct tcp_flow reverse = tcp_reverse(flow);

	return hash_find(&streams->flows, &reverse, sizeof(reverse));
}

/* ---- bytes in order, to messages ---- */

static int pass_on(struct bgp_streams *streams, struct stream *stream,
		   struct captured_message *message)
{
	const struct stream *reverse = find_reverse(streams, &stream->flow);
	struct bgp_notice notice;

	stream->is_bgp = true;
	if (message->type == BGP_OPEN) {
		stream->has_open =
			!bgp_open_read(message->bytes, message->length, &stream->open, &notice);
		if (!stream->has_open)
			note_fault(streams->notes, "a malformed OPEN from %s is ignored: %s",
				   SENDER_TEXT(&stream->flow), error_text());
	}
	message->flow = &stream->flow;
	message->sender = stream->has_open ? &stream->open : NULL;
	message->receiver = reverse && reverse->has_open ? &reverse->open : NULL;
	return streams->take(streams->data, message);
}

static bool read_header(struct bgp_streams *streams, struct stream *stream,
			struct captured_message *message)
{
	bool in_step = stream->phase == PHASE_IN_STEP;
	/* A 0xff just before the marker shifts the header by a byte, giving a huge length. */
	size_t longest = in_step ? BGP_EXTENDED_MESSAGE_BYTES : BGP_MESSAGE_BYTES;
	struct bgp_notice notice;

	if (!in_step && message->bytes[0] != MARKER_BYTE)
		return false;
	if (!bgp_header_read(message->bytes, longest, &message->type, &message->length, &notice)) {
		stream->phase = PHASE_IN_STEP;
		return true;
	}
	if (in_step && stream->is_bgp)
		note_fault(streams->notes, "a malformed message from %s is skipped: %s",
			   SENDER_TEXT(&stream->flow), error_text());
	if (in_step)
		stream->phase = stream->is_bgp ? PHASE_SEARCHING : PHASE_FOREIGN;
	return false;
}

/* Keeps the last @count of the partial bytes. */
static void keep_tail(struct bgp_streams *streams, struct stream *stream, size_t count)
{
	size_t dropped = stream->partial_bytes - count;

	streams->kept_bytes -= dropped;
	stream->partial_bytes = count;
	if (!count) {
		free(stream->partial);
		stream->partial = NULL;
	} else if (dropped) {
		memmove(stream->partial, stream->partial + dropped, count);
		stream->partial = realloc(stream->partial, count) ?: stream->partial;
	}
}

static int take_bytes(struct bgp_streams *streams, struct stream *stream, const __u8 *bytes,
		      size_t count)
{
	size_t total = stream->partial_bytes + count, at = 0;
	__u8 *joined = realloc(stream->partial, total);
	int err = 0;

	if (!joined)
		return fail_memory();
	memcpy(joined + stream->partial_bytes, bytes, count);
	stream->partial = joined;
	stream->partial_bytes = total;
	streams->kept_bytes += count;
	while (!err && stream->phase != PHASE_FOREIGN && total - at >= BGP_HEADER_BYTES) {
		struct captured_message message = { .bytes = joined + at };

		if (!read_header(streams, stream, &message)) {
			at++;
			continue;
		}
		if (message.length > total - at)
			break;
		err = pass_on(streams, stream, &message);
		at += message.length;
	}
	keep_tail(streams, stream, total - at);
	return err;
}

/* ---- segments, to bytes in order ---- */

static void skip_to(struct bgp_streams *streams, struct stream *stream, __u32 sequence)
{
	if (distance(stream->expected, sequence) <= 0)
		return;
	if (stream->is_bgp)
		note_fault(streams->notes, "the capture lacks %u bytes from %s",
			   sequence - stream->expected, SENDER_TEXT(&stream->flow));
	stream->expected = sequence;
	keep_tail(streams, stream, 0);
	if (stream->phase == PHASE_IN_STEP)
		stream->phase = PHASE_SEARCHING;
}

/* @segment starts at the expected byte or before it. */
static int take_segment(struct bgp_streams *streams, struct stream *stream,
			const struct tcp_segment *segment)
{
	size_t repeated = stream->expected - segment->sequence;
	int err = 0;

	if (repeated < segment->length) {
		stream->expected = segment->sequence + segment->length;
		err = take_bytes(streams, stream, segment->bytes + repeated,
				 segment->length - repeated);
	}
	if (segment->missing)
		skip_to(streams, stream, segment->sequence + segment->length + segment->missing);
	return err;
}

static struct early *pop_early(struct bgp_streams *streams, struct stream *stream)
{
	struct early *first = stream->early;

	stream->early = first->next;
	stream->early_count--;
	streams->kept_bytes -= sizeof(*first) + first->segment.length;
	return first;
}

static int take_due(struct bgp_streams *streams, struct stream *stream)
{
	int err = 0;

	while (!err && stream->early &&
	       distance(stream->expected, stream->early->segment.sequence) <= 0) {
		struct early *first = pop_early(streams, stream);

		err = take_segment(streams, stream, &first->segment);
		free(first);
	}
	return err;
}

static int give_up_gap(struct bgp_streams *streams, struct stream *stream)
{
	skip_to(streams, stream, stream->early->segment.sequence);
	return take_due(streams, stream);
}

static int hold(struct bgp_streams *streams, struct stream *stream,
		const struct tcp_segment *segment)
{
	struct early *early = malloc(sizeof(*early) + segment->length), **place = &stream->early;

	if (!early)
		return fail_memory();
	early->segment = *segment;
	early->segment.bytes = memcpy(early->bytes, segment->bytes, segment->length);
	while (*place && (*place)->segment.sequence - stream->expected <=
				 segment->sequence - stream->expected)
		place = &(*place)->next;
	early->next = *place;
	*place = early;
	stream->early_count++;
	streams->kept_bytes += sizeof(*early) + segment->length;
	return stream->early_count > MAX_EARLY_SEGMENTS ? give_up_gap(streams, stream) : 0;
}

/* ---- the table of flows ---- */

static void clear(struct bgp_streams *streams, struct stream *stream)
{
	while (stream->early)
		free(pop_early(streams, stream));
	keep_tail(streams, stream, 0);
}

static int drain(struct bgp_streams *streams, struct stream *stream)
{
	int err = 0;

	while (!err && stream->early)
		err = give_up_gap(streams, stream);
	if (stream->is_bgp && stream->phase == PHASE_IN_STEP && stream->partial_bytes)
		note_fault(streams->notes, "the last message from %s is cut short",
			   SENDER_TEXT(&stream->flow));
	clear(streams, stream);
	return err;
}

static bool is_over(const struct bgp_streams *streams, unsigned int share)
{
	return streams->flows.count > MAX_FLOWS / share ||
	       streams->kept_bytes > MAX_KEPT_BYTES / share;
}

/* Evicts flows. One that goes on is picked up again at its next BGP marker. */
static int forget(struct bgp_streams *streams, bool bgp_too)
{
	int err = 0;

	for (__u32 i = streams->flows.count; !err && i--;) {
		struct stream *stream = hash_at(&streams->flows, i);
		struct tcp_flow flow = stream->flow;

		if (stream->is_bgp && !bgp_too)
			continue;
		err = drain(streams, stream);
		hash_remove(&streams->flows, &flow, sizeof(flow));
	}
	return err;
}

static int make_room(struct bgp_streams *streams)
{
	int err;

	if (!is_over(streams, 1))
		return 0;
	err = forget(streams, false);
	return !err && is_over(streams, 2) ? forget(streams, true) : err;
}

/* A gap that the receiver has acknowledged will not be retransmitted: the capture missed it. */
static int heed_acknowledgement(struct bgp_streams *streams, const struct tcp_segment *segment)
{
	struct stream *stream =
		segment->flags & TCP_ACK ? find_reverse(streams, &segment->flow) : NULL;
	int err = 0;

	while (!err && stream && stream->early &&
	       distance(stream->early->segment.sequence, segment->acknowledged) > 0)
		err = give_up_gap(streams, stream);
	return err;
}

static int take_syn(struct bgp_streams *streams, struct stream *stream, struct tcp_segment segment)
{
	int err;

	if (stream->has_syn && stream->syn == segment.sequence)
		return 0;
	err = drain(streams, stream);
	*stream = (struct stream){ .flow = stream->flow,
				   .phase = PHASE_IN_STEP,
				   .has_syn = true,
				   .after_syn_data = segment.length,
				   .syn = segment.sequence,
				   .expected = segment.sequence + 1 };
	segment.sequence++;
	return err ?: take_segment(streams, stream, &segment);
}

int bgp_streams_add(struct bgp_streams *streams, const struct tcp_segment *segment)
{
	const struct tcp_flow *flow = &segment->flow;
	struct stream *stream;
	int err = heed_acknowledgement(streams, segment) ?: make_room(streams);

	if (err || !(segment->length || (segment->flags & TCP_SYN)))
		return err;
	stream = hash_find(&streams->flows, flow, sizeof(*flow));
	if (!stream) {
		stream = hash_obtain(&streams->flows, flow, sizeof(*flow), sizeof(*stream));
		if (!stream)
			return fail_memory();
		*stream = (struct stream){ .flow = *flow, .expected = segment->sequence };
	}
	if (segment->flags & TCP_SYN)
		return take_syn(streams, stream, *segment);
	if (stream->phase == PHASE_FOREIGN)
		return 0;
	/* Tools that make up a stream put its first bytes on the SYN, and do not count the SYN. */
	if (stream->after_syn_data && segment->sequence == stream->expected - 1)
		stream->expected--;
	stream->after_syn_data = false;
	if (distance(stream->expected, segment->sequence) > 0)
		return hold(streams, stream, segment);
	return take_segment(streams, stream, segment) ?: take_due(streams, stream);
}

int bgp_streams_finish(struct bgp_streams *streams)
{
	int err = 0;

	for (__u32 i = 0; !err && i < streams->flows.count; i++)
		err = drain(streams, hash_at(&streams->flows, i));
	return err;
}

void bgp_streams_free(struct bgp_streams *streams)
{
	for (__u32 i = 0; i < streams->flows.count; i++)
		clear(streams, hash_at(&streams->flows, i));
	hash_free(&streams->flows);
}
