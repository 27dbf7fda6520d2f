/* The codes of an SR Policy tunnel (RFC 9830 and 9831), for its reader and its writer. */
#pragma once

#define TUNNEL_SR_POLICY 15

enum tunnel_part {
	TUNNEL_PREFERENCE = 12,
	TUNNEL_BINDING_SID = 13,
	TUNNEL_SRV6_BINDING_SID = 20,
	TUNNEL_SEGMENT_LIST = 128,
	TUNNEL_POLICY_NAME = 130,
};

enum segment_list_part {
	SEGMENT_B_DEPRECATED = 2,
	SEGMENT_WEIGHT = 9,
	SEGMENT_B = 13,
	SEGMENT_I = 14,
	SEGMENT_J = 15,
	SEGMENT_K = 16,
	SEGMENT_LIST_ID = 19, /* draft-ietf-idr-sr-policy-seglist-id */
	SEGMENT_PATH = 24,    /* draft-ietf-idr-sr-policy-path-segment */
};

#define BINDING_DROP_IF_INVALID 0x40
#define BINDING_HAS_BEHAVIOR 0x20
#define SEGMENT_HAS_BEHAVIOR 0x10

/* The distinguisher and the colour, which come before the endpoint. */
#define POLICY_KEY_BITS 64

/* The size of a sub-TLV's length field (RFC 9012, 2). */
static inline unsigned int tunnel_length_width(unsigned int type)
{
	return type < 128 ? 1 : 2;
}
