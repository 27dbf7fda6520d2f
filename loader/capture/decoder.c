/*
 * A step cannot be undone, so the earlier segments are found by walking the list from its first
 * entry: a walk that comes through the packet's DA and Segments Left is the packet's own.
 */
#include "capture/decoder.h"

#include <string.h>

#include "base/cleanup.h"
#include "base/error.h"
#include "base/hash.h"
#include "capture/walk.h"
#include "model/vocabulary.h"

struct decoder {
	struct hash origins; /* one for each block of the known SIDs */
	struct walk walk;
};

/* ---- the configuration ---- */

/* False for a SID that cannot be part of a REPLACE-CSID run or a C-SRH. */
static bool origin_of(const struct sid *sid, struct origin *out)
{
	const struct behavior *b = &sid->behavior;

	memset(out, 0, sizeof(*out)); /* the padding too, since it is a key */
	if (b->packing == PACKING_CSRH) {
		out->da = addr_prefix(sid->addr, 120);
		out->behavior.packing = PACKING_CSRH;
		return true;
	}
	out->da = addr_prefix(sid->addr, b->lblen);
	out->behavior.packing = PACKING_REPLACE;
	out->behavior.flavors = b->flavors & FLAVOR_INDEX_AFTER_CSID;
	out->behavior.lblen = b->lblen;
	out->behavior.nflen = b->nflen;
	return may_fill_slot(sid);
}

static int learn(void *data, const struct object *object)
{
	struct decoder *decoder = data;
	struct origin origin, *stored;

	if (object->kind != KIND_CRH && origin_of(as_sid(object), &origin)) {
		stored = hash_obtain(&decoder->origins, &origin, sizeof(origin), sizeof(origin));
		if (!stored)
			return fail_memory();
		*stored = origin;
	}
	return model_add(decoder->walk.model, object);
}

int decoder_new(struct model *model, __u8 psid_flag, struct decoder **out)
{
	static const enum kind kinds[] = { KIND_SID, KIND_REMOTE, KIND_CRH };
	CLEANUP(decoder_free) struct decoder *decoder = calloc(1, sizeof(*decoder));
	int err = decoder ? model_new(NULL, &decoder->walk.model) : fail_memory();

	for (size_t i = 0; !err && i < ARRAY_SIZE(kinds); i++)
		err = model_visit(model, kinds[i], learn, decoder);
	if (err)
		return err;
	decoder->walk.psid_flag = psid_flag;
	*out = decoder;
	decoder = NULL;
	return 0;
}

void decoder_free(struct decoder **decoder)
{
	if (!*decoder)
		return;
	model_free((*decoder)->walk.model);
	hash_free(&(*decoder)->origins);
	free(*decoder);
}

/* ---- a first run whose block the packet does not list ---- */

/* The slots of a container fill from its end, and only zeros come before them. */
static bool is_container(struct addr entry, __u32 csid_bits)
{
	bool filled = false;

	for (__u32 at = 0; at < 128; at += csid_bits) {
		bool used = addr_field(entry, at, csid_bits);

		if (filled && !used)
			return false;
		filled = used;
	}
	return filled;
}

static bool may_precede(const struct walk *w, const struct origin *origin)
{
	if (origin->behavior.packing == PACKING_CSRH)
		return w->reading.packing == PACKING_CSRH;
	return layout_is_ordinary(w) &&
	       is_container(layout_entry(w, w->entries - 1), origin->behavior.nflen);
}

static bool first_run_is_known(const struct walk *w)
{
	for (__u32 i = 0; i < w->first_run; i++)
		if (!w->path.segments[i].known)
			return false;
	return true;
}

/* A run has one CSID size and one place for the index. */
static bool first_sid_agrees(const struct walk *w, const struct behavior *run)
{
	const struct sid *sid = walk_find_sid(w, w->path.segments[0].addr, 0);

	if (!sid || sid->behavior.packing != PACKING_REPLACE)
		return true;
	return sid->behavior.nflen == run->nflen &&
	       (sid->behavior.flavors & FLAVOR_INDEX_AFTER_CSID) == run->flavors;
}

/* The DA itself shows the block. */
static bool is_in_first_block(const struct walk *w, const struct origin *origin)
{
	return w->path.active < w->first_run &&
	       addr_equal(addr_prefix(w->da, origin->behavior.lblen), origin->da);
}

