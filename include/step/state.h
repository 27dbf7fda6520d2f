/* The input and output of an endpoint's step, and the reads that every encoding shares. */
#pragma once

#include "addr.h"
#include "behavior.h"
#include "reasons.h"
#include "wire.h"

enum step_outcome {
	STEP_FINISHED,	   /* no segment is left: the next header follows */
	STEP_ADVANCED,	   /* da and sl are the next segment's; the caller lowers the hop limit */
	STEP_ADVANCED_POP, /* the same, and PSP removes the routing header */
	STEP_CRH,	   /* sl is the next segment's; the caller turns crh_id into da */
};

struct step {
	/* The routing header or NULL, and the end of readable memory. A step never writes there. */
	const __u8 *rh, *end;
	struct addr da;
	struct addr block; /* End.LBS and End.XLBS: the target block */
	__u8 block_length;
	__u8 hop_limit;
	__u8 psid_flag; /* the mask of the P flag */

	__u8 outcome;  /* enum step_outcome */
	__u64 sl;      /* wider than its field, which saves the BPF programs some masking */
	__u16 pointer; /* after a Parameter Problem or STEP_CRH: an offset in the routing header */
	__u32 crh_id;
};

/* The @bytes at @offset from the routing header, or NULL where readable memory ends first. */
INLINE const __u8 *step_read(const struct step *s, __u64 offset, __u64 bytes)
{
	const __u8 *at;

	opaque(offset);
	at = s->rh + (offset & 0x1fff);
	opaque(at);
	return likely(at + bytes <= s->end) ? checked(at) : NULL;
}

INLINE int step_problem(struct step *s, int reason, __u16 pointer)
{
	s->pointer = pointer;
	return reason;
}

INLINE bool step_has_psid(const struct step *s)
{
	return s->rh[SRH_FLAGS] & s->psid_flag;
}

/* Ends a step through an SRH. The egress needs the Path Segment, so PSP leaves such a header. */
INLINE int step_advanced(struct step *s, const struct behavior *b, bool last)
{
	bool pop = unlikely(b->flavors & FLAVOR_PSP) && last && !step_has_psid(s);

	s->outcome = pop ? STEP_ADVANCED_POP : STEP_ADVANCED;
	return REASON_NONE;
}

/* Overwrites the last @bytes of the DA with the list entry that ends at offset @entry_end. */
INLINE int step_copy_tail(struct step *s, const struct behavior *b, __u64 entry_end, __u64 bytes)
{
	/* One read of 16 bytes serves every size: a header that has an entry is that long. */
	__u64 window_end = entry_end > SRH_ENTRY_BYTES ? entry_end : SRH_ENTRY_BYTES;
	const __u8 *window = step_read(s, window_end - SRH_ENTRY_BYTES, SRH_ENTRY_BYTES);
	__u64 kept = 128 - bytes * 8;
	struct addr entry;

	if (!window)
		return REASON_TRUNCATED;
	entry = addr_shift_right(addr_load(window), (window_end - entry_end) * 8);
	s->da = addr_or(addr_prefix(s->da, kept), addr_suffix(entry, kept));
	return step_advanced(s, b, !s->sl);
}
