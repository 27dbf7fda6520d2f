/* An IPv6 address as a 128-bit number. Bit 0 is the most significant, as in the RFCs. */
#pragma once

#include "base.h"

struct addr {
	__u64 hi, lo;
};

/* These values are stored in maps. */
enum family {
	FAMILY_IP6,
	FAMILY_IP4,
	FAMILY_LAYER2,
};

INLINE struct addr addr_load(const void *wire)
{
	return (struct addr){ load64(wire), load64((const __u8 *)wire + 8) };
}

INLINE void addr_store(void *wire, struct addr a)
{
	store64(wire, a.hi);
	store64((__u8 *)wire + 8, a.lo);
}

/* An IPv4 address fills the first 32 bits, so prefixes work alike in both families. */
INLINE struct addr addr_from_ipv4(__u32 ipv4)
{
	return (struct addr){ (__u64)ipv4 << 32, 0 };
}

INLINE __u32 addr_to_ipv4(struct addr a)
{
	return (__u32)(a.hi >> 32);
}

INLINE bool addr_is_zero(struct addr a)
{
	return !(a.hi | a.lo);
}

INLINE bool addr_equal(struct addr a, struct addr b)
{
	return !((a.hi ^ b.hi) | (a.lo ^ b.lo));
}

INLINE bool addr_is_multicast(struct addr a)
{
	return a.hi >> 56 == 0xff;
}

INLINE bool addr_is_link_local(struct addr a)
{
	return a.hi >> 54 == 0xfe80 >> 6;
}

INLINE struct addr addr_or(struct addr a, struct addr b)
{
	return (struct addr){ a.hi | b.hi, a.lo | b.lo };
}

INLINE struct addr addr_and_not(struct addr a, struct addr b)
{
	return (struct addr){ a.hi & ~b.hi, a.lo & ~b.lo };
}

/* Both shifts take 0 to 128 bits. */
INLINE struct addr addr_shift_left(struct addr a, __u64 bits)
{
	if (bits < 64)
		return (struct addr){ a.hi << bits | a.lo >> 1 >> (63 - bits), a.lo << bits };
	return (struct addr){ bits < 128 ? a.lo << (bits - 64) : 0, 0 };
}

INLINE struct addr addr_shift_right(struct addr a, __u64 bits)
{
	if (bits < 64)
		return (struct addr){ a.hi >> bits, a.lo >> bits | a.hi << 1 << (63 - bits) };
	return (struct addr){ 0, bits < 128 ? a.hi >> (bits - 64) : 0 };
}

/* The first @length bits, then zeros. */
INLINE struct addr addr_prefix(struct addr a, __u64 length)
{
	return addr_and_not(a, addr_shift_right((struct addr){ ~0ULL, ~0ULL }, length));
}

/* Zeros, then the bits from @length on. */
INLINE struct addr addr_suffix(struct addr a, __u64 length)
{
	return addr_and_not(a, addr_prefix(a, length));
}

/* The field of @width bits (1 to 32) that starts at bit @start. */
INLINE __u32 addr_field(struct addr a, __u64 start, __u64 width)
{
	return (__u32)(addr_shift_left(a, start).hi >> (64 - width));
}

/* @value must fit in @width bits. */
INLINE struct addr addr_with_field(struct addr a, __u64 start, __u64 width, __u32 value)
{
	__u64 mask = ~0ULL << (64 - width), field = (__u64)value << (64 - width);

	if (start >= 64) {
		a.lo = (a.lo & ~(mask >> (start - 64))) | field >> (start - 64);
		return a;
	}
	a.hi = (a.hi & ~(mask >> start)) | field >> start;
	if (start + width > 64)
		a.lo = (a.lo & ~(mask << (64 - start))) | field << (64 - start);
	return a;
}
