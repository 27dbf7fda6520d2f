/* Direct access to the frame, alike on both hooks. A hook's header defines hook_context first. */
#pragma once

#include "lib/local.h"

/* Read anew each time: resizing moves the frame, and clang 14 would narrow a cached pointer. */
#define CONTEXT_POINTER(ctx, field)                                               \
	({                                                                        \
		__u8 *pointer_;                                                   \
		__asm__ volatile("%0 = *(u32 *)(%1 + %2)"                         \
				 : "=r"(pointer_)                                 \
				 : "r"(ctx), "i"(offsetof(hook_context, field))); \
		pointer_;                                                         \
	})

INLINE __u8 *frame_start(hook_context *ctx)
{
	return CONTEXT_POINTER(ctx, data);
}

INLINE __u8 *frame_end(hook_context *ctx)
{
	return CONTEXT_POINTER(ctx, data_end);
}

/* The @bytes at @offset in the frame, or NULL where its first buffer ends before them. */
INLINE __u8 *frame_at(hook_context *ctx, __u64 offset, __u64 bytes)
{
	__u8 *at;

	if (!__builtin_constant_p(offset)) {
		opaque(offset);
		if (unlikely(offset > 0x7fff))
			return NULL;
	}
	at = frame_start(ctx) + offset;
	if (!__builtin_constant_p(offset))
		opaque(at);
	return likely(at + bytes <= frame_end(ctx)) ? checked(at) : NULL;
}

/*
 * Whether 1 <= *@bytes <= @most, as a helper's size must be. The verifier of Linux 6.1 learns
 * nothing from a test for zero, and that of 6.12 loses the one test that clang makes of the two.
 */
INLINE bool size_fits(__u64 *bytes, __u64 most)
{
	__u64 less = *bytes - 1;

	opaque(less);
	if (unlikely(less >= most))
		return false;
	opaque(less);
	*bytes = less + 1;
	return true;
}

INLINE __u8 *frame_ip6(hook_context *ctx)
{
	return frame_at(ctx, ETHER_BYTES, IP6_BYTES);
}

INLINE int frame_set_type(hook_context *ctx, __u16 type)
{
	__u8 *frame = frame_at(ctx, 0, ETHER_BYTES);

	if (unlikely(!frame))
		return REASON_RESIZE_FAILED;
	store16(frame + ETHER_TYPE, type);
	return 0;
}

INLINE void copy_macs(__u8 *to, const __u8 *from)
{
	*(wire64 *)to = *(const wire64 *)from;
	*(wire32 *)(to + 8) = *(const wire32 *)(from + 8);
}

INLINE bool ethertype_is_vlan(__u16 type)
{
	return type == ETHERTYPE_8021Q || type == ETHERTYPE_8021AD;
}
