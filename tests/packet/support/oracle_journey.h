/* A packet inside the model, and the ways in which it leaves. */
#pragma once

#include "oracle_list.h"

#define LINK_MTU 1500

struct journey {
	const struct oracle_node *node;
	struct oracle_result *result;
	struct packet packet;
	/* What an error quotes; NULL for `packet`, once the node cannot take its changes back. */
	const struct packet *arrived;
	size_t stepped_at; /* where the header lies that the first local step used */
	unsigned local_steps;
	bool from_customer; /* errors go back the way the packet came */
	/* Errors about a decapsulated packet come from the link it was bound for, by its table. */
	bool decapsulated;
	enum link bound_for;
	unsigned table;
};

static inline struct packet unpadded(const struct packet *ip)
{
	return cut(*ip, stated_length(ip));
}

static inline bool has_martian(const struct packet *ip)
{
	return oracle_is_martian(is_v4(ip), source_of(ip)) ||
	       oracle_is_martian(is_v4(ip), destination_of(ip));
}

const struct oracle_sid *oracle_sid_of(const struct oracle_node *node, const struct packet *ip);
const struct oracle_policy *oracle_policy_of(const struct oracle_node *node,
					     const struct packet *ip);
/* An adjacency takes any packet, without a look at its addresses. */
struct way oracle_way_of(const struct packet *ip, bool adjacent, unsigned table);
/* The same for a decapsulated packet. In a table, it reaches only that tenant's own addresses. */
struct way oracle_tenant_way(const struct packet *ip, unsigned table);
/* The node's stack gets its packets without a finished SRH. Returns whether there was one. */
bool oracle_strip_srh(struct packet *ip);

void journey_send(struct journey *journey, struct way way);
/* An answer that gets nowhere is no second drop. */
void journey_discard(struct journey *journey, const char *reason);
/* @word is a pointer or an MTU, for the errors that have one. */
void journey_refuse(struct journey *journey, const char *reason, uint32_t word);
/* Refuses the journey's packet unless it can leave by @way in the form @leaving. */
bool journey_admit(struct journey *journey, struct way way, const struct packet *leaving);
void journey_to_kernel(struct journey *journey, enum oracle_fate fate);
void journey_deliver(struct journey *journey);
/* A path's first segment may be a local End, End.X or End.T, with a remote one after it. */
void journey_steer(struct journey *journey, const struct oracle_policy *policy, bool takes_a_hop);
void journey_answer(struct journey *journey, struct packet message);
