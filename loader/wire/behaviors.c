#include "wire/behaviors.h"

#include "base/address.h"
#include "base/error.h"
#include "model/object.h"

#define PSP_AND_USP (FLAVOR_PSP | FLAVOR_USP)
#define MICRO_SID_BITS 16

/*
 * IANA's SRv6 Endpoint Behaviors. Where `varies` is set, the three codes after `code` add PSP, USP
 * and both.
 */
static const struct code_row {
	__u16 code;
	__u8 action, packing, flavors;
	bool varies;
} code_rows[] = {
	/* RFC 8986 */
	{ 1, ACTION_END, PACKING_NONE, 0, true },
	{ 5, ACTION_END_X, PACKING_NONE, 0, true },
	{ 9, ACTION_END_T, PACKING_NONE, 0, true },
	{ 14, ACTION_END_B6_ENCAPS, PACKING_NONE, 0, false },
	{ 16, ACTION_END_DX6, PACKING_NONE, 0, false },
	{ 17, ACTION_END_DX4, PACKING_NONE, 0, false },
	{ 18, ACTION_END_DT6, PACKING_NONE, 0, false },
	{ 19, ACTION_END_DT4, PACKING_NONE, 0, false },
	{ 20, ACTION_END_DT46, PACKING_NONE, 0, false },
	{ 21, ACTION_END_DX2, PACKING_NONE, 0, false },
	{ 27, ACTION_END_B6_ENCAPS_RED, PACKING_NONE, 0, false },
	{ 28, ACTION_END, PACKING_NONE, FLAVOR_USD, true },
	{ 32, ACTION_END_X, PACKING_NONE, FLAVOR_USD, true },
	{ 36, ACTION_END_T, PACKING_NONE, FLAVOR_USD, true },
	/* RFC 9800; 60 to 65 and 98 are registered without an RFC. */
	{ 43, ACTION_END, PACKING_NEXT, 0, true },
	{ 47, ACTION_END, PACKING_NEXT, FLAVOR_USD, true },
	{ 52, ACTION_END_X, PACKING_NEXT, 0, true },
	{ 56, ACTION_END_X, PACKING_NEXT, FLAVOR_USD, true },
	{ 60, ACTION_END_DX6, PACKING_NEXT, 0, false },
	{ 61, ACTION_END_DX4, PACKING_NEXT, 0, false },
	{ 62, ACTION_END_DT6, PACKING_NEXT, 0, false },
	{ 63, ACTION_END_DT4, PACKING_NEXT, 0, false },
	{ 64, ACTION_END_DT46, PACKING_NEXT, 0, false },
	{ 65, ACTION_END_DX2, PACKING_NEXT, 0, false },
	{ 85, ACTION_END_T, PACKING_NEXT, 0, true },
	{ 89, ACTION_END_T, PACKING_NEXT, FLAVOR_USD, true },
	{ 93, ACTION_END_B6_ENCAPS, PACKING_NEXT, 0, false },
	{ 94, ACTION_END_B6_ENCAPS_RED, PACKING_NEXT, 0, false },
	{ 96, ACTION_END_LBS, PACKING_NEXT, 0, false },
	{ 97, ACTION_END_XLBS, PACKING_NEXT, 0, false },
	{ 98, ACTION_END_B6_ENCAPS_RED, PACKING_NEXT, FLAVOR_PSP | FLAVOR_USD, false },
	{ 101, ACTION_END, PACKING_REPLACE, 0, true },
	{ 105, ACTION_END_X, PACKING_REPLACE, 0, true },
	{ 109, ACTION_END_T, PACKING_REPLACE, 0, true },
	{ 114, ACTION_END_B6_ENCAPS, PACKING_REPLACE, 0, false },
	{ 116, ACTION_END_DX6, PACKING_REPLACE, 0, false },
	{ 117, ACTION_END_DX4, PACKING_REPLACE, 0, false },
	{ 118, ACTION_END_DT6, PACKING_REPLACE, 0, false },
	{ 119, ACTION_END_DT4, PACKING_REPLACE, 0, false },
	{ 120, ACTION_END_DT46, PACKING_REPLACE, 0, false },
	{ 121, ACTION_END_DX2, PACKING_REPLACE, 0, false },
	{ 127, ACTION_END_B6_ENCAPS_RED, PACKING_REPLACE, 0, false },
	{ 128, ACTION_END, PACKING_REPLACE, FLAVOR_USD, true },
	{ 132, ACTION_END_X, PACKING_REPLACE, FLAVOR_USD, true },
	{ 136, ACTION_END_T, PACKING_REPLACE, FLAVOR_USD, true },
	{ 140, ACTION_END_LBS, PACKING_REPLACE, 0, false },
	{ 141, ACTION_END_XLBS, PACKING_REPLACE, 0, false },
};

_Static_assert(FLAVOR_PSP == 1 && FLAVOR_USP == 2, "these flavours are offsets from a code");

static unsigned int variable_flavors(const struct code_row *row)
{
	return row->varies ? PSP_AND_USP : 0;
}

