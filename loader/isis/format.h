/* What the reader and the writer of IS-IS share. */
#pragma once

#include "wire/cursor.h"

enum {
	ISIS_DISCRIMINATOR = 0x83,
	ISIS_VERSION = 1,
	ISIS_TYPE_MASK = 0x1f,
	ISIS_LEVEL1_LSP = 18,
	ISIS_LEVEL2_LSP = 20,
};

/* Offsets in an LSP (ISO 10589, 9.8). */
enum {
	LSP_HEADER_LENGTH = 1,
	LSP_ID_LENGTH = 3,
	LSP_TYPE = 4,
	LSP_LENGTH = 8,
	LSP_ID = 12,
	LSP_CHECKSUM = 24,
	LSP_HEADER_BYTES = 27,
};

enum isis_tlv {
	TLV_AREAS = 1,
	TLV_NEIGHBORS = 22,
	TLV_NEIGHBOR_ATTRIBUTES = 23,
	TLV_LOCATORS = 27,
	TLV_PROTOCOLS = 129,
	TLV_HOSTNAME = 137,
	TLV_INTER_AS = 141,
	TLV_MT_NEIGHBORS = 222,
	TLV_MT_NEIGHBOR_ATTRIBUTES = 223,
	TLV_IPV6_PREFIXES = 236,
	TLV_CAPABILITY = 242,
};

enum isis_sub_tlv {
	SUB_STRUCTURE = 1,	    /* of a SID */
	SUB_LINK_IDS = 4,	    /* of a neighbour */
	SUB_END = 5,		    /* of a locator */
	SUB_SRV6_CAPABILITIES = 25, /* of a router capability */
	SUB_END_X = 43,		    /* of a neighbour */
	SUB_LAN_END_X = 44,	    /* of a neighbour */
};

#define FLETCHER_MODULUS 255

struct fletcher {
	int c0, c1;
};

/* ISO 8473, annex C, over an LSP from its ID on. Both sums are 0 where the checksum is right. */
static inline struct fletcher lsp_sums(const __u8 *pdu, size_t length)
{
	struct fletcher sums = { 0 };

	for (size_t i = LSP_ID; i < length; i++) {
		sums.c0 = (sums.c0 + pdu[i]) % FLETCHER_MODULUS;
		sums.c1 = (sums.c1 + sums.c0) % FLETCHER_MODULUS;
	}
	return sums;
}

/* A remainder of 0 is written as 255. */
static inline __u8 check_byte(int value)
{
	value %= FLETCHER_MODULUS;
	return value > 0 ? value : value + FLETCHER_MODULUS;
}

/* Sets the length and the checksum. */
static inline void lsp_seal(__u8 *pdu, size_t length)
{
	int after = (int)length - LSP_CHECKSUM - 1;
	struct fletcher sums;

	store16(pdu + LSP_LENGTH, length);
	store16(pdu + LSP_CHECKSUM, 0);
	sums = lsp_sums(pdu, length);
	pdu[LSP_CHECKSUM] = check_byte(after * sums.c0 - sums.c1);
	pdu[LSP_CHECKSUM + 1] = check_byte(sums.c1 - (after + 1) * sums.c0);
}

static inline size_t prefix_bytes(__u8 length)
{
	return (length + 7) / 8;
}
