#include "capture/importer.h"
#include "capture/reader.h"
#include "cli/record.h"
#include "cli/stream.h"
#include "cli/view.h"

/* An update takes time in proportion to all that is known, so a backlog is read in batches. */
#define OBJECTS_PER_BATCHED_FRAME 8
#define SMALL_TRANSCRIPT 256

static void print_note(void *data, __u64 frame, const char *text)
{
	struct printer *printer = data;

	print_object_begin(printer, NULL);
	print_words(printer, "#");
	if (frame && !printer_is_json(printer))
		print_words(printer, "frame %llu:", frame);
	else if (frame)
		print_number(printer, "frame", frame);
	else
		print_string(printer, "frame", NULL);
	print_subject(printer, "note", text);
	print_object_end(printer);
}

static int print_line(struct printer *printer, const struct change *change)
{
	CLEANUP(text_free) struct text line = { 0 };
	int err = transcript_line(change, &line);

	if (!err)
		print_words(printer, "%s", text_string(&line));
	print_line_end(printer);
	return err;
}

static void print_record(struct printer *printer, const char *key, const struct object *object)
{
	print_object_begin(printer, key);
	record_print_fields(printer, object);
	print_object_end(printer);
}

static int print_object(void *printer, const struct object *object)
{
	if (!printer_is_json(printer))
		return print_line(printer, &(struct change){ .after = object });
	print_record(printer, NULL, object);
	return 0;
}

static int print_change(void *printer, const struct change *change)
{
	const struct object *object = change->after ?: change->before;

	if (!printer_is_json(printer))
		return print_line(printer, change);
	print_object_begin(printer, NULL);
	print_string(printer, "change", transcript_verb(change));
	print_record(printer, kind_name(object->kind), object);
	print_object_end(printer);
	return 0;
}

static int print_final_state(struct printer *printer, struct reader *reader,
			     struct importer *importer)
{
	const struct frame *frame = NULL;
	int err;

	print_object_begin(printer, NULL);
	print_list_begin(printer, "notes");
	do
		err = reader_next(reader, &frame) ?: frame ? importer_read(importer, frame) : 0;
	while (!err && frame);
	err = err ?: importer_finish(importer) ?: importer_update(importer, NULL, NULL);
	print_list_end(printer);
	for (size_t i = 0; !err && i < TRANSCRIPT_KINDS; i++) {
		print_list_begin(printer, kind_name(transcript_kinds[i]));
		err = transcript_visit(importer_transcript(importer), transcript_kinds[i],
				       print_object, printer);
		print_list_end(printer);
	}
	print_object_end(printer);
	return err;
}

static int print_update(struct printer *printer, struct importer *importer)
{
	int err = importer_update(importer, print_change, printer);

	if (!err && printer->out_of_memory)
		return fail_system(ENOMEM, "cannot print JSON");
	return err ?: stream_flush(printer->stream, "standard output");
}

static int print_changes(struct printer *printer, struct reader *reader, struct importer *importer)
{
	const struct frame *frame = NULL;
	struct saved_error ending;
	size_t batched = 0;
	int err = 0, ended = 0;

	while (!err && !(ended = reader_next(reader, &frame)) && frame) {
		size_t size = importer_size(importer);

		err = importer_read(importer, frame);
		if (size > SMALL_TRANSCRIPT && ++batched < size / OBJECTS_PER_BATCHED_FRAME &&
		    reader_has_backlog(reader))
			continue;
		batched = 0;
		err = err ?: print_update(printer, importer);
	}
	/* Where the capture breaks off, what came before is still printed. */
	ending = error_save();
	err = err ?: importer_finish(importer) ?: print_update(printer, importer);
	if (err)
		return err == -EPIPE ? 0 : err;
	error_restore(&ending);
	return ended;
}

static int open_file(const struct invocation *call, struct view *view)
{
	int err = view_parse(call, view);

	if (err)
		return err;
	if (view->argc != 1)
		return fail_input(
			"import needs [-f FILE], then one CAPTURE or - for standard input");
	if (view->file && !strcmp(view->file, "-") && !strcmp(view->argv[0], "-"))
		return fail_input("FILE and CAPTURE cannot both be standard input");
	return view->file ? view_open(call, view) : 0;
}

int command_import(const struct invocation *call)
{
	AUTO_VIEW struct view view = { 0 };
	CLEANUP(reader_close) struct reader *reader = NULL;
	CLEANUP(notes_free) struct notes notes = { .print = print_note, .data = call->printer };
	CLEANUP(importer_free) struct importer *importer = NULL;
	struct printer live = { .stream = stdout, .format = call->printer->format };
	int err = open_file(call, &view);

	err = err ?: reader_open(view.argv[0], &reader);
	err = err ?: importer_new(view.model, &notes, &importer);
	if (err)
		return err;
	if (!reader_is_live(reader))
		return print_final_state(call->printer, reader, importer);
	notes.data = &live;
	return print_changes(&live, reader, importer);
}
