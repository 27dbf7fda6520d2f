/* What IS-IS and BGP say about SIDs and nodes, in one form for both. */
#pragma once

#include "model/objects.h"

/* The white paper's C flag among those of an End.X SID. */
#define C_FLAG_END_X 0x10

/* The behaviour code that says nothing (RFC 8986, 10.2). */
#define BEHAVIOR_OPAQUE 0xffff

/* In bits (RFC 8986, 3.1). */
struct sid_structure {
	__u8 block, node, function, argument;
};

struct advertised_sid {
	struct addr addr;
	__u16 behavior; /* IANA's code, or 0 where none was sent */
	bool has_structure;
	struct sid_structure structure;
	bool compressible; /* the C flag */
	__u8 algorithm;
	__u8 vlsid_bits; /* the size that its node advertises in IS-IS, or 0 */
	/* An End.X SID, which is advertised with its link. */
	bool on_link;
	struct system_id adjacent;
	__u32 link_id; /* tells a node's links apart; only for writing */
};

/* The node whose advertisements are written. */
struct advertised_node {
	__u32 as, router_id;
	struct system_id system_id;
	struct code_points codes;
	__u8 vlsid_bits; /* or 0 */
};
