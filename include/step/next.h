/* NEXT-CSID, also called uSID (RFC 9800, 4.1). */
#pragma once

#include "step/state.h"

/* The argument, moved up to bit 0. */
INLINE struct addr next_argument(struct addr da, const struct behavior *b)
{
	return addr_shift_left(da, (__u64)b->lblen + b->nflen);
}

/*
 * before   | block | this CSID | argument          |
 * after    | block | argument          | zeros     |
 */
INLINE int step_shift(struct step *s, const struct behavior *b, struct addr argument)
{
	if (unlikely(s->hop_limit <= 1))
		return REASON_HOP_LIMIT;
	if (unlikely(action_has(b->action, TRAIT_SWAP_BLOCK)))
		s->da = addr_or(s->block, addr_shift_right(argument, s->block_length));
	else
		s->da = addr_or(addr_prefix(s->da, b->lblen), addr_shift_right(argument, b->lblen));
	s->outcome = STEP_ADVANCED;
	return REASON_NONE;
}
