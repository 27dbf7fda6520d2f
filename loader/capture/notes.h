/* The remarks that `import` prints beside the configuration lines. */
#pragma once

#include "base/error.h"
#include "base/hash.h"
#include "wire/advertised.h"

/* Set the first two members; the rest starts as zero. */
struct notes {
	/* @text is one line of printable UTF-8 with no backslash. */
	void (*print)(void *data, __u64 frame, const char *text);
	void *data;
	__u64 frame; /* the one being read, or 0 */
	struct hash said;
};

/* Protocols repeat themselves, so a fact is noted once, and a fault each time. */
void note_fact(struct notes *notes, const char *format, ...) PRINTF(2);
void note_fault(struct notes *notes, const char *format, ...) PRINTF(2);

/* Notes what was advertised about @sid, where its `remote` line cannot say it all. */
void note_sid(struct notes *notes, const struct advertised_sid *sid);

void notes_free(struct notes *notes);
