/* S-BFD's Control packet (RFC 5880, 4.1; RFC 7880, 7), without authentication. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define SBFD_PORT 7784 /* RFC 7881, 2 */
#define SBFD_BYTES 24

enum sbfd_state {
	SBFD_ADMIN_DOWN,
	SBFD_DOWN,
	SBFD_INIT,
	SBFD_UP
};

#define SBFD_DETECTION_EXPIRED 1 /* a diagnostic */

struct sbfd_packet {
	uint8_t diagnostic;
	enum sbfd_state state;
	bool poll, final;
	bool demand; /* set by an initiator, and never by a reflector */
	uint8_t multiplier;
	uint32_t my_discriminator, your_discriminator;
	uint32_t desired_tx_us, required_rx_us;
};

void sbfd_write(const struct sbfd_packet *packet, uint8_t out[SBFD_BYTES]);

/* False for a packet that RFC 5880, 6.8.6 discards. */
bool sbfd_parse(const uint8_t *bytes, size_t size, struct sbfd_packet *out);

/* What the reflector with @discriminator answers. False where it stays silent. */
bool sbfd_reflect(const uint8_t *request, size_t size, uint32_t discriminator,
		  uint8_t reply[SBFD_BYTES]);
