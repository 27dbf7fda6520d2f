#include "oam/wire/sbfd.h"

#include <arpa/inet.h>
#include <string.h>

#define VERSION 1
#define VERSION_SHIFT 5
#define DIAGNOSTIC_MASK 0x1f
#define STATE_SHIFT 6
#define FLAG_POLL 0x20
#define FLAG_FINAL 0x10
#define FLAG_AUTHENTICATION 0x04
#define FLAG_DEMAND 0x02
#define FLAG_MULTIPOINT 0x01

#define REFLECTOR_REQUIRED_RX_US 1000

struct wire {
	uint8_t version_diagnostic, state_flags, multiplier, length;
	uint32_t my_discriminator, your_discriminator;
	uint32_t desired_tx, required_rx, required_echo_rx;
};

_Static_assert(sizeof(struct wire) == SBFD_BYTES, "no padding");

void sbfd_write(const struct sbfd_packet *packet, uint8_t out[SBFD_BYTES])
{
	struct wire wire = {
		.version_diagnostic = VERSION << VERSION_SHIFT | packet->diagnostic,
		.state_flags = packet->state << STATE_SHIFT | (packet->poll ? FLAG_POLL : 0) |
			       (packet->final ? FLAG_FINAL : 0) |
			       (packet->demand ? FLAG_DEMAND : 0),
		.multiplier = packet->multiplier,
		.length = SBFD_BYTES,
		.my_discriminator = htonl(packet->my_discriminator),
		.your_discriminator = htonl(packet->your_discriminator),
		.desired_tx = htonl(packet->desired_tx_us),
		.required_rx = htonl(packet->required_rx_us),
	};

	memcpy(out, &wire, sizeof(wire));
}

bool sbfd_parse(const uint8_t *bytes, size_t size, struct sbfd_packet *out)
{
	struct wire wire;

	if (size < sizeof(wire))
		return false;
	memcpy(&wire, bytes, sizeof(wire));
	if (wire.version_diagnostic >> VERSION_SHIFT != VERSION || wire.length < SBFD_BYTES ||
	    wire.length > size || !wire.multiplier || !wire.my_discriminator ||
	    !wire.your_discriminator || wire.state_flags & (FLAG_AUTHENTICATION | FLAG_MULTIPOINT))
		return false;
	*out = (struct sbfd_packet){
		.diagnostic = wire.version_diagnostic & DIAGNOSTIC_MASK,
		.state = wire.state_flags >> STATE_SHIFT,
		.poll = wire.state_flags & FLAG_POLL,
		.final = wire.state_flags & FLAG_FINAL,
		.demand = wire.state_flags & FLAG_DEMAND,
		.multiplier = wire.multiplier,
		.my_discriminator = ntohl(wire.my_discriminator),
		.your_discriminator = ntohl(wire.your_discriminator),
		.desired_tx_us = ntohl(wire.desired_tx),
		.required_rx_us = ntohl(wire.required_rx),
	};
	return true;
}

/* RFC 7880, 7.2. Demanding the D bit keeps two reflectors from answering each other for ever. */
bool sbfd_reflect(const uint8_t *request, size_t size, uint32_t discriminator,
		  uint8_t reply[SBFD_BYTES])
{
	struct sbfd_packet probe;

	if (!sbfd_parse(request, size, &probe) || !probe.demand ||
	    probe.your_discriminator != discriminator)
		return false;
	sbfd_write(&(struct sbfd_packet){ .state = SBFD_UP,
					  .final = probe.poll,
					  .multiplier = probe.multiplier,
					  .my_discriminator = discriminator,
					  .your_discriminator = probe.my_discriminator,
					  .desired_tx_us = probe.desired_tx_us,
					  .required_rx_us = REFLECTOR_REQUIRED_RX_US },
		   reply);
	return true;
}
