/*
 * Whatever a capture holds, the changes that `import` prints make a file that gives its last state.
 */
#include "capture/importer.h"
#include "capture/reader.h"
#include "encode/encode.h"
#include "isis/format.h"
#include "isis/isis.h"
#include "learn/rib.h"
#include "model_from.h"

#define AUTO_TEXT CLEANUP(text_free)

static void add_note(void *file, __u64 frame __attribute__((unused)), const char *text)
{
	text_printf(file, "# %s\n", text);
}

static int add_change(void *file, const struct change *change)
{
	REQUIRE(!transcript_line(change, file));
	text_add(file, "\n");
	return 0;
}

static int add_object(void *file, const struct object *object)
{
	return add_change(file, &(struct change){ .after = object });
}

/* A copy of the exact size shows ASan a read past the frame, and can have its checksum mended. */
static void read_copy(struct importer *importer, struct frame frame)
{
	AUTO_FREE void *copy = malloc(frame.length);
	struct link_payload payload;

	REQUIRE(copy);
	frame.bytes = memcpy(copy, frame.bytes, frame.length);
	if (link_strip(&frame, &payload) && link_strip_osi(&payload) &&
	    isis_is_lsp(payload.bytes, payload.length) && payload.length >= LSP_HEADER_BYTES)
		lsp_seal((__u8 *)payload.bytes, payload.length);
	REQUIRE(!importer_read(importer, &frame));
}

static int require_encodable(void *model, const struct object *object)
{
	const struct encode_request request = encode_request_of(as_path(object), 0);
	const struct sid_directory directory = model_directory(model);
	struct encoded encoded;

	REQUIRE(!encode(&request, &directory, &encoded));
	return 0;
}

static void require_applies(const struct text *file, struct model *transcript)
{
	AUTO_MODEL struct model *applied = model_from(text_string(file), file->length);
	AUTO_TEXT struct text expected = { 0 }, got = { 0 };

	REQUIRE(applied && !model_visit(applied, KIND_PATH, require_encodable, applied));
	for (size_t i = 0; i < TRANSCRIPT_KINDS; i++) {
		CLEANUP(object_list_free) struct object_list list = { 0 };

		REQUIRE(!transcript_visit(transcript, transcript_kinds[i], add_object, &expected));
		REQUIRE(!model_list(applied, transcript_kinds[i], &list));
		for (size_t at = 0; at < list.count; at++)
			add_object(&got, list.items[at]);
	}
	REQUIRE(!strcmp(text_string(&expected), text_string(&got)));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	AUTO_TEXT struct text file = { 0 };
	CLEANUP(notes_free) struct notes notes = { .print = add_note, .data = &file };
	CLEANUP(importer_free) struct importer *importer = NULL;
	CLEANUP(reader_close) struct reader *reader = NULL;
	FILE *stream = fmemopen((void *)data, size, "r");
	const struct frame *frame;

	REQUIRE(stream);
	if (reader_open_stream(stream, "capture", &reader))
		return 0;
	REQUIRE(!importer_new(NULL, &notes, &importer));
	while (!reader_next(reader, &frame) && frame) {
		read_copy(importer, *frame);
		REQUIRE(!importer_update(importer, add_change, &file));
	}
	REQUIRE(!importer_finish(importer) && !importer_update(importer, add_change, &file));
	require_applies(&file, importer_transcript(importer));
	return 0;
}