bool behavior_of_code(__u16 code, struct behavior *out)
{
	for (size_t i = 0; i < ARRAY_SIZE(code_rows); i++) {
		const struct code_row *row = &code_rows[i];

		if (code < row->code || code > row->code + variable_flavors(row))
			continue;
		out->action = row->action;
		out->packing = row->packing;
		out->flavors = row->flavors | (code - row->code);
		return true;
	}
	return false;
}

static __u16 code_of_sid(const struct sid *sid)
{
	const struct behavior *b = &sid->behavior;
	/* A headend packs the same list wherever the endpoints keep the index. */
	unsigned int flavors = b->flavors & ~FLAVOR_INDEX_AFTER_CSID;
	/* The VLSID draft keeps RFC 8986's codes, and advertises the size apart. */
	__u8 packing = b->packing == PACKING_VLSID ? PACKING_NONE : b->packing;

	if (!sid->has_action && !b->packing && !flavors)
		return BEHAVIOR_OPAQUE;
	for (size_t i = 0; i < ARRAY_SIZE(code_rows); i++) {
		const struct code_row *row = &code_rows[i];

		if (row->action == b->action && row->packing == packing &&
		    row->flavors == (flavors & ~variable_flavors(row)))
			return row->code + (flavors & variable_flavors(row));
	}
	return BEHAVIOR_OPAQUE;
}

static bool is_replace_size(int bits)
{
	return bits == 16 || bits == 32;
}

static int check_c_flag(const struct advertised_sid *advertised)
{
	int bits = advertised->structure.node + advertised->structure.function;

	if (!advertised->compressible)
		return 0;
	if (!advertised->has_structure)
		return fail_input("SID %s has the C flag but no structure",
				  ADDR_TEXT(advertised->addr));
	if (!is_replace_size(bits))
		return fail_input(
			"SID %s has the C flag, but its node and function total %d bits, not 16 or 32",
			ADDR_TEXT(advertised->addr), bits);
	return 0;
}

/* These two change a /128, and say whether the result is valid. */
static bool take_structure(struct sid *sid, const struct advertised_sid *advertised)
{
	const struct sid_structure *s = &advertised->structure;
	int nflen = s->node + s->function;

	if (!advertised->has_structure || !nflen || s->block + nflen + s->argument != 128)
		return false;
	sid->behavior.lblen = s->block;
	sid->behavior.nflen = nflen;
	sid->nodelen = s->node;
	sid->length = s->block + nflen;
	sid->addr = addr_prefix(sid->addr, sid->length);
	return !object_check(&sid->object);
}

static bool take_vlsid_size(struct sid *sid, const struct advertised_sid *advertised)
{
	if (advertised->vlsid_bits > 128)
		return false;
	sid->behavior.packing = PACKING_VLSID;
	sid->behavior.nflen = advertised->vlsid_bits;
	sid->behavior.lblen = 128 - advertised->vlsid_bits;
	if (advertised->has_structure && advertised->structure.block == sid->behavior.lblen &&
	    advertised->structure.node <= sid->behavior.nflen)
		sid->nodelen = advertised->structure.node;
	return !object_check(&sid->object);
}

int remote_of_advertised(const struct advertised_sid *advertised, struct sid *out)
{
	struct sid whole = { .object.kind = KIND_REMOTE, .addr = advertised->addr, .length = 128 };
	struct sid structured;
	bool usable;
	int err = check_c_flag(advertised) ?: object_check(&whole.object);

	if (err)
		return err;
	whole.has_action = behavior_of_code(advertised->behavior, &whole.behavior);
	structured = whole;
	if (advertised->vlsid_bits && !whole.behavior.packing)
		usable = take_vlsid_size(&structured, advertised);
	else
		usable = take_structure(&structured, advertised);
	whole.behavior.packing = PACKING_NONE;
	/* No protocol carries the block that such a SID swaps in, so it is never usable. */
	if (action_has(whole.behavior.action, TRAIT_SWAP_BLOCK)) {
		whole.has_action = false;
		whole.behavior = (struct behavior){ 0 };
	}
	*out = usable ? structured : whole;
	return 0;
}

/* A NEXT-CSID End names only its node; other NEXT-CSIDs end in one micro SID of function. */
static __u8 usual_node_bits(const struct behavior *b)
{
	if (b->packing != PACKING_NEXT)
		return b->nflen / 2;
	if (b->action == ACTION_END)
		return b->nflen;
	return b->nflen > MICRO_SID_BITS ? b->nflen - MICRO_SID_BITS : 0;
}

struct advertised_sid advertised_of_sid(const struct sid *sid, const struct code_points *codes)
{
	const struct behavior *b = &sid->behavior;
	__u8 node = sid->nodelen ?: usual_node_bits(b);
	struct advertised_sid advertised = {
		.addr = sid->addr,
		.behavior = code_of_sid(sid),
		.has_structure = b->nflen,
		.compressible = codes->c_flag != TOGGLE_OFF && is_replace_size(b->nflen) &&
				(b->packing == PACKING_REPLACE || b->packing == PACKING_NONE),
		.vlsid_bits = b->packing == PACKING_VLSID ? b->nflen : 0,
		.on_link = action_is_on_link(b->action),
		.adjacent = sid->adjacent,
	};

	if (advertised.has_structure)
		advertised.structure = (struct sid_structure){ b->lblen, node, b->nflen - node,
							       128 - sid->length };
	return advertised;
}