static void forget_first_run(struct walk *w)
{
	struct decoded *path = &w->path;
	__u32 lost = w->first_run < path->active ? w->first_run : path->active;

	path->count -= lost;
	path->active -= lost;
	memmove(path->segments, path->segments + lost, path->count * sizeof(*path->segments));
	path->problem = "the earlier segments fit more than one known block";
}

/* Looks for the block in which the first run is made of known SIDs, or else takes the DA's. */
static bool walk_from_known_block(struct decoder *decoder)
{
	const struct origin *found = NULL, *own = NULL;
	struct walk *w = &decoder->walk;
	struct addr first = { 0 };
	bool ambiguous = false;

	for (__u32 i = 0; i < decoder->origins.count; i++) {
		const struct origin *origin = hash_at(&decoder->origins, i);

		if (!may_precede(w, origin))
			continue;
		walk_from_origin(w, origin);
		if (!w->met || !first_sid_agrees(w, &origin->behavior))
			continue;
		if (is_in_first_block(w, origin))
			own = origin;
		if (!first_run_is_known(w))
			continue;
		ambiguous |= found && !addr_equal(first, w->path.segments[0].addr);
		first = w->path.segments[0].addr;
		found = origin;
	}
	found = found ?: own;
	if (found)
		walk_from_origin(w, found);
	if (ambiguous)
		forget_first_run(w);
	return found;
}

/* ---- choosing the walk ---- */

/* The whole last SID of a C-SRH overwrites the prefix that the others share. */
static bool lost_prefix(const struct walk *w)
{
	return w->reading.packing == PACKING_CSRH && !w->sl && (w->header[SRH_FLAGS] & CSRH_FLAG_E);
}

/* False where the list does not lead to the DA. */
static bool walk_whole_path(struct decoder *decoder)
{
	struct walk *w = &decoder->walk;
	struct origin origin = { w->da, w->reading };

	if (w->sl >= w->entries) {
		walk_from_packet(w);
		return true;
	}
	if (lost_prefix(w)) {
		if (!walk_from_known_block(decoder))
			walk_from_packet(w);
		return true;
	}
	/* In a reduced header the first entry may be a container. */
	if (layout_is_ordinary(w) && !walk_find_sid(w, layout_entry(w, w->entries - 1), 0) &&
	    walk_from_known_block(decoder))
		return true;
	walk_from_origin(w, &origin);
	if (w->met)
		return true;
	walk_with_jump(w, &origin);
	if (!w->met)
		walk_from_packet(w);
	return false;
}

static const char *encoding_of(const struct walk *w)
{
	bool replace = w->packings & 1U << PACKING_REPLACE, next = w->packings & 1U << PACKING_NEXT;

	if (w->reading.packing == PACKING_CRH && w->header[RH_TYPE] == RH_TYPE_CRH16)
		return encoding_word(ENCODING_CRH16);
	if (w->reading.packing == PACKING_CRH)
		return encoding_word(ENCODING_CRH32);
	if (!layout_is_ordinary(w))
		return packing_word(w->reading.packing);
	if (replace && next)
		return "replace-csid+next-csid";
	if (replace || next)
		return packing_word(replace ? PACKING_REPLACE : PACKING_NEXT);
	return NULL;
}

static void describe(struct walk *w, bool consistent)
{
	struct decoded *path = &w->path;
	bool unread = w->header_bytes ? !w->entries && !path->has_psid : path->cut_short;

	path->encoding = encoding_of(w);
	if (!path->encoding)
		path->encoding = consistent && !unread ? encoding_word(ENCODING_PLAIN) : "unknown";
	if (w->header_bytes && layout_is_ordinary(w) && !srh_list_fits(w->header))
		path->problem = "the entries are shorter than 16 bytes, or Last Entry is wrong";
	else if (!consistent)
		path->problem =
			"the list does not lead to the destination address; it may be compressed with SIDs of unknown structure";
	else if (w->stop)
		path->problem = w->stop;
}

const struct decoded *decoder_read(struct decoder *decoder, const struct frame *frame)
{
	struct walk *w = &decoder->walk;
	struct link_payload payload;
	struct ip6_packet packet;

	if (!link_strip(frame, &payload) || !ip6_parse(&payload, &packet) ||
	    !layout_read(w, &packet))
		return NULL;
	w->path.cut_short = packet.cut_short;
	w->path.problem = NULL;
	describe(w, walk_whole_path(decoder));
	return &w->path;
}
