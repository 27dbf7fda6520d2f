#include "capture/importer.h"

#include "capture/routers.h"
#include "capture/speakers.h"
#include "isis/isis.h"

struct importer {
	struct model *file;
	struct notes *notes;
	struct rib *rib;
	struct routers routers;
	struct speakers speakers;
	struct bgp_streams streams;
	struct model *transcript;
	size_t size;
	bool changed;
};

static void report(void *notes, const struct rib_source *source __attribute__((unused)),
		   const char *line)
{
	note_fact(notes, "%s", line);
}

static int start(struct importer *importer)
{
	struct node_settings settings;
	int err = importer->file ? 0 : model_new(NULL, &importer->speakers.tables);

	if (err)
		return err;
	importer->file = importer->file ?: importer->speakers.tables;
	err = model_settings(importer->file, &settings) ?: model_new(NULL, &importer->transcript);
	err = err ?: rib_new(report, importer->notes, &importer->rib);
	if (err)
		return err;
	importer->routers.notes = importer->speakers.notes = importer->notes;
	importer->routers.codes = importer->speakers.codes = code_points_of(&settings);
	importer->speakers.rib = importer->rib;
	importer->streams = (struct bgp_streams){ .take = speakers_take,
						  .data = &importer->speakers,
						  .notes = importer->notes };
	err = rib_configure(importer->rib, importer->file);
	return err ?: rib_source_add(importer->rib, NULL, &importer->routers.source);
}

int importer_new(struct model *file, struct notes *notes, struct importer **out)
{
	struct importer *importer = calloc(1, sizeof(*importer));
	int err;

	if (!importer)
		return fail_memory();
	importer->file = file;
	importer->notes = notes;
	err = start(importer);
	if (err)
		importer_free(&importer);
	else
		*out = importer;
	return err;
}

void importer_free(struct importer **importer)
{
	struct importer *gone = *importer;

	if (!gone)
		return;
	bgp_streams_free(&gone->streams);
	speakers_free(&gone->speakers);
	routers_free(&gone->routers);
	rib_free(gone->rib);
	model_free(gone->transcript);
	model_free(gone->speakers.tables);
	free(gone);
}

int importer_read(struct importer *importer, const struct frame *frame)
{
	struct link_payload payload;
	struct tcp_segment segment;
	int err = 0;

	if (!link_strip(frame, &payload))
		return 0;
	importer->notes->frame = frame->number;
	if (tcp_parse(&payload, &segment))
		err = bgp_streams_add(&importer->streams, &segment);
	else if (link_strip_osi(&payload) && isis_is_lsp(payload.bytes, payload.length))
		err = routers_take(&importer->routers, payload.bytes, payload.length,
				   frame->seconds);
	importer->notes->frame = 0;
	return err;
}

int importer_finish(struct importer *importer)
{
	return bgp_streams_finish(&importer->streams);
}

static int count_change(void *data, const struct change *change)
{
	struct importer *importer = data;

	importer->changed = true;
	importer->size += !change->before;
	importer->size -= !change->after;
	return 0;
}

/* Any change may decide whether some other list can be encoded, so the transcript is made anew. */
int importer_update(struct importer *importer, change_visitor visit, void *data)
{
	struct model *transcript = NULL;
	int err = 0;

	if (importer->speakers.tables_changed)
		err = rib_configure(importer->rib, importer->file);
	importer->speakers.tables_changed = false;
	err = err ?: rib_changes(importer->rib, count_change, importer);
	if (err || !importer->changed)
		return err;
	importer->changed = false;
	err = transcript_make(importer->rib, importer->file, importer->notes, &transcript);
	if (err)
		return err;
	err = visit ? transcript_follow(importer->transcript, transcript, visit, data) : 0;
	model_free(importer->transcript);
	importer->transcript = transcript;
	return err;
}

struct model *importer_transcript(const struct importer *importer)
{
	return importer->transcript;
}

size_t importer_size(const struct importer *importer)
{
	return importer->size;
}
