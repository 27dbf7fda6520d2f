/*
 * A model of the lab's router, written from the specifications for the differential test. It shares
 * no code and no constant with the product, and works on copies of whole packets, a bit at a time.
 */
#pragma once

#include <stdbool.h>

#include "lab.h"
#include "packet.h"

#define ORACLE_SIDS 28
#define ORACLE_POLICIES 4
#define ORACLE_SEGMENTS 5
#define ORACLE_CRH_IDS 8
#define ORACLE_NOTES 64

#define ORACLE_TABLE 100 /* the lab's second routing table */
#define ORACLE_VPN_ID 7	 /* the VPN option that names it */

/* An IPv4 address fills the first four bytes. */
struct bit_prefix {
	uint8_t bytes[16];
	unsigned length;
};

enum oracle_action {
	DO_END,
	DO_END_X,
	DO_END_T,
	DO_LBS,
	DO_XLBS,
	DO_B6,
	/* The rest decapsulate. */
	DO_DX4,
	DO_DX6,
	DO_DT4,
	DO_DT6,
	DO_DT46,
	DO_DX2,
};

enum oracle_list {
	LIST_WHOLE,
	LIST_REPLACE,
	LIST_NEXT,
	LIST_C_SRH,
	LIST_VLSID,
	LIST_CRH,
};

enum oracle_mode {
	PUSH_FULL,
	PUSH_REDUCED,
	PUSH_INLINE,
};

struct oracle_policy {
	struct bit_prefix steers6, steers4; /* an inline policy steers no IPv4 */
	enum oracle_mode mode;
	uint8_t segments[ORACLE_SEGMENTS][16]; /* in travel order */
	unsigned count;
};

struct oracle_sid {
	struct bit_prefix prefix;
	enum oracle_action action;
	enum oracle_list list;
	unsigned lblen, nflen;
	bool psp, usp, usd, index_after_csid;
	bool adjacent; /* it sends to the neighbour on LINK_SIDE */
	unsigned table;
	struct bit_prefix new_block;
	const struct oracle_policy *policy;
};

struct oracle_node {
	struct oracle_sid sids[ORACLE_SIDS];
	struct oracle_policy policies[ORACLE_POLICIES];
	struct {
		uint32_t id;
		uint8_t address[16];
		bool adjacent;
	} crh[ORACLE_CRH_IDS];
	uint8_t hop_limit, psid_flag;
};

enum oracle_fate {
	ENDS_SENT,
	ENDS_QUEUED, /* for neighbour resolution */
	ENDS_DROPPED,
	ENDS_DELIVERED,
	ENDS_IGNORED,
};

struct oracle_result {
	enum oracle_fate fate;
	const char *reason;  /* the drop that is counted, or "none" */
	bool answered;	     /* an ICMP message was made, and the fate is that message's */
	struct packet frame; /* what comes out */
	bool new_label;	     /* its flow label is the node's choice */
	/* The rules that applied, so that a test can tell what it has covered. */
	const char *notes[ORACLE_NOTES];
	size_t note_count;
};

/* @packet arrives on LINK_IN. It has a whole IP header, and may be cut short or padded. */
void oracle_predict(const struct oracle_node *node, const struct packet *packet,
		    struct oracle_result *result);

/* The frame in which a packet arrives. */
struct packet oracle_arrival(const struct packet *packet);
