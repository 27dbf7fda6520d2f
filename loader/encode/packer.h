/* A list on its way through the encoder. Private to this folder. */
#pragma once

#include "encode/encode.h"
#include "wire.h"

/* A path, a service SID, and the packet's own destination in MODE_INLINE. */
#define MAX_PACKER_SEGMENTS (MAX_SEGMENTS + 2)
#define PACKER_HEADROOM 8 /* struct step reads this far before the header */

struct segment {
	struct addr addr;
	const struct sid *sid;	  /* or NULL */
	struct behavior behavior; /* what the replay takes it to do; End where unknown */
	bool bare;		  /* its structure is known and its argument is zero */
	bool packable;		  /* it may follow another SID in a run */
	bool in_slot;		  /* it travels in a REPLACE-CSID container */
	__u32 crh_id;
};

struct packer {
	const struct encode_request *request;
	const struct sid_directory *directory;
	__u32 count; /* the request's, and one more in MODE_INLINE */
	struct segment segments[MAX_PACKER_SEGMENTS];

	struct addr da;
	__u32 header_bytes;
	__u8 buffer[PACKER_HEADROOM + MAX_HEADER_BYTES];

	__u32 hop_count;
	struct encoded_hop hops[MAX_PACKER_SEGMENTS];
};

static inline __u8 *packer_header(struct packer *d)
{
	return d->buffer + PACKER_HEADROOM;
}

static inline bool packer_is_inline(const struct packer *d)
{
	return d->request->mode == MODE_INLINE;
}

static inline bool packer_has_psid(const struct packer *d)
{
	return !addr_is_zero(d->request->psid);
}

static inline __u8 packer_psid_flag(const struct packer *d)
{
	return d->request->psid_flag ? d->request->psid_flag : PSID_FLAG_DEFAULT;
}

/* How many leading entries the header leaves out, since the DA holds them. */
static inline __u32 packer_omitted(const struct packer *d)
{
	return d->request->mode == MODE_ENCAP_RED || d->request->mode == MODE_L2ENCAP_RED;
}

static inline const struct sid *packer_find_sid(const struct packer *d, struct addr addr,
						__u32 context)
{
	return d->directory->find_sid(d->directory->data, addr, context);
}

static inline __u32 round_up_to(__u32 value, __u32 unit)
{
	return (value + unit - 1) / unit * unit;
}

/* ---- encode.c: the halves of encode(). Between them, the segments may be changed. ---- */

int packer_prepare(struct packer *d, const struct encode_request *request,
		   const struct sid_directory *directory);
int packer_encode(struct packer *d, struct encoded *out);

/* ---- segments.c ---- */

/* Whether @next lies in the block that @s puts before the next CSID (RFC 9800, 7). */
bool continues_block(const struct segment *s, const struct segment *next);
/* Fills count and segments from the request. */
int packer_resolve(struct packer *d);
/* The rules on where a SID may stand, whatever the encoding. */
int packer_check_order(const struct packer *d);
/* Refuses a SID that takes the entries of an ordinary SRH for shorter ones. */
int packer_check_entry_size(const struct packer *d);
/* All but the last SID need this flavour; one that no table knows is taken to have it. */
int packer_require_packing(struct packer *d, enum packing packing, const char *flavor);

/* ---- header.c ---- */

/* Starts a routing header of zeros for @entries entries; @bytes is padded to a multiple of 8. */
int packer_start_header(struct packer *d, __u8 type, __u32 bytes, __u32 entries);
/* The size of an ordinary SRH for @entries entries in this mode, or 0 where none is needed. */
__u32 packer_srh_bytes(const struct packer *d, __u32 entries);
/* An ordinary SRH, with any Path Segment. @entries are in travel order. */
int packer_write_srh(struct packer *d, const struct addr *entries, __u32 count);
/* An ordinary SRH with one entry for each segment. */
int packer_write_whole(struct packer *d);
/* An SRH whose L[0] holds the last @last_bytes of a SID, and every other entry the last @bytes. */
int packer_write_tails(struct packer *d, __u32 bytes, __u32 last_bytes, __u32 alignment);

/* ---- One file per encoding. Each sets da and the header. ---- */

int encode_plain(struct packer *d);
bool packer_is_packed(const struct packer *d);
int encode_rfc9800(struct packer *d);
int encode_csrh(struct packer *d);
int encode_vlsid(struct packer *d);
int encode_crh16(struct packer *d);
int encode_crh32(struct packer *d);

/* ---- replay.c: both fill hops ---- */

/*
 * Checks that the packet visits exactly the segments. Returns -EAGAIN after it has made one more
 * segment unpackable, because packing it spells out the address of another SID.
 */
int packer_replay(struct packer *d);
/* Follows the packet wherever the known SIDs send it. */
void packer_follow(struct packer *d);
