#include "oracle_list.h"

#include <string.h>

/* Offsets in a routing header, and its types. */
enum {
	LENGTH = 1,
	TYPE = 2,
	LEFT = 3,
	LAST = 4,
	FLAGS = 5,
	TAG = 6,
	ENTRIES = 8,
	CRH_IDS = 4
};
enum {
	TYPE_SRH = 4,
	TYPE_CRH16 = 5,
	TYPE_CRH32 = 6
};

void oracle_note(struct oracle_result *result, const char *note)
{
	if (result->note_count < ORACLE_NOTES)
		result->notes[result->note_count++] = note;
}

bool oracle_may_pop(const struct oracle_node *node, const uint8_t *header)
{
	return header[TYPE] == TYPE_SRH && !(header[FLAGS] & node->psid_flag);
}

static const char *problem(struct move *move, const char *reason, size_t field)
{
	move->pointer = move->cursor.at + field;
	return reason;
}

static const char *finished(struct move *move)
{
	move->finished = true;
	return NULL;
}

static const char *moved(struct move *move, const char *how, bool to_last_segment)
{
	oracle_note(move->result, how);
	oracle_lower_hops(&move->packet);
	if (!move->sid->psp || !to_last_segment)
		return NULL;
	if (!oracle_may_pop(move->node, move->packet.bytes + move->cursor.at)) {
		oracle_note(move->result, "psp keeps a path segment");
		return NULL;
	}
	oracle_note(move->result, move->sid->list == LIST_REPLACE ? "psp after replace" : "psp");
	oracle_remove_header(&move->packet, &move->cursor);
	return NULL;
}

static bool out_of_hops(const struct move *move)
{
	return hops_of(&move->packet) <= 1;
}

static bool at_path_segment(const struct move *move, const uint8_t *srh)
{
	return (srh[FLAGS] & move->node->psid_flag) && srh[LEFT] == srh[LAST];
}

/* Starts the next DA for End.LBS and End.XLBS (RFC 9800, 7). Returns where its CSID goes. */
static unsigned swap_block(struct move *move, const char *note)
{
	const struct oracle_sid *sid = move->sid;

	if (sid->action != DO_LBS && sid->action != DO_XLBS)
		return sid->lblen;
	oracle_note(move->result, note);
	memcpy(move->packet.bytes + V6_DA, sid->new_block.bytes, 16);
	return sid->new_block.length;
}

/* RFC 9800, 4.1.1 */
static const char *shift_argument(struct move *move)
{
	uint8_t *da = move->packet.bytes + V6_DA;
	uint8_t old[32] = { 0 };
	unsigned start;

	if (out_of_hops(move))
		return "hop-limit";
	memcpy(old, da, 16);
	start = swap_block(move, "next block swap");
	bits_copy(da, start, old, move->sid->prefix.length, 128 - start);
	return moved(move, move->sid->nflen == 16 ? "next 16" : "next 32", false);
}

/*
 * RFC 8986, 4.1, which C-SRH and VLSID follow with shorter entries: L[0] has @first bytes and
 * every other entry @size, and an entry replaces the end of the DA.
 */
static const char *take_entry(struct move *move, uint8_t *srh, size_t first, size_t size,
			      const char *how)
{
	bool bad = first + srh[LAST] * size > 8 * (size_t)srh[LENGTH] || srh[LEFT] > srh[LAST] + 1;
	/* C-SRH's draft alone checks the list before the hop limit. */
	bool list_first = move->sid->list == LIST_C_SRH && size < 16;
	size_t taken;

	if (!srh[LEFT])
		return finished(move);
	if (out_of_hops(move) && !(bad && list_first))
		return "hop-limit";
	if (bad)
		return problem(move, "bad-srh", LEFT);
	srh[LEFT]--;
	if (at_path_segment(move, srh))
		return problem(move, "psid-misplaced", LEFT);
	taken = srh[LEFT] ? size : first;
	memcpy(move->packet.bytes + V6_SIZE - taken,
	       srh + ENTRIES + first + srh[LEFT] * size - taken, taken);
	return moved(move, how, !srh[LEFT]);
}

static uint32_t slot(const uint8_t *srh, unsigned width, unsigned index)
{
	return bits_get(srh + ENTRIES + 16 * (size_t)srh[LEFT], index * width, width);
}

static bool no_csid_left(const uint8_t *srh, unsigned width, unsigned index)
{
	return !srh[LEFT] && (!index || (srh[LENGTH] >= 2 && !slot(srh, width, index - 1)));
}

