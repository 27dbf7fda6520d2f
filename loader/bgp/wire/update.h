/* What an UPDATE says in the families that gsrv6 speaks. */
#pragma once

#include "base/list.h"
#include "bgp/wire/message.h"
#include "wire/advertised.h"

/* Equal for the announcement and the withdrawal of one route, and for no other of its family. */
struct bgp_route_id {
	__u8 bytes[32];
};

/* One NLRI. Only the members of its family are set. */
struct bgp_route {
	enum bgp_family family;
	struct bgp_route_id id;
	struct {
		struct vpn_tag rd;
		struct prefix prefix;
		/* With the transposed bits put back (RFC 9252, 4); addr is zero without one. */
		struct advertised_sid service;
	} vpn;
	struct {
		__u32 distinguisher, color;
		struct prefix endpoint; /* of full length; its addr may be zero */
	} policy;
	struct {
		char node[NAME_BYTES]; /* the local node's IGP ID, or else its BGP ID, as a name */
		struct addr sid;       /* of an SRv6 SID NLRI, or zero */
		bool is_link;
	} link_state;
};

struct bgp_segment {
	struct advertised_sid sid;
	/* From the SID Encoding sub-TLV in force: 32 or 128, or 0 where there is none. */
	__u8 gsid_bits;
	__u8 block_bits;
};

struct bgp_segment_list {
	__u32 weight;		  /* 1 where left out; may be 0 */
	struct addr path_segment; /* or zero */
	/* The type of the first segment that names no SRv6 SID, such as an MPLS label, or 0. */
	__u8 foreign_type;
	struct list segments; /* struct bgp_segment */
};

/* The SR Policy tunnel of RFC 9830. */
struct bgp_candidate {
	__u32 preference;	       /* 100 where left out */
	struct advertised_sid binding; /* addr is zero without an SRv6 one */
	bool drop_if_invalid;	       /* the binding SID's I flag */
	struct list lists;	       /* struct bgp_segment_list */
};

/* RFC 9012, 4.3. */
struct bgp_color {
	__u32 color;
	__u8 color_only; /* the CO bits, 0 to 3 (RFC 9256, 8.8) */
};

/* What all the announced routes of one UPDATE share. */
struct bgp_attributes {
	struct prefix next_hop; /* of full length; an IPv4-mapped address comes as IPv4 */
	__u32 local_pref;	/* 100 where left out, and from an external neighbour */
	__u32 as_path_length;
	__u32 origin_as; /* the last of AS_PATH, or 0 */
	__u32 med;
	__u32 originator_id; /* of the Route Origin community, else ORIGINATOR_ID, else 0 */
	bool no_advertise;
	struct list route_targets; /* struct vpn_tag */
	struct list colors;	   /* struct bgp_color */
	struct bgp_candidate candidate;
	/* BGP-LS: what an SRv6 SID NLRI is, with no addr; and the End.X SIDs of a link. */
	struct advertised_sid node_sid;
	struct list link_sids; /* struct advertised_sid */
};

#define BGP_COMPLAINT_BYTES 160

struct bgp_update {
	/* Routes that RFC 7606 treats as withdrawn, and those that have looped, are withdrawn. */
	struct list withdrawn, announced; /* struct bgp_route */
	struct bgp_attributes attributes;
	unsigned int end_of_rib;	     /* a set of families */
	char complaint[BGP_COMPLAINT_BYTES]; /* what was malformed and what was done, or empty */
};

/* Fails only where RFC 7606 resets the session, or memory runs out. */
int bgp_update_read(const __u8 *message, size_t length, const struct bgp_context *context,
		    struct bgp_update *out, struct bgp_notice *notice);

/* Safe on a zeroed struct. */
void bgp_update_free(struct bgp_update *update);
