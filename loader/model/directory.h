/* Finding the SID that a segment names. */
#pragma once

#include "model/object.h"

/* What the encoder may ask about segments. */
struct sid_directory {
	/* The longest match among local and remote SIDs of that context, or NULL. */
	const struct sid *(*find_sid)(void *data, struct addr segment, __u32 context);
	/* The lowest CRH ID of at most @max_id whose address is @segment, or NULL. */
	const struct crh *(*find_crh)(void *data, struct addr segment, __u32 max_id);
	void *data;
};

/* Where the segment after @sid, which may be NULL, is looked up. */
static inline __u32 context_after(const struct sid *sid)
{
	return sid && action_has(sid->behavior.action, TRAIT_CONTEXT) ? sid->table : 0;
}
