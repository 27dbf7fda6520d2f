/* The words that only SIDs have: their flavours, and the lengths of their parts. */
#include "config/syntax.h"

#define REPLACE_NFLEN_DEFAULT 32
#define NEXT_LBLEN_DEFAULT 32
#define NEXT_NFLEN_DEFAULT 16
#define UNKNOWN (-1)

static int read_sid(const struct value_in *in)
{
	struct prefix prefix;
	int err = parse_prefix("SID", in->word, false, &prefix);

	if (err)
		return err;
	in->parsed->sid.addr = prefix.addr;
	in->parsed->sid.length = prefix.length;
	in->parsed->given =
		(in->parsed->given & ~GIVEN_LENGTH) | (strchr(in->word, '/') ? GIVEN_LENGTH : 0);
	return 0;
}

static void write_sid(struct value_out *out)
{
	struct prefix prefix = { as_sid(out->object)->addr, as_sid(out->object)->length,
				 FAMILY_IP6 };

	value_add(out, PREFIX_TEXT(&prefix));
}

/* ---- flavours ---- */

static const struct flavor_word {
	const char *name; /* NULL for the packing's own */
	enum packing packing;
	unsigned int flavor;
	unsigned int given;
} flavor_words[] = {
	{ .packing = PACKING_REPLACE },
	{ .packing = PACKING_NEXT },
	{ .packing = PACKING_CSRH },
	{ .packing = PACKING_VLSID },
	{ .packing = PACKING_CRH },
	{ .name = "coc", .packing = PACKING_REPLACE },
	{ .name = "coc16", .packing = PACKING_REPLACE, .given = GIVEN_COC16 },
	{ .name = "psp", .flavor = FLAVOR_PSP },
	{ .name = "usp", .flavor = FLAVOR_USP },
	{ .name = "usd", .flavor = FLAVOR_USD },
};

static const char *flavor_word(unsigned int index)
{
	if (index >= ARRAY_SIZE(flavor_words))
		return NULL;
	return flavor_words[index].name ?: packing_word(flavor_words[index].packing);
}

static int read_flavor(const struct value_in *in)
{
	struct behavior *behavior = &in->parsed->sid.behavior;
	const struct flavor_word *found;
	unsigned int index = 0;
	int err = parse_choice("flavor", in->word, flavor_word, &index);

	if (err)
		return err;
	found = &flavor_words[index];
	if (found->packing && behavior->packing && found->packing != behavior->packing)
		return fail_input("a SID cannot have both the flavors %s and %s",
				  packing_word(behavior->packing), packing_word(found->packing));
	if (found->packing)
		behavior->packing = found->packing;
	behavior->flavors |= found->flavor;
	in->parsed->given |= found->given;
	return 0;
}

static void write_flavors(struct value_out *out)
{
	const struct behavior *behavior = &as_sid(out->object)->behavior;

	if (behavior->packing)
		value_add(out, packing_word(behavior->packing));
	for (size_t i = 0; i < ARRAY_SIZE(flavor_words); i++)
		if (behavior->flavors & flavor_words[i].flavor)
			value_add(out, flavor_words[i].name);
}

static DEFINE_WORDS(index_word, "last", "after-csid");

static int read_index(const struct value_in *in)
{
	unsigned int after_csid = 0;
	int err = parse_choice(in->keyword->name, in->word, index_word, &after_csid);

	if (after_csid)
		in->parsed->sid.behavior.flavors |= FLAVOR_INDEX_AFTER_CSID;
	return err;
}

static void write_index(struct value_out *out)
{
	if (as_sid(out->object)->behavior.flavors & FLAVOR_INDEX_AFTER_CSID)
		value_add(out, index_word(true));
}

const struct value_type value_sid = { FIELD_TEXT, read_sid, write_sid };
const struct value_type value_flavors = { FIELD_LIST, read_flavor, write_flavors };
const struct value_type value_index = { FIELD_TEXT, read_index, write_index };

/* ---- total = lblen + nflen ---- */

struct lengths {
	int total, lblen, nflen;
};

static int known(const struct lengths *l)
{
	return (l->total != UNKNOWN) + (l->lblen != UNKNOWN) + (l->nflen != UNKNOWN);
}

/* A default counts only while fewer than two lengths are known. */
static void assume(struct lengths *l, int *length, int value)
{
	if (*length == UNKNOWN && known(l) < 2)
		*length = value;
}

static int assume_defaults(struct lengths *l, enum packing packing)
{
	switch (packing) {
	case PACKING_REPLACE:
		assume(l, &l->nflen, REPLACE_NFLEN_DEFAULT);
		if (known(l) < 2)
			return fail_input("replace-csid needs lblen, or the SID as ADDR/LEN");
		return 0;
	case PACKING_NEXT:
		assume(l, &l->lblen, NEXT_LBLEN_DEFAULT);
		assume(l, &l->nflen, NEXT_NFLEN_DEFAULT);
		return 0;
	case PACKING_VLSID:
		assume(l, &l->total, 128);
		return known(l) < 2 ? fail_input("vlsid needs nflen or lblen") : 0;
	default:
		if (known(l) == 1 && l->total == UNKNOWN)
			return fail_input(
				"lblen and nflen need each other, or the SID as ADDR/LEN");
		assume(l, &l->total, 128);
		return 0;
	}
}

/* From two lengths or more. The model checks that three agree. */
static int derive(struct lengths *l)
{
	if (l->total == UNKNOWN)
		l->total = l->lblen + l->nflen;
	if (l->total > 128)
		return fail_input("lblen %d and nflen %d total more than 128", l->lblen, l->nflen);
	if (l->lblen >= l->total)
		return fail_input("lblen %d leaves nothing of /%d for nflen", l->lblen, l->total);
	if (l->nflen > l->total)
		return fail_input("nflen %d is more than the whole /%d", l->nflen, l->total);
	if (l->lblen == UNKNOWN)
		l->lblen = l->total - l->nflen;
	if (l->nflen == UNKNOWN)
		l->nflen = l->total - l->lblen;
	return 0;
}

static int settle_lengths(struct sid *sid, unsigned int given)
{
	struct lengths l = {
		.total = given & GIVEN_LENGTH ? sid->length : UNKNOWN,
		.lblen = given & GIVEN_LBLEN ? sid->behavior.lblen : UNKNOWN,
		.nflen = given & GIVEN_NFLEN ? sid->behavior.nflen : UNKNOWN,
	};
	int err;

	if (given & GIVEN_COC16) {
		if (l.nflen != UNKNOWN && l.nflen != 16)
			return fail_input("coc16 means nflen 16, not %d", l.nflen);
		l.nflen = 16;
	}
	err = assume_defaults(&l, sid->behavior.packing);
	if (!err && known(&l) >= 2)
		err = derive(&l);
	if (err)
		return err;
	sid->length = l.total;
	sid->behavior.lblen = l.lblen == UNKNOWN ? 0 : l.lblen;
	sid->behavior.nflen = l.nflen == UNKNOWN ? 0 : l.nflen;
	return 0;
}

int finish_sid(struct parsed *parsed, bool key_only)
{
	struct sid *sid = &parsed->sid;
	int err;

	if (key_only)
		return 0;
	if (!sid->has_action && sid->object.kind == KIND_SID)
		return fail_input("sid needs action");
	err = sid_check_parameters(sid, parsed->given & PARAMETER_ALL);
	return err ? err : settle_lengths(sid, parsed->given);
}
