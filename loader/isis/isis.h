/* IS-IS link state PDUs (ISO 10589), as far as SRv6 is concerned (RFC 9352). Pure. */
#pragma once

#include "base/list.h"
#include "base/text.h"
#include "wire/advertised.h"

#define ISIS_LSP_BYTES 1492 /* of those written here */
#define ISIS_HOSTNAME_BYTES 256

struct isis_lsp_id {
	struct system_id system;
	__u8 pseudonode, fragment;
};

struct isis_locator {
	struct prefix prefix;
	__u32 metric;
	__u8 algorithm;
	__u8 vlsid_bits; /* or 0 */
};

struct isis_lsp {
	__u8 level;
	struct isis_lsp_id id;
	__u32 sequence;
	__u16 lifetime; /* in seconds; 0 makes it a purge, which holds none of the following */
	char hostname[ISIS_HOSTNAME_BYTES]; /* any bytes, or empty */
	bool has_capabilities;		    /* the SRv6 Capabilities sub-TLV */
	bool compresses;		    /* its C flag */
	struct list locators;		    /* struct isis_locator */
	/* struct advertised_sid, with no `vlsid_bits`: its locator may be in another fragment. */
	struct list sids;
	/* What was wrong with the first part that had to be ignored, or NULL. */
	const char *complaint;
};

/* @pdu starts at the protocol discriminator. */
bool isis_is_lsp(const __u8 *pdu, size_t length);

/* An LSP that is cut short or fails its checksum is bad input. */
int isis_lsp_read(const __u8 *pdu, size_t length, const struct code_points *codes,
		  struct isis_lsp *out);
/* Safe on a zeroed struct. */
void isis_lsp_free(struct isis_lsp *lsp);

/* Writes one node's level 2 LSP, in as many fragments as it takes. Starts as { 0 }. */
struct isis_writer {
	struct advertised_node node;
	struct list fragments; /* struct text */
	bool failed;
};

void isis_write_node(struct isis_writer *writer, const struct advertised_node *node);
void isis_write_locator(struct isis_writer *writer, const struct isis_locator *locator,
			const struct advertised_sid *sids, size_t count);
/* The SIDs have the same `adjacent` and `link_id`. With none, nothing is written. */
void isis_write_link(struct isis_writer *writer, const struct advertised_sid *sids, size_t count);

/* Completes the fragments. More than 256 are bad input. */
int isis_writer_finish(struct isis_writer *writer);
void isis_writer_free(struct isis_writer *writer);
