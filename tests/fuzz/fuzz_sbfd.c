/* Any datagram, as the S-BFD reflector and an initiator's session receive it. */
#include "fuzz.h"
#include "oam/sbfd_session.h"

#define DEMAND 0x02
#define MILLISECOND 1000000ULL

static void reflect(const uint8_t *request, size_t size, uint32_t discriminator)
{
	uint8_t reply[SBFD_BYTES], echo[SBFD_BYTES];
	struct sbfd_packet answer;

	if (!sbfd_reflect(request, size, discriminator, reply))
		return;
	REQUIRE(size >= sizeof(reply) && request[1] & DEMAND);
	REQUIRE(!memcmp(reply + 4, request + 8, 4) && !memcmp(reply + 8, request + 4, 4));
	REQUIRE(sbfd_parse(reply, sizeof(reply), &answer) && answer.state == SBFD_UP);
	REQUIRE(!sbfd_reflect(reply, sizeof(reply), answer.your_discriminator, echo));
}

static void receive(const struct sbfd_packet *packet)
{
	const struct sbfd_settings settings = { .reflector = packet->my_discriminator,
						.multiplier = 3,
						.interval = 10 * MILLISECOND };
	struct sbfd_session session = { .discriminator = packet->your_discriminator };

	sbfd_session_configure(&session, &settings, 0, 0);
	sbfd_session_receive(&session, packet, MILLISECOND);
	REQUIRE(session.up == (packet->state == SBFD_UP && !packet->demand));
	REQUIRE(session.deadline >= 30 * MILLISECOND && session.deadline != SBFD_NEVER);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct sbfd_packet packet;
	uint8_t written[SBFD_BYTES];

	reflect(data, size, 1);
	if (!sbfd_parse(data, size, &packet))
		return 0;
	sbfd_write(&packet, written);
	REQUIRE(written[0] == data[0] && written[2] == data[2]);
	REQUIRE(!memcmp(written + 4, data + 4, 16));
	reflect(data, size, packet.your_discriminator);
	receive(&packet);
	return 0;
}
