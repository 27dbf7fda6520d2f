/* From captured IS-IS and BGP frames to a transcript. Pure. */
#pragma once

#include "capture/link.h"
#include "capture/transcript.h"

struct importer;

/*
 * @file gives the code points and the `vpn` objects. Where it is NULL, each route target gets a
 * table of its own. It and @notes must outlive the importer.
 */
int importer_new(struct model *file, struct notes *notes, struct importer **out);
/* For CLEANUP(importer_free); *importer may be NULL. */
void importer_free(struct importer **importer);

/* A malformed message is noted, and is no failure. */
int importer_read(struct importer *importer, const struct frame *frame);
/* After the last frame. */
int importer_finish(struct importer *importer);

/* Brings the transcript up to date. @visit, unless it is NULL, gets each change. */
int importer_update(struct importer *importer, change_visitor visit, void *data);

/* As the last update left it. */
struct model *importer_transcript(const struct importer *importer);
/* The number of learned objects. The next update takes time in proportion to it. */
size_t importer_size(const struct importer *importer);
