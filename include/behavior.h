/* What a SID does. These values are stored in maps: append only. */
#pragma once

#include "addr.h"

/* The flavours that say how the list is packed; a SID has at most one. */
enum packing {
	PACKING_NONE,
	PACKING_REPLACE,
	PACKING_NEXT,
	PACKING_CSRH,
	PACKING_VLSID,
	PACKING_CRH,
};

enum flavor {
	FLAVOR_PSP = 1 << 0,
	FLAVOR_USP = 1 << 1,
	FLAVOR_USD = 1 << 2,
	FLAVOR_INDEX_AFTER_CSID = 1 << 3,
	/* What to do with a finished SRH (RFC 8986, 4.16). */
	FLAVORS_OF_SRH = FLAVOR_PSP | FLAVOR_USP | FLAVOR_USD,
};

/* The keywords of `sid add` that depend on the action. */
enum parameter {
	PARAMETER_NH6 = 1 << 0,
	PARAMETER_NH4 = 1 << 1,
	PARAMETER_OIF = 1 << 2,
	PARAMETER_TABLE = 1 << 3,
	PARAMETER_POLICY = 1 << 4,
	PARAMETER_BLOCK = 1 << 5,
	PARAMETER_ALL = (1 << 6) - 1,
};

enum trait {
	/* Removes the outer header from this payload, and so must be the last segment. */
	TRAIT_DECAP_IP4 = 1 << 0,
	TRAIT_DECAP_IP6 = 1 << 1,
	TRAIT_DECAP_ETHERNET = 1 << 2,
	TRAIT_DECAP_IP = TRAIT_DECAP_IP4 | TRAIT_DECAP_IP6,
	TRAIT_DECAP = TRAIT_DECAP_IP | TRAIT_DECAP_ETHERNET,
	/* Where the packet goes next. An action has exactly one of these four. */
	TRAIT_LOOKUP = 1 << 3,	  /* by a kernel routing table */
	TRAIT_ADJACENCY = 1 << 4, /* to the SID's own next hop or device */
	TRAIT_BINDING = 1 << 5,	  /* into a policy */
	TRAIT_CONTEXT = 1 << 6,	  /* to a local SID of the context that `table` names */
	/* With TRAIT_BINDING: the new SRH leaves out the first segment. */
	TRAIT_REDUCED = 1 << 7,
	/* Gives the next CSID another locator block (RFC 9800, 7). */
	TRAIT_SWAP_BLOCK = 1 << 8,
};

/*
 * The one table of behaviours. A row's position is its stored value.
 * X(symbol, name, required parameters, optional parameters, allowed FLAVORS_OF_SRH, traits)
 */
/* clang-format off */
#define BEHAVIORS(X)                                                                       \
	X(END, "End", 0, 0, FLAVORS_OF_SRH, TRAIT_LOOKUP)                                  \
	X(END_X, "End.X", PARAMETER_NH6, PARAMETER_OIF, FLAVORS_OF_SRH, TRAIT_ADJACENCY)   \
	X(END_T, "End.T", PARAMETER_TABLE, 0, FLAVORS_OF_SRH, TRAIT_LOOKUP)                \
	X(END_B6_ENCAPS, "End.B6.Encaps", PARAMETER_POLICY, 0, FLAVORS_OF_SRH,             \
	  TRAIT_BINDING)                                                                   \
	X(END_B6_ENCAPS_RED, "End.B6.Encaps.Red", PARAMETER_POLICY, 0, FLAVORS_OF_SRH,     \
	  TRAIT_BINDING | TRAIT_REDUCED)                                                   \
	X(END_LBS, "End.LBS", PARAMETER_BLOCK, 0, FLAVORS_OF_SRH,                          \
	  TRAIT_SWAP_BLOCK | TRAIT_LOOKUP)                                                 \
	X(END_XLBS, "End.XLBS", PARAMETER_BLOCK | PARAMETER_NH6, PARAMETER_OIF,            \
	  FLAVORS_OF_SRH, TRAIT_SWAP_BLOCK | TRAIT_ADJACENCY)                              \
	X(END_CONTEXT, "End.Context", PARAMETER_TABLE, 0, FLAVORS_OF_SRH, TRAIT_CONTEXT)   \
	X(END_DX4, "End.DX4", PARAMETER_NH4, PARAMETER_OIF, 0,                             \
	  TRAIT_DECAP_IP4 | TRAIT_ADJACENCY)                                               \
	X(END_DX6, "End.DX6", PARAMETER_NH6, PARAMETER_OIF, 0,                             \
	  TRAIT_DECAP_IP6 | TRAIT_ADJACENCY)                                               \
	X(END_DT4, "End.DT4", 0, PARAMETER_TABLE, 0, TRAIT_DECAP_IP4 | TRAIT_LOOKUP)       \
	X(END_DT6, "End.DT6", 0, PARAMETER_TABLE, 0, TRAIT_DECAP_IP6 | TRAIT_LOOKUP)       \
	X(END_DT46, "End.DT46", 0, PARAMETER_TABLE, 0, TRAIT_DECAP_IP | TRAIT_LOOKUP)      \
	X(END_DX2, "End.DX2", PARAMETER_OIF, 0, 0, TRAIT_DECAP_ETHERNET | TRAIT_ADJACENCY)
