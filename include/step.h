/*
 * The step from (DA, routing header, SID) to the next DA. It is pure, and is compiled into both
 * the BPF programs and the loader, so the encoder's replay cannot drift from the data plane.
 */
#pragma once

#include "step/crh.h"
#include "step/csrh.h"
#include "step/next.h"
#include "step/replace.h"
#include "step/vlsid.h"

/* A routing header that is no SRH (RFC 8200, 4.4). */
INLINE int step_other_header(struct step *s, const struct behavior *b)
{
	if (b->packing == PACKING_CRH && s->rh[RH_TYPE] == RH_TYPE_CRH16)
		return step_crh(s, 2);
	if (b->packing == PACKING_CRH && s->rh[RH_TYPE] == RH_TYPE_CRH32)
		return step_crh(s, 4);
	return s->sl ? step_problem(s, REASON_ROUTING_TYPE, RH_TYPE) : REASON_NONE;
}

/* A decapsulating SID must be the last segment, in whichever kind of list. */
INLINE int step_last(struct step *s)
{
	if (!s->sl)
		return REASON_NONE;
	if (s->rh[RH_TYPE] != RH_TYPE_SRH && !routing_type_is_crh(s->rh[RH_TYPE]))
		return step_problem(s, REASON_ROUTING_TYPE, RH_TYPE);
	return step_problem(s, REASON_SEGMENTS_LEFT, RH_SEGMENTS_LEFT);
}

/* step_endpoint() from s->sl, which need not have been written to the routing header yet. */
INLINE int step_again(struct step *s, const struct behavior *b)
{
	s->outcome = STEP_FINISHED;
	if (action_has(b->action, TRAIT_DECAP))
		return step_last(s);
	if (b->packing == PACKING_NEXT) {
		struct addr argument = next_argument(s->da, b);

		if (!addr_is_zero(argument))
			return step_shift(s, b, argument);
	}
	if (!s->rh)
		return REASON_NONE;
	if (unlikely(s->rh[RH_TYPE] != RH_TYPE_SRH))
		return step_other_header(s, b);
	if (b->packing == PACKING_REPLACE)
		return b->nflen == 32 ? step_replace(s, b, 32) : step_replace(s, b, 16);
	if (b->packing == PACKING_CSRH && csrh_tag(s->rh))
		return step_csrh(s, b);
	if (b->packing == PACKING_VLSID)
		return step_vlsid(s, b);
	return step_plain(s, b);
}

/* Returns REASON_NONE with s->outcome set, or why the packet is dropped. */
INLINE int step_endpoint(struct step *s, const struct behavior *b)
{
	s->sl = s->rh ? s->rh[RH_SEGMENTS_LEFT] : 0;
	return step_again(s, b);
}
