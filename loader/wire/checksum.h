/* The Internet checksum (RFC 1071). */
#pragma once

#include <stddef.h>

#include "base.h"

static inline __u32 sum_words(const __u8 *at, size_t bytes)
{
	__u32 sum = 0;

	for (size_t i = 0; i < bytes; i++)
		sum += i % 2 ? at[i] : at[i] << 8;
	return sum;
}

static inline __u16 sum_fold(__u32 sum)
{
	while (sum >> 16)
		sum = (sum & 0xffff) + (sum >> 16);
	return sum;
}
