#include "oracle_journey.h"

#include <linux/if_ether.h>
#include <stdio.h>
#include <string.h>

static struct packet framed(struct mac to, struct mac from, const struct packet *ip)
{
	struct packet header = { .length = ETH_HLEN };

	memcpy(header.bytes, to.bytes, ETH_ALEN);
	memcpy(header.bytes + ETH_ALEN, from.bytes, ETH_ALEN);
	bits_put(header.bytes, 96, 16, is_v4(ip) ? ETH_P_IP : ETH_P_IPV6);
	return joined(header, *ip);
}

struct packet oracle_arrival(const struct packet *packet)
{
	return framed(link_router_mac(LINK_IN), link_neighbor_mac(LINK_IN), packet);
}

void journey_to_kernel(struct journey *journey, enum oracle_fate fate)
{
	journey->result->fate = fate;
	journey->result->frame = oracle_arrival(&journey->packet);
}

void journey_send(struct journey *journey, struct way way)
{
	if (way.unresolved) {
		journey_to_kernel(journey, ENDS_QUEUED);
		return;
	}
	journey->result->fate = ENDS_SENT;
	journey->result->frame =
		framed(link_neighbor_mac(way.link), link_router_mac(way.link), &journey->packet);
}

void journey_discard(struct journey *journey, const char *reason)
{
	journey->result->fate = ENDS_DROPPED;
	if (!journey->result->answered)
		journey->result->reason = reason;
}

/* The ICMPv6 type and code for a reason, then the ICMP ones. Any other drop is silent. */
static const struct icmp_error {
	const char *reason;
	uint8_t type6, code6, type4, code4;
} icmp_errors[] = {
	{ "no-route", 1, 0, 3, 0 },	 { "port-unreachable", 1, 4, 0, 0 },
	{ "too-big", 2, 0, 3, 4 },	 { "hop-limit", 3, 0, 11, 0 },
	{ "bad-srh", 4, 0, 0, 0 },	 { "routing-type", 4, 0, 0, 0 },
	{ "segments-left", 4, 0, 0, 0 }, { "psid-misplaced", 4, 0, 0, 0 },
	{ "crh-unknown", 4, 0, 0, 0 },	 { "upper-layer", 4, 4, 0, 0 },
	{ "bad-crh", 4, 6, 0, 0 },
};

void journey_refuse(struct journey *journey, const char *reason, uint32_t word)
{
	struct packet cause = unpadded(journey->arrived ?: &journey->packet);
	const struct icmp_error *error = NULL;
	char from[INET6_ADDRSTRLEN];

	journey_discard(journey, reason);
	for (size_t i = 0; i < COUNT_OF(icmp_errors); i++)
		if (!strcmp(icmp_errors[i].reason, reason))
			error = &icmp_errors[i];
	if (!error || journey->result->answered)
		return;
	if (!oracle_may_answer(&cause)) {
		oracle_note(journey->result, "error withheld");
		return;
	}
	if (error->type6 != 2 && error->type6 != 4)
		word = 0;
	/* The node knows no address of a device that was never loaded (RFC 7600, 4.8). */
	if (journey->bound_for == LINK_BARE)
		snprintf(from, sizeof(from), is_v4(&cause) ? "192.0.0.8" : TUNNEL_SOURCE);
	else
		snprintf(from, sizeof(from), is_v4(&cause) ? "10.0.%d.1" : "fd00:%d::1",
			 journey->bound_for);
	oracle_note(journey->result, is_v4(&cause) ? "icmp error" : "icmpv6 error");
	journey_answer(journey,
		       is_v4(&cause) ? icmp4_error(from, error->type4, error->code4, word, cause)
				     : icmp6_error(from, error->type6, error->code6, word, cause));
}

bool journey_admit(struct journey *journey, struct way way, const struct packet *leaving)
{
	size_t length = stated_length(leaving);

	if (way.refusal)
		journey_refuse(journey, way.refusal, 0);
	else if (length > LINK_MTU)
		journey_refuse(journey, "too-big",
			       LINK_MTU + stated_length(&journey->packet) - length);
	return !way.refusal && length <= LINK_MTU;
}

const struct oracle_sid *oracle_sid_of(const struct oracle_node *node, const struct packet *ip)
{
	for (const struct oracle_sid *sid = node->sids; sid < node->sids + ORACLE_SIDS; sid++)
		if (!is_v4(ip) &&
		    bits_equal(destination_of(ip), sid->prefix.bytes, sid->prefix.length))
			return sid;
	return NULL;
}

const struct oracle_policy *oracle_policy_of(const struct oracle_node *node,
					     const struct packet *ip)
{
	for (size_t i = 0; i < ORACLE_POLICIES; i++) {
		const struct oracle_policy *policy = &node->policies[i];
		const struct bit_prefix *prefix = is_v4(ip) ? &policy->steers4 : &policy->steers6;

		if (prefix->length && bits_equal(destination_of(ip), prefix->bytes, prefix->length))
			return policy;
	}
	return NULL;
}

