/* One packet on its way through the decoder. Private to this folder. */
#pragma once

#include <stdint.h>

#include "capture/decoder.h"
#include "capture/ip6.h"
#include "step.h"

/* A SID that may have come before the list, as far as the next step depends on it. */
struct origin {
	struct addr da;
	struct behavior behavior;
};

struct walk {
	struct model *model;
	__u8 psid_flag;

	/* Set by layout_read(). */
	struct addr da;
	__u8 sl;
	__u8 header[EXTENSION_BYTES(UINT8_MAX)];
	size_t header_bytes; /* as captured; 0 where there is none to read */
	__u32 entries;	     /* those that were captured, without a Path Segment */
	/* The behaviour of all SIDs of a C-SRH, VLSID or CRH list. In others, each has its own. */
	struct behavior reading;

	/* Set by each walk, with path.segments, count and active. */
	bool met;	       /* it came through the packet's DA and Segments Left */
	__u32 first_run;       /* the leading segments whose block is the origin's */
	unsigned int packings; /* a bit for each enum packing that it used */
	const char *stop;      /* why it ended before the last segment, or NULL */

	struct decoded path;
};

static inline const struct sid *walk_find_sid(const struct walk *w, struct addr addr, __u32 context)
{
	struct sid_directory directory = model_directory(w->model);

	return directory.find_sid(directory.data, addr, context);
}

/* Whether @sid can travel in a REPLACE-CSID container. One without the flavour closes the run. */
static inline bool may_fill_slot(const struct sid *sid)
{
	const struct behavior *b = &sid->behavior;

	return (b->packing == PACKING_REPLACE || b->packing == PACKING_NONE) &&
	       (b->nflen == 16 || b->nflen == 32) &&
	       sid->length + replace_index_bits(b->nflen) <= 128;
}

/* ---- layout.c ---- */

/* Finds out how the list is laid out. False where the packet carries no segments. */
bool layout_read(struct walk *w, const struct ip6_packet *packet);
/* Whether the entries are whole SIDs or RFC 9800 containers. */
bool layout_is_ordinary(const struct walk *w);
struct addr layout_entry(const struct walk *w, __u32 entry);

/* ---- walk.c: each lists the segments from some start to the end ---- */

void walk_from_packet(struct walk *w);
/* From the first entry, as @origin would read it. */
void walk_from_origin(struct walk *w, const struct origin *origin);
/* The same, but it takes the packet's DA for the entry at Segments Left, whatever that holds. */
void walk_with_jump(struct walk *w, const struct origin *origin);
