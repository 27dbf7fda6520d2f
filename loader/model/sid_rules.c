/* The validity of a local or remote SID. */
#include "base/address.h"
#include "base/error.h"
#include "model/routing.h"
#include "model/rules.h"
#include "model/vocabulary.h"
#include "step/replace.h"

static unsigned int parameters_present(const struct sid *sid)
{
	unsigned int present = 0;

	if (!addr_is_zero(sid->next_hop))
		present |= sid_parameters(sid) & PARAMETER_NH4 ? PARAMETER_NH4 : PARAMETER_NH6;
	if (sid->oif[0])
		present |= PARAMETER_OIF;
	if (sid->table)
		present |= PARAMETER_TABLE;
	if (object_policy(&sid->object))
		present |= PARAMETER_POLICY;
	if (sid->block.length || !addr_is_zero(sid->block.addr))
		present |= PARAMETER_BLOCK;
	return present;
}

static int check_parameters(const struct sid *sid)
{
	unsigned int present = parameters_present(sid);
	int err;

	if (!sid->has_action && sid->object.kind == KIND_SID)
		return fail_input("sid needs action");
	if (system_id_is_set(&sid->adjacent) && !action_is_on_link(sid->behavior.action))
		return fail_input("adjacent is for End.X and End.XLBS");
	err = sid_check_parameters(sid, present);
	if (!err && (present & PARAMETER_NH6))
		err = check_next_hop6(sid->next_hop, sid->oif);
	if (!err && (present & PARAMETER_NH4))
		err = check_next_hop4(sid->next_hop);
	if (!err && sid->oif[0])
		err = device_name_check(sid->oif);
	return err ?: check_optional_name(sid->name);
}

static int check_flavors(const struct sid *sid)
{
	const struct behavior *b = &sid->behavior;
	bool refused = b->flavors & FLAVORS_OF_SRH & ~action_rules[b->action].flavors;

	if (refused && action_has(b->action, TRAIT_DECAP))
		return fail_input("%s decapsulates, so psp, usp and usd do not apply",
				  action_word(b->action));
	if (refused)
		return fail_input("%s does not take these flavors", action_word(b->action));
	if ((b->flavors & FLAVOR_INDEX_AFTER_CSID) && b->packing != PACKING_REPLACE)
		return fail_input("index after-csid needs the flavor replace-csid");
	if (action_has(b->action, TRAIT_SWAP_BLOCK) && !behavior_has_csid(b))
		return fail_input("%s needs the flavor replace-csid or next-csid",
				  action_word(b->action));
	return 0;
}

/* A block leaves room for the CSID, and for REPLACE's index or some argument for NEXT. */
static int check_block_length(const struct behavior *b, const char *what, int length)
{
	int spare = b->packing == PACKING_REPLACE ? (int)replace_index_bits(b->nflen) : 1;
	int longest = 128 - b->nflen - spare;

	if (length < 1 || length > longest)
		return fail_input("%s with nflen %u needs %s of 1 to %d, not %d",
				  packing_word(b->packing), b->nflen, what, longest, length);
	return 0;
}

static int check_csid(const struct sid *sid)
{
	const struct behavior *b = &sid->behavior;

	if (b->packing == PACKING_REPLACE && b->nflen != 16 && b->nflen != 32)
		return fail_input("replace-csid needs nflen 16 or 32, not %u", b->nflen);
	if (!b->nflen || b->nflen % 8 || b->nflen > 120)
		return fail_input("next-csid needs nflen in whole bytes, such as 16 or 32, not %u",
				  b->nflen);
	if (addr_is_zero(addr_suffix(sid->addr, b->lblen)))
		return fail_input("%s has CSID 0 after lblen %u, and that is reserved",
				  ADDR_TEXT(sid->addr), b->lblen);
	return check_block_length(b, "lblen", b->lblen);
}

static int check_structure(const struct sid *sid)
{
	const struct behavior *b = &sid->behavior;

	if ((b->lblen || b->nflen) && (!b->nflen || b->lblen + b->nflen != sid->length))
		return fail_input("lblen %u and nflen %u do not make up /%u", b->lblen, b->nflen,
				  sid->length);
	if (sid->nodelen && !b->nflen)
		return fail_input("nodelen needs lblen and nflen");
	if (sid->nodelen > b->nflen)
		return fail_input("nodelen %u is more than nflen %u", sid->nodelen, b->nflen);
	if (b->packing == PACKING_VLSID && sid->length != 128)
		return fail_input("vlsid needs lblen and nflen to total 128, not %u", sid->length);
	if (b->packing == PACKING_VLSID && (!b->nflen || b->nflen % 8))
		return fail_input("vlsid needs nflen in whole bytes, not %u", b->nflen);
	return behavior_has_csid(b) ? check_csid(sid) : 0;
}

static int check_address(const struct sid *sid)
{
	struct prefix prefix = { sid->addr, sid->length, FAMILY_IP6 };

	return check_routable("SID", sid->addr) ?: check_prefix(&prefix);
}

static int check_target_block(const struct sid *sid)
{
	int err = check_routable("block", sid->block.addr) ?: check_prefix(&sid->block);

	return err ?: check_block_length(&sid->behavior, "a block length", sid->block.length);
}

int check_sid(const struct object *object)
{
	const struct sid *sid = as_sid(object);
	int err = check_parameters(sid);

	err = err ?: check_flavors(sid);
	err = err ?: check_address(sid);
	err = err ?: check_structure(sid);
	if (!err && action_has(sid->behavior.action, TRAIT_SWAP_BLOCK))
		err = check_target_block(sid);
	return err;
}
