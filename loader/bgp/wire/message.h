/* BGP messages (RFC 4271), apart from any socket. UPDATE is in update.h. */
#pragma once

#include <stddef.h>

#include "base/text.h"
#include "model/objects.h"

#define BGP_HEADER_BYTES 19
#define BGP_MESSAGE_BYTES 4096
#define BGP_EXTENDED_MESSAGE_BYTES 65535 /* RFC 8654 */

enum bgp_type {
	BGP_OPEN = 1,
	BGP_UPDATE,
	BGP_NOTIFICATION,
	BGP_KEEPALIVE,
	BGP_ROUTE_REFRESH,
};

enum bgp_family {
	BGP_POLICY4,
	BGP_POLICY6,
	BGP_LINK_STATE,
	BGP_VPN4,
	BGP_VPN6,
	BGP_FAMILY_COUNT,
};

/* A set of families has this bit for each. */
#define BGP_FAMILY_BIT(family) (1U << (family))
#define BGP_ALL_FAMILIES (BGP_FAMILY_BIT(BGP_FAMILY_COUNT) - 1)

/* For the log: "ipv6-sr-policy". */
const char *bgp_family_name(enum bgp_family family);

enum bgp_error {
	BGP_ERROR_HEADER = 1,
	BGP_ERROR_OPEN,
	BGP_ERROR_UPDATE,
	BGP_ERROR_HOLD_TIMER,
	BGP_ERROR_STATE,
	BGP_ERROR_CEASE,
	BGP_ERROR_REFRESH,
	BGP_ERROR_SEND_HOLD_TIMER, /* RFC 9687 */
};

/* A NOTIFICATION. Longer data is cut. */
struct bgp_notice {
	__u8 code, subcode;
	__u8 data_bytes;
	__u8 data[32];
};

struct bgp_notice_text {
	char text[96];
};

/* "cease: administrative shutdown". */
struct bgp_notice_text bgp_notice_text(const struct bgp_notice *notice);

/*
 * A reader that refuses a message fails as bad input, with the reason in error_text() and the
 * NOTIFICATION that is due in @notice. Readers take a whole message whose header has been read.
 * Writers append whole messages to @out, and the caller checks text_status().
 */

/* Checks BGP_HEADER_BYTES: the marker, the type, and the length against the type and @longest. */
int bgp_header_read(const __u8 *header, size_t longest, enum bgp_type *type, size_t *length,
		    struct bgp_notice *notice);

struct bgp_open {
	__u32 as; /* from the capability, where there is one */
	__u32 router_id;
	__u16 hold_time;
	unsigned int families;
	bool as4, route_refresh, extended_messages;
	bool ipv6_next_hop; /* for BGP_VPN4 (RFC 8950) */
	/* Graceful restart (RFC 4724). Written with the forwarding state kept for all families. */
	bool graceful, restarting;
	__u16 restart_time;
};

int bgp_open_read(const __u8 *message, size_t length, struct bgp_open *out,
		  struct bgp_notice *notice);
void bgp_open_write(const struct bgp_open *open, struct text *out);

void bgp_keepalive_write(struct text *out);

struct bgp_notice bgp_notice_read(const __u8 *message, size_t length);
void bgp_notice_write(const struct bgp_notice *notice, struct text *out);

/* Returns BGP_FAMILY_COUNT for an unsupported family or subtype. */
enum bgp_family bgp_refresh_read(const __u8 *message, size_t length);

/* What reading and writing an UPDATE depend on. */
struct bgp_context {
	unsigned int families; /* others are skipped */
	bool as4, external;
	__u32 as, router_id; /* this node's; 0 turns the check for loops off */
	struct code_points codes;
};
