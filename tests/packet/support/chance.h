/*
 * Random nodes and packets for the differential test. A seed gives the same ones everywhere, so no
 * expression draws twice where C leaves the order open.
 */
#pragma once

#include "oracle_ip.h"

/*
 * A node's SIDs come in families that share a block, so that they can follow each other in a run.
 */
#define FAMILY_SIDS 4
#define FAMILIES (ORACLE_SIDS / FAMILY_SIDS)

void chance_seed(uint64_t seed);
/* From 0 to @limit - 1. */
uint32_t chance_below(uint32_t limit);
void chance_bits(uint8_t *bytes, size_t start, size_t width);

static inline uint32_t chance_between(uint32_t least, uint32_t most)
{
	return least + chance_below(most - least + 1);
}

static inline bool chance_percent(uint32_t percent)
{
	return chance_below(100) < percent;
}

#define CHANCE_OF(array) ((array)[chance_below(COUNT_OF(array))])

/* Makes up a node. Returns its configuration file, which the caller frees. */
char *chance_node(struct oracle_node *node);
/* An IPv6 address that is not the node's: mostly routed, sometimes refused. */
struct bit_prefix chance_remote(void);

/* A valid, truncated or mutated packet that probably concerns the node. */
struct packet chance_packet(const struct oracle_node *node);
