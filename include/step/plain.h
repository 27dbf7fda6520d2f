/* End over whole SIDs (RFC 8986, 4.1). */
#pragma once

#include "step/state.h"

INLINE bool srh_list_fits(const __u8 *srh)
{
	return srh[SRH_LAST_ENTRY] < srh[RH_LENGTH] / 2;
}

/* Makes the entry before the current one the DA. */
INLINE int step_whole_entry(struct step *s, const struct behavior *b)
{
	const __u8 *entry;

	s->sl--;
	if (unlikely(step_has_psid(s)) && s->sl == s->rh[SRH_LAST_ENTRY])
		return step_problem(s, REASON_PSID_MISPLACED, RH_SEGMENTS_LEFT);
	entry = step_read(s, SRH_LIST + (__u64)s->sl * SRH_ENTRY_BYTES, SRH_ENTRY_BYTES);
	if (unlikely(!entry))
		return REASON_TRUNCATED;
	s->da = addr_load(entry);
	return step_advanced(s, b, !s->sl);
}

INLINE int step_plain(struct step *s, const struct behavior *b)
{
	if (!s->sl)
		return REASON_NONE;
	if (unlikely(s->hop_limit <= 1))
		return REASON_HOP_LIMIT;
	if (unlikely(!srh_list_fits(s->rh) || s->sl > s->rh[SRH_LAST_ENTRY] + 1ULL))
		return step_problem(s, REASON_BAD_SRH, RH_SEGMENTS_LEFT);
	return step_whole_entry(s, b);
}
