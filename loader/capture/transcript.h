/*
 * A transcript is a model that holds what was learned as configured objects, in a form that `apply`
 * accepts. It also holds the objects of the user's file that they depend on, which have a `line`.
 */
#pragma once

#include "base/text.h"
#include "capture/notes.h"
#include "learn/rib.h"

#define TRANSCRIPT_KINDS 4

/* In an order in which they can be added. */
extern const enum kind transcript_kinds[TRANSCRIPT_KINDS];

/* What cannot be configured is noted and left out. */
int transcript_make(struct rib *rib, struct model *file, struct notes *notes, struct model **out);

/* Visits the learned objects of @kind, in the order of a dump. */
int transcript_visit(struct model *transcript, enum kind kind, object_visitor visit, void *data);

/* Turns @shown into @wanted by changes that a file may have in that order, and visits each. */
int transcript_follow(struct model *shown, struct model *wanted, change_visitor visit, void *data);

/* "add", "replace" or "del". */
const char *transcript_verb(const struct change *change);

/* Appends the command that makes @change, with no newline. */
int transcript_line(const struct change *change, struct text *out);
