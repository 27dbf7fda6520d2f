#include <string.h>

#include "base/address.h"
#include "capture/decoder.h"
#include "capture/reader.h"
#include "cli/stream.h"
#include "cli/view.h"

static struct address_text segment_text(const struct decoded_segment *segment)
{
	struct address_text id;

	if (segment->has_addr)
		return address6_text(segment->addr);
	snprintf(id.text, sizeof(id.text), "%u", segment->crh_id);
	return id;
}

static void print_segment_lines(struct printer *printer, const struct decoded *path)
{
	for (__u32 i = 0; i < path->count; i++) {
		const struct decoded_segment *segment = &path->segments[i];

		print_line_end(printer);
		print_words(printer, "  %c", i == path->active ? '*' : ' ');
		if (segment->has_addr)
			print_words(printer, "%s", ADDR_TEXT(segment->addr));
		if (segment->has_id)
			print_number(printer, "id", segment->crh_id);
		if (!segment->known)
			print_words(printer, "(unknown %s)",
				    segment->has_addr ? "structure" : "address");
	}
}

static void print_segment_lists(struct printer *printer, const struct decoded *path)
{
	print_list_begin(printer, "segments");
	for (__u32 i = 0; i < path->count; i++)
		print_string(printer, NULL, segment_text(&path->segments[i]).text);
	print_list_end(printer);
	print_number(printer, "active", path->active);
	print_list_begin(printer, "unknown");
	for (__u32 i = 0; i < path->count; i++)
		if (!path->segments[i].known)
			print_number(printer, NULL, i);
	print_list_end(printer);
}

static void print_frame(struct printer *printer, __u64 number, const struct decoded *path)
{
	print_object_begin(printer, NULL);
	print_number(printer, "frame", number);
	print_string(printer, "encoding", path->encoding);
	if (printer_is_json(printer))
		print_segment_lists(printer, path);
	print_string(printer, "psid", path->has_psid ? ADDR_TEXT(path->psid) : NULL);
	if (printer_is_json(printer)) {
		print_flag(printer, "truncated", path->cut_short);
		print_string(printer, "note", path->problem);
	} else {
		print_flag(printer, "truncated: the packet is cut short", path->cut_short);
		print_segment_lines(printer, path);
		print_line_end(printer);
		if (path->problem)
			print_words(printer, "  note: %s", path->problem);
	}
	print_object_end(printer);
}

/* Leaves whole JSON behind, also where the capture breaks off. */
static int print_frames(struct printer *printer, struct reader *reader, struct decoder *decoder)
{
	const struct frame *frame;
	int err = 0, written;

	print_list_begin(printer, NULL);
	while (!ferror(printer->stream) && !(err = reader_next(reader, &frame)) && frame) {
		const struct decoded *path = decoder_read(decoder, frame);

		if (!path)
			continue;
		print_frame(printer, frame->number, path);
		if (reader_is_live(reader))
			fflush(printer->stream);
	}
	print_list_end(printer);
	written = stream_flush(printer->stream, "standard output");
	return written && written != -EPIPE ? written : err;
}

/* Releases the node's lock before any frame is read. */
static int prepare(const struct invocation *call, const char **capture, struct decoder **decoder)
{
	AUTO_VIEW struct view view = { 0 };
	int err = view_parse(call, &view);

	if (err)
		return err;
	if (view.argc != 1)
		return fail_input(
			"decode needs [-f FILE], then one CAPTURE or - for standard input");
	*capture = view.argv[0];
	if (view.file && !strcmp(view.file, "-") && !strcmp(*capture, "-"))
		return fail_input("FILE and CAPTURE cannot both be standard input");
	return view_open(call, &view) ?: decoder_new(view.model, view.psid_flag, decoder);
}

int command_decode(const struct invocation *call)
{
	CLEANUP(decoder_free) struct decoder *decoder = NULL;
	CLEANUP(reader_close) struct reader *reader = NULL;
	struct printer printer = { .stream = stdout, .format = call->printer->format };
	const char *capture = NULL;
	int err = prepare(call, &capture, &decoder);

	return err ?: reader_open(capture, &reader) ?: print_frames(&printer, reader, decoder);
}
