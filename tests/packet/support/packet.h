/*
 * Builds packets from the inside out: ip6(from, to, 64, srh(1, "...", udp(32))).
 * It shares no code and no constant with the product, so it can say what the product must send.
 */
#pragma once

#include <netinet/in.h>
#include <stddef.h>
#include <stdint.h>

#define PACKET_CAPACITY 3072 /* the longest routing header fits, in one XDP buffer */

struct packet {
	size_t length;
	uint8_t protocol; /* what the enclosing header calls it */
	uint8_t bytes[PACKET_CAPACITY];
};

struct mac {
	uint8_t bytes[6];
};

/* Offsets in an IPv6 packet whose SRH comes first. */
enum {
	AT_PAYLOAD = 40,
	AT_HDR_EXT_LEN = 41,
	AT_ROUTING_TYPE = 42,
	AT_SEGMENTS_LEFT = 43,
	AT_LAST_ENTRY = 44,
	AT_FLAGS = 45,
	AT_TAG = 46,
};

struct packet filler(uint8_t protocol, size_t length);
struct packet udp_from(uint16_t port, size_t data_bytes);
struct packet udp(size_t data_bytes);

/* With DF set. */
struct packet ip4(const char *from, const char *to, uint8_t ttl, struct packet payload);
struct packet ip6(const char *from, const char *to, uint8_t hop_limit, struct packet payload);

/* @entries are written as addresses, with spaces between them and L[0] first. */
struct packet srh(uint8_t segments_left, const char *entries, struct packet payload);
/* Appends TLVs, in hex, to the SRH that @packet starts with. */
struct packet with_tlvs(struct packet packet, const char *hex);
/* A routing header in hex, whose Next Header is replaced; "" adds nothing. */
struct packet routing_header(const char *hex, struct packet payload);
/* Eight bytes of Hop-by-Hop or Destination Options that hold only padding. */
struct packet options(uint8_t protocol, struct packet payload);
/* An IPv6 Fragment header. @offset_and_flag is as on the wire. */
struct packet fragment6(uint16_t offset_and_flag, struct packet payload);

/* A whole frame. A @type of 0 follows the payload. */
struct packet ethernet(struct mac to, struct mac from, uint16_t type, struct packet payload);
/* Adds an outermost VLAN tag, given as its four bytes on the wire. */
struct packet tagged(uint32_t tag, struct packet frame);

/* Whole IP packets. An error goes to the source of @cause, and quotes as much as is allowed. */
struct packet icmp6(const char *from, const char *to, uint8_t type, uint8_t code, uint32_t word,
		    struct packet body);
struct packet icmp6_error(const char *from, uint8_t type, uint8_t code, uint32_t word,
			  struct packet cause);
struct packet icmp4_error(const char *from, uint8_t type, uint8_t code, uint32_t word,
			  struct packet cause);

/* These keep an IPv4 header's checksum right. */
struct packet with_class(struct packet ip, uint8_t traffic_class);
struct packet with_fragment(struct packet ip, uint16_t flags_and_offset);
struct packet with_ip4_options(struct packet ip);

struct packet with_label(struct packet ip, uint32_t label);
uint32_t label_of(const uint8_t *ip6_header);

/* These repair nothing. */
struct packet with_byte(struct packet packet, size_t offset, uint8_t value);
struct packet cut(struct packet packet, size_t length);
struct packet skipped(struct packet packet, size_t length);
struct packet joined(struct packet front, struct packet back);
