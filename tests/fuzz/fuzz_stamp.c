/* Any bytes, as a STAMP request and as an answer. */
#include "fuzz.h"
#include "oam/wire/stamp.h"

#define ARRIVED 1700000000000000000ULL

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	const struct stamp_arrival arrival = { .time = ARRIVED, .hop_limit = 250 };
	uint8_t *packet = malloc(size ?: 1);
	struct stamp_answer answer;
	bool whole = size >= 44;

	REQUIRE(packet);
	memcpy(packet, data, size);
	REQUIRE(stamp_read_answer(packet, size, ARRIVED, &answer) == whole);
	REQUIRE(stamp_reflect(packet, size, &arrival, ARRIVED + 1000) == whole);
	if (whole) {
		REQUIRE(!memcmp(packet + 24, data, 14) && packet[40] == 250);
		REQUIRE(stamp_read_answer(packet, size, ARRIVED, &answer));
		REQUIRE(answer.sequence == load32(data));
	} else {
		REQUIRE(!memcmp(packet, data, size));
	}
	free(packet);
	return 0;
}
