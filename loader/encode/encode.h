/* From a list of SIDs to a destination address and a routing header. Pure. */
#pragma once

#include "model/directory.h"

struct encode_request {
	const struct addr *segments; /* in travel order, with any service SID last */
	__u32 count;		     /* up to MAX_SEGMENTS and a service SID */
	/* MODE_INLINE adds a whole last entry of zeros, which the packet's own DA fills. */
	enum encap_mode mode;
	enum encoding encoding;
	struct addr psid; /* or zero */
	__u8 psid_flag;	  /* or zero for the default */
	bool has_service;
	bool learned; /* so it is sent verbatim where encode_is_packed() */
};

/* The request points into @path. */
struct encode_request encode_request_of(const struct path *path, __u8 psid_flag);

/* Makes @service the last segment, unless it is zero. The request then points into @room. */
void encode_request_add_service(struct encode_request *request, struct addr service,
				struct addr room[MAX_SEGMENTS + 1]);

/*
 * Whether the known SIDs show that someone has packed these entries already: BGP does not say. A
 * list in which no SID is known needs no answer, since it travels as it is.
 */
bool encode_is_packed(const struct encode_request *request, const struct sid_directory *directory);

/* What one SID receives. */
struct encoded_hop {
	struct addr sid, da;
	int sl; /* -1 where there is no routing header, or PSP has removed it */
};

struct encoded {
	/* By the learned SIDs the list is illegal, so it ignores them. error_text() says why. */
	bool overrules;
	struct addr da;
	__u32 header_bytes;	       /* 0 where no routing header is needed */
	__u32 plain_bytes;	       /* the same list and mode with every SID whole */
	__u8 header[MAX_HEADER_BYTES]; /* with Next Header 41 */
	/*
	 * One hop per segment. A verbatim list is followed as far as the known SIDs take it.
	 * The packet's own destination in MODE_INLINE is no hop.
	 */
	__u32 hop_count;
	struct encoded_hop hops[MAX_SEGMENTS + 2];
};

/* Encodes, and replays the result through the endpoint step. An impossible list is bad input. */
int encode(const struct encode_request *request, const struct sid_directory *directory,
	   struct encoded *out);
