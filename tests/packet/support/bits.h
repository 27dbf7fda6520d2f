/* Bit fields in byte strings. Bit 0 is the most significant, as in the RFCs. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* @width is at most 32. */
static inline uint32_t bits_get(const uint8_t *bytes, size_t start, size_t width)
{
	uint32_t value = 0;

	for (size_t bit = start; bit < start + width; bit++)
		value = value << 1 | (bytes[bit / 8] >> (7 - bit % 8) & 1);
	return value;
}

static inline void bits_put(uint8_t *bytes, size_t start, size_t width, uint32_t value)
{
	for (size_t bit = start + width; bit-- > start; value >>= 1) {
		bytes[bit / 8] &= ~(0x80 >> bit % 8);
		bytes[bit / 8] |= (value & 1) << (7 - bit % 8);
	}
}

static inline void bits_copy(uint8_t *to, size_t to_start, const uint8_t *from, size_t from_start,
			     size_t width)
{
	for (size_t i = 0; i < width; i++)
		bits_put(to, to_start + i, 1, bits_get(from, from_start + i, 1));
}

static inline bool bits_equal(const uint8_t *a, const uint8_t *b, size_t width)
{
	for (size_t i = 0; i < width; i++)
		if (bits_get(a, i, 1) != bits_get(b, i, 1))
			return false;
	return true;
}

static inline bool bits_zero(const uint8_t *bytes, size_t start, size_t width)
{
	for (size_t i = 0; i < width; i++)
		if (bits_get(bytes, start + i, 1))
			return false;
	return true;
}
