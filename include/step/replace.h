/* REPLACE-CSID, which G-SRv6 calls COC (RFC 9800, 4.2). */
#pragma once

#include "step/plain.h"

INLINE __u64 replace_slots(__u64 csid_bits)
{
	return csid_bits == 32 ? 4 : 8;
}

INLINE __u64 replace_index_bits(__u64 csid_bits)
{
	return csid_bits == 32 ? 2 : 3;
}

INLINE __u64 replace_index(struct addr da, const struct behavior *b, __u64 csid_bits)
{
	if (unlikely(b->flavors & FLAVOR_INDEX_AFTER_CSID))
		return addr_field(da, b->lblen + csid_bits, replace_index_bits(csid_bits));
	return da.lo & (replace_slots(csid_bits) - 1);
}

/*
 * before   | block | this CSID | ... | index     |
 * after    | block | next CSID | ... | new index |
 */
INLINE struct addr replace_write(struct addr da, const struct behavior *b, __u64 lblen,
				 __u64 csid_bits, __u32 csid, __u64 index)
{
	da = addr_with_field(da, lblen, csid_bits, csid);
	if (unlikely(b->flavors & FLAVOR_INDEX_AFTER_CSID))
		return addr_with_field(da, lblen + csid_bits, replace_index_bits(csid_bits), index);
	da.lo = (da.lo & ~(replace_slots(csid_bits) - 1)) | index;
	return da;
}

/* The slot at @position, counted through the whole list from slot 0 of L[0]; or -1 past readable
 * memory. */
INLINE __s64 replace_slot(const struct step *s, __u64 csid_bits, __u64 position)
{
	const __u8 *at = step_read(s, SRH_LIST + position * (csid_bits / 8), csid_bits / 8);

	if (unlikely(!at))
		return -1;
	return csid_bits == 32 ? load32(at) : load16(at);
}

/*
 * Segments Left and the index together are a position in the list, which each step lowers by one.
 * @csid_bits is a constant at each call, which folds the arithmetic.
 */
INLINE int step_replace(struct step *s, const struct behavior *b, __u64 csid_bits)
{
	const __u64 slots = replace_slots(csid_bits);
	__u64 position = s->sl * slots + replace_index(s->da, b, csid_bits);
	__u64 lblen = b->lblen;
	__s64 csid;

	if (unlikely(!position))
		return REASON_NONE;
	csid = replace_slot(s, csid_bits, --position);
	/* A header too short for L[0] cannot say that it is finished, and fails the check below. */
	if (unlikely(!csid) && !s->sl && s->rh[RH_LENGTH] >= 2)
		return REASON_NONE;
	if (unlikely(s->hop_limit <= 1))
		return REASON_HOP_LIMIT;
	s->sl = position / slots;
	if (unlikely(!srh_list_fits(s->rh)) || unlikely(s->sl > s->rh[SRH_LAST_ENTRY]))
		return step_problem(s, REASON_BAD_SRH, RH_SEGMENTS_LEFT);
	if (unlikely(step_has_psid(s)) && s->sl == s->rh[SRH_LAST_ENTRY])
		return step_problem(s, REASON_PSID_MISPLACED, RH_SEGMENTS_LEFT);
	if (unlikely(csid < 0))
		return REASON_TRUNCATED;
	if (unlikely(!csid) && position % slots != slots - 1)
		return step_whole_entry(s, b);

	if (unlikely(action_has(b->action, TRAIT_SWAP_BLOCK))) {
		s->da = s->block;
		lblen = s->block_length;
	}
	s->da = replace_write(s->da, b, lblen, csid_bits, (__u32)csid, position % slots);
	return step_advanced(s, b,
			     unlikely(b->flavors & FLAVOR_PSP) && !s->sl &&
				     (!position || !replace_slot(s, csid_bits, position - 1)));
}
