/* The framing that the files of the BGP codec share. */
#pragma once

#include "bgp/wire/announce.h"
#include "wire/cursor.h"

#define BGP_MARKER_BYTES 16
#define AS_TRANS 23456 /* RFC 6793 */
#define AFI_IPV6 2

enum attribute_flag {
	ATTRIBUTE_OPTIONAL = 0x80,
	ATTRIBUTE_TRANSITIVE = 0x40,
	ATTRIBUTE_PASSED_ON = ATTRIBUTE_OPTIONAL | ATTRIBUTE_TRANSITIVE,
	ATTRIBUTE_LONG = 0x10,
};

enum attribute_type {
	ATTRIBUTE_ORIGIN = 1,
	ATTRIBUTE_AS_PATH = 2,
	ATTRIBUTE_NEXT_HOP = 3,
	ATTRIBUTE_MED = 4,
	ATTRIBUTE_LOCAL_PREF = 5,
	ATTRIBUTE_ATOMIC_AGGREGATE = 6,
	ATTRIBUTE_AGGREGATOR = 7,
	ATTRIBUTE_COMMUNITIES = 8,
	ATTRIBUTE_ORIGINATOR_ID = 9,
	ATTRIBUTE_CLUSTER_LIST = 10,
	ATTRIBUTE_MP_REACH = 14,
	ATTRIBUTE_MP_UNREACH = 15,
	ATTRIBUTE_EXTENDED_COMMUNITIES = 16,
	ATTRIBUTE_AS4_PATH = 17,
	ATTRIBUTE_AS4_AGGREGATOR = 18,
	ATTRIBUTE_TUNNEL = 23,
	ATTRIBUTE_IPV6_COMMUNITIES = 25,
	ATTRIBUTE_LINK_STATE = 29,
	ATTRIBUTE_LARGE_COMMUNITIES = 32,
	ATTRIBUTE_PREFIX_SID = 40,
	ATTRIBUTE_TYPE_END,
};

enum as_path_segment {
	AS_SET = 1,
	AS_SEQUENCE,
	AS_CONFED_SEQUENCE,
	AS_CONFED_SET,
};

#define LOCAL_PREF_DEFAULT 100
#define COMMUNITY_NO_ADVERTISE 0xffffff02

/* The type and subtype of an extended community (RFC 4360, 5668 and 9012). */
enum community_type {
	COMMUNITY_TARGET_AS2 = 0x0002,
	COMMUNITY_TARGET_IPV4 = 0x0102,
	COMMUNITY_TARGET_AS4 = 0x0202,
	COMMUNITY_ORIGIN_IPV4 = 0x0103,
	COMMUNITY_COLOR = 0x030b,
};

struct family_code {
	__u16 afi;
	__u8 safi;
};

struct family_code bgp_family_code(enum bgp_family family);
/* Returns BGP_FAMILY_COUNT for an unsupported family. */
enum bgp_family bgp_family_of(__u16 afi, __u16 safi);

static inline bool bgp_family_is_vpn(enum bgp_family family)
{
	return family == BGP_VPN4 || family == BGP_VPN6;
}

static inline __u16 bgp_short_as(__u32 as)
{
	return as > 0xffff ? AS_TRANS : as;
}

static inline __u8 address_bits(enum family family)
{
	return family == FAMILY_IP4 ? 32 : 128;
}

/* A whole address, as a prefix of full length. */
static inline struct prefix take_host(struct cursor *from, enum family family)
{
	__u8 bits = address_bits(family);

	return (struct prefix){ take_addr_bytes(from, bits / 8), bits, family };
}

static inline size_t prefix_bytes(unsigned int bits)
{
	return (bits + 7) / 8;
}

static inline void take_structure(struct cursor *from, struct advertised_sid *sid)
{
	take_bytes(from, &sid->structure, sizeof(sid->structure));
	sid->has_structure = true;
}

static inline void put_structure(struct text *out, const struct advertised_sid *sid)
{
	const struct sid_structure none = { 0 };

	put_bytes(out, sid->has_structure ? &sid->structure : &none, sizeof(none));
}

static inline unsigned int structure_bits(const struct sid_structure *structure)
{
	return structure->block + structure->node + structure->function + structure->argument;
}

/* What follows the header of a whole message. */
struct cursor bgp_message_body(const __u8 *message, size_t length);

struct length_field bgp_message_open(struct text *out, enum bgp_type type);
void bgp_message_close(struct text *out, struct length_field field);

struct bgp_attribute {
	__u8 flags, type;
	struct cursor value;
	struct cursor whole; /* with its header */
};

/* Sets @from's `failed` if the attribute overruns it. */
struct bgp_attribute bgp_attribute_take(struct cursor *from);

/* Closing an attribute shrinks its length field to one byte if the value is short enough. */
struct length_field bgp_attribute_open(struct text *out, __u8 flags, enum attribute_type type);
void bgp_attribute_close(struct text *out, struct length_field field);

/* Moves @built to @out if it can be sent, and frees it if not. @what names it in the error. */
int bgp_announcement_finish(struct bgp_announcement *built, const char *what,
			    struct bgp_announcement *out);