/* clang-format on */

enum action {
#define X(symbol, ...) ACTION_##symbol,
	BEHAVIORS(X)
#undef X
};

/* NOLINTNEXTLINE(bugprone-macro-parentheses): a term of a sum */
#define COUNT_ROW(...) +1
#define ACTION_COUNT (0 BEHAVIORS(COUNT_ROW))

_Static_assert(ACTION_COUNT <= 32, "action_has() keeps a bit for each action in 32 bits");

struct behavior {
	__u8 action;  /* enum action */
	__u8 packing; /* enum packing */
	__u8 flavors; /* enum flavor */
	/* Both are 0 where the structure is unknown. */
	__u8 lblen;
	__u8 nflen;
};

enum encap_mode {
	MODE_ENCAP_RED,
	MODE_ENCAP,
	MODE_INLINE,
	MODE_L2ENCAP,
	MODE_L2ENCAP_RED,
};

/* A bit for each action that has any of @traits. It folds to a constant where @traits is one. */
INLINE __u32 actions_with(__u32 traits)
{
	__u32 actions = 0;

#define X(symbol, name, required, optional, flavors, own) \
	actions |= (__u32)((traits & (own)) != 0) << ACTION_##symbol;
	BEHAVIORS(X)
#undef X
	return actions;
}

/* Whether @action has any of @traits. In BPF, pass a constant: the test then reads no memory. */
INLINE bool action_has(__u8 action, __u32 traits)
{
	return actions_with(traits) >> action & 1;
}

/* Whether the action does no more than step to the next segment and forward the packet. */
INLINE bool action_only_advances(__u8 action)
{
	return !action_has(action, ~(TRAIT_LOOKUP | TRAIT_ADJACENCY));
}

/* Whether the next segment is reached over one link, as with End.X. */
INLINE bool action_is_on_link(__u8 action)
{
	return action_has(action, TRAIT_ADJACENCY) && !action_has(action, TRAIT_DECAP);
}

/* Whether a last segment decapsulates an IP packet of @family. */
INLINE bool behavior_delivers(const struct behavior *b, enum family family)
{
	__u32 actions = actions_with(TRAIT_DECAP_IP6);

	if (family == FAMILY_IP4)
		actions = actions_with(TRAIT_DECAP_IP4);
	return (actions >> b->action & 1) || (b->flavors & FLAVOR_USD);
}

INLINE bool behavior_has_csid(const struct behavior *b)
{
	return b->packing == PACKING_REPLACE || b->packing == PACKING_NEXT;
}

/* The mode in which a binding SID pushes its policy, whatever mode the policy states. */
INLINE enum encap_mode binding_mode(__u8 action)
{
	return action_has(action, TRAIT_REDUCED) ? MODE_ENCAP_RED : MODE_ENCAP;
}
