/* For sorting and ranking. */
#pragma once

#include <stdint.h>

/* Negative where @a is the lower, and 0 where they are equal. */
static inline int compare_numbers(uint64_t a, uint64_t b)
{
	return (a > b) - (a < b);
}
