/* What a part of the packet logic returns: 0 to go on, an enum reason to drop, or one of these. */
#pragma once

#include "reasons.h"

enum verdict {
	VERDICT_SENT = 128, /* a redirect is set up */
	VERDICT_NOT_OURS,   /* the kernel's, untouched */
	VERDICT_HAND_ON,    /* XDP cannot finish, and has written nothing */
	/* The next part to run. */
	VERDICT_FINISH,
	VERDICT_STEER,
	VERDICT_FORWARD,
	/* Only tc gets these. */
	VERDICT_SENT_TO_STACK, /* VERDICT_SENT, where a stack on this machine may get it */
	VERDICT_AGAIN,	       /* look the packet up anew */
	VERDICT_DELIVER,
	VERDICT_INSPECT,     /* the kernel's, unless it brings us a finished SRH or a path MTU */
	VERDICT_GATEWAY,     /* a customer's packet for this node itself */
	VERDICT_UPPER_LAYER, /* ends at a SID, and is not decapsulated */
	VERDICT_FRAGMENT,    /* or for a GSO packet, segment */
	VERDICT_NESTED_GSO,  /* a GSO packet that is in a tunnel already */
	VERDICT_REQUEUED,    /* redirected to where this program meets it again */
	VERDICT_HANDED_OVER, /* the same, on its way to the stack */
	VERDICT_CONSUMED,
};

/* The ICMPv6 type above the code, or 0 where a drop is silent. */
INLINE __u32 reason_icmp(int reason)
{
	static const __u16 icmp[] = { 0,
#define X(symbol, name, type, code, meaning) (type) << 8 | (code),
				      REASONS(X)
#undef X
	};
	__u64 index = (__u32)reason;

	opaque(index);
	return index < ARRAY_SIZE(icmp) ? icmp[index] : 0;
}