/* RFC 9800, 4.2.1 */
static const char *replace_csid(struct move *move, uint8_t *srh)
{
	const struct oracle_sid *sid = move->sid;
	const unsigned width = sid->nflen, index_bits = width == 32 ? 2 : 3;
	uint8_t *da = move->packet.bytes + V6_DA;
	unsigned index_at = sid->index_after_csid ? sid->lblen + width : 128 - index_bits;
	unsigned index = bits_get(da, index_at, index_bits), start;
	bool new_entry = !index;

	if (no_csid_left(srh, width, index))
		return finished(move);
	if (out_of_hops(move))
		return "hop-limit";
	if (srh[LAST] > srh[LENGTH] / 2 - 1 || srh[LEFT] > srh[LAST] + new_entry)
		return problem(move, "bad-srh", LEFT);
	srh[LEFT] -= new_entry;
	index = (new_entry ? 128 / width : index) - 1;
	if (at_path_segment(move, srh))
		return problem(move, "psid-misplaced", LEFT);
	if (!new_entry && !slot(srh, width, index))
		return take_entry(move, srh, 16, 16, "replace leaves its run");

	start = swap_block(move, "replace block swap");
	if (start % 8)
		oracle_note(move->result, "odd block length");
	if (sid->index_after_csid) {
		oracle_note(move->result, "index after csid");
		index_at = start + width;
	}
	bits_put(da, start, width, slot(srh, width, index));
	bits_put(da, index_at, index_bits, index);
	return moved(move, width == 32 ? "replace 32" : "replace 16",
		     no_csid_left(srh, width, index));
}

/* RFC 9631, 5 */
static const char *look_up_id(struct move *move, uint8_t *crh)
{
	const size_t size = crh[TYPE] == TYPE_CRH16 ? 2 : 4;
	size_t at;

	if (CRH_IDS + crh[LEFT] * size > extension_size(crh))
		return problem(move, "bad-crh", LEFT);
	at = CRH_IDS + --crh[LEFT] * size;
	for (size_t i = 0; i < ORACLE_CRH_IDS; i++) {
		if (move->node->crh[i].id != bits_get(crh + at, 0, 8 * size))
			continue;
		if (out_of_hops(move))
			return "hop-limit";
		memcpy(move->packet.bytes + V6_DA, move->node->crh[i].address, 16);
		move->adjacent = move->node->crh[i].adjacent;
		return moved(move, size == 2 ? "crh 16" : "crh 32", false);
	}
	return problem(move, "crh-unknown", at);
}

static const char *follow_srh(struct move *move, uint8_t *srh)
{
	const struct oracle_sid *sid = move->sid;
	size_t suffix = 16 - bits_get(srh + TAG, 0, 4);

	if (sid->list == LIST_REPLACE)
		return replace_csid(move, srh);
	if (sid->list == LIST_VLSID)
		return take_entry(move, srh, sid->nflen / 8, sid->nflen / 8, "vlsid");
	if (sid->list == LIST_C_SRH && (srh[FLAGS] & 0x80))
		return take_entry(move, srh, 16, suffix, "c-srh with E");
	if (sid->list == LIST_C_SRH)
		return take_entry(move, srh, suffix, suffix, "c-srh");
	return take_entry(move, srh, 16, 16, "whole entry");
}

const char *oracle_move(struct move *move)
{
	const struct oracle_sid *sid = move->sid;
	uint8_t *header = move->packet.bytes + move->cursor.at;
	bool crh = header[TYPE] == TYPE_CRH16 || header[TYPE] == TYPE_CRH32;

	if (sid->list == LIST_NEXT && sid->action < DO_DX4 &&
	    !bits_zero(move->packet.bytes + V6_DA, sid->prefix.length, 128 - sid->prefix.length))
		return shift_argument(move);
	if (move->packet.bytes[move->cursor.named_at] != IPPROTO_ROUTING)
		return finished(move);
	if (sid->action >= DO_DX4 && (header[TYPE] == TYPE_SRH || crh))
		return header[LEFT] ? problem(move, "segments-left", LEFT) : finished(move);
	if (header[TYPE] == TYPE_SRH)
		return follow_srh(move, header);
	/* RFC 8200, 4.4 */
	if (!header[LEFT])
		return finished(move);
	if (sid->list == LIST_CRH && crh)
		return look_up_id(move, header);
	return problem(move, "routing-type", TYPE);
}
