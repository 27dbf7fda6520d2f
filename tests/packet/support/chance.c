#include "chance.h"

static uint64_t state;

void chance_seed(uint64_t seed)
{
	state = seed;
}

/* SplitMix64 */
uint32_t chance_below(uint32_t limit)
{
	uint64_t mixed = state += 0x9e3779b97f4a7c15;

	mixed = (mixed ^ mixed >> 30) * 0xbf58476d1ce4e5b9;
	mixed = (mixed ^ mixed >> 27) * 0x94d049bb133111eb;
	return (mixed ^ mixed >> 31) % limit;
}

void chance_bits(uint8_t *bytes, size_t start, size_t width)
{
	for (size_t i = 0; i < width; i++)
		bits_put(bytes, start + i, 1, chance_below(2));
}