struct way oracle_way_of(const struct packet *ip, bool adjacent, unsigned table)
{
	if (adjacent)
		return (struct way){ .link = LINK_SIDE };
	if (has_martian(ip))
		return (struct way){ .refusal = "bad-address" };
	return oracle_route(is_v4(ip), destination_of(ip), table);
}

/* No device has the lab's tenant, and no route of its table covers an address of the node. */
struct way oracle_tenant_way(const struct packet *ip, unsigned table)
{
	struct way way = oracle_way_of(ip, false, table);

	return table && way.own ? (struct way){ .refusal = "no-route" } : way;
}

bool oracle_strip_srh(struct packet *ip)
{
	struct cursor cursor = CHAIN_START, past;

	if (is_v4(ip) || oracle_check_header(ip) || oracle_pass_options(ip, &cursor))
		return false;
	past = cursor;
	if (ip->bytes[cursor.named_at] != IPPROTO_ROUTING || oracle_pass_header(ip, &past) ||
	    ip->bytes[cursor.at + 2] != 4 || ip->bytes[cursor.at + 3])
		return false;
	oracle_remove_header(ip, &cursor);
	return true;
}

void journey_deliver(struct journey *journey)
{
	oracle_strip_srh(&journey->packet);
	journey_to_kernel(journey, ENDS_DELIVERED);
}

/* RFC 8754, 2. The list ends with @final, if there is one, and @omitted segments are left out. */
static struct packet srh_of(const struct oracle_policy *policy, const uint8_t *final,
			    unsigned omitted)
{
	unsigned segments = policy->count + !!final, entries = segments - omitted;
	struct packet srh = { 8,
			      IPPROTO_ROUTING,
			      { 0, 2 * entries, 4, segments - 1, entries - 1 } };

	if (final) {
		memcpy(srh.bytes + srh.length, final, 16);
		srh.length += 16;
	}
	for (unsigned i = policy->count; i-- > omitted; srh.length += 16)
		memcpy(srh.bytes + srh.length, policy->segments[i], 16);
	return srh;
}

/* RFC 8986, 5.1 and 5.2, or an SRH put into the packet itself. */
static const char *apply_policy(const struct oracle_node *node, const struct oracle_policy *policy,
				struct packet *ip)
{
	struct cursor cursor = CHAIN_START;
	unsigned omitted = policy->mode == PUSH_REDUCED;

	if (policy->mode == PUSH_INLINE) {
		if (ip->bytes[V6_NEXT] == IPPROTO_HOPOPTS && oracle_pass_header(ip, &cursor))
			return "truncated";
		oracle_insert_header(ip, &cursor, srh_of(policy, destination_of(ip), 0));
	} else {
		*ip = with_class(ip6(TUNNEL_SOURCE, "::", node->hop_limit, *ip), class_of(ip));
		if (policy->count > omitted)
			oracle_insert_header(ip, &cursor, srh_of(policy, NULL, omitted));
	}
	memcpy(ip->bytes + V6_DA, policy->segments[0], 16);
	return NULL;
}

void journey_steer(struct journey *journey, const struct oracle_policy *policy, bool takes_a_hop)
{
	static const char *const modes[] = { "encap", "encap.red", "inline" };
	struct move move = { journey->node, .result = journey->result, .cursor = CHAIN_START,
			     .packet = unpadded(&journey->packet) };
	const char *reason;
	struct way way;

	if (takes_a_hop)
		oracle_lower_hops(&move.packet);
	reason = apply_policy(journey->node, policy, &move.packet);
	move.sid = oracle_sid_of(journey->node, &move.packet);
	if (!reason && move.sid) {
		oracle_note(journey->result, "local first segment");
		reason = oracle_move(&move);
	}
	way = oracle_way_of(&move.packet, move.sid && move.sid->adjacent,
			    move.sid ? move.sid->table : 0);
	if (!journey_admit(journey, reason ? (struct way){ .refusal = reason } : way, &move.packet))
		return;
	oracle_note(journey->result, modes[policy->mode]);
	journey->result->new_label = policy->mode != PUSH_INLINE;
	journey->packet = move.packet;
	journey_send(journey, way);
}

void journey_answer(struct journey *journey, struct packet message)
{
	const struct oracle_policy *policy = oracle_policy_of(journey->node, &message);
	struct way way = oracle_tenant_way(&message, journey->table);
	bool routed = !way.refusal && (way.own || stated_length(&message) <= LINK_MTU);

	journey->result->answered = true;
	journey->packet = message;
	if (journey->decapsulated && !journey->table && policy) {
		oracle_note(journey->result, "steered answer");
		journey_steer(journey, policy, false);
	} else if (journey->from_customer || (!routed && !journey->decapsulated)) {
		journey_send(journey, (struct way){ .link = LINK_IN });
	} else if (!routed) {
		journey->result->fate = ENDS_DROPPED;
	} else {
		journey->packet = unpadded(&message);
		if (way.own)
			journey_deliver(journey);
		else
			journey_send(journey, way);
	}
}
