/* What the model does with a packet that arrives, up to where oracle_journey.c sends it off. */
#include "oracle.h"

#include <linux/if_ether.h>
#include <string.h>

#include "oracle_journey.h"

#define MOST_LOCAL_STEPS 8
#define MOST_OPTIONS 16

enum {
	NOT_ECT,
	ECT_1,
	ECT_0,
	CE
};

static void visit_sid(struct journey *journey, const struct oracle_sid *sid);

/* RFC 4443, 4.2; RFC 9259, 2.1 */
static void echo(struct journey *journey, size_t at)
{
	const struct packet *request = &journey->packet;
	struct packet reply = joined(cut(*request, V6_SIZE), oracle_tail(request, at, 0));
	uint8_t *icmp = reply.bytes + V6_SIZE;

	if (!oracle_names_a_node(source_of(request))) {
		journey_discard(journey, "bad-address");
		return;
	}
	bits_put(reply.bytes, 32, 16, stated_length(request) - at);
	reply.bytes[V6_NEXT] = IPPROTO_ICMPV6;
	reply.bytes[V6_HOPS] = 64;
	memcpy(reply.bytes + V6_SOURCE, destination_of(request), 16);
	memcpy(reply.bytes + V6_DA, source_of(request), 16);
	oracle_patch(icmp, 129 << 8 | icmp[1], icmp + 2);
	oracle_note(journey->result, "echo");
	journey_answer(journey, reply);
}

/* RFC 6040, figure 4. Returns false for the one pair that is dropped. */
static bool merge_ecn(const struct packet *outer, struct packet *inner)
{
	static const uint8_t merged[4][4] = {
		[NOT_ECT] = { NOT_ECT, NOT_ECT, NOT_ECT, NOT_ECT },
		[ECT_1] = { ECT_1, ECT_1, ECT_1, CE },
		[ECT_0] = { ECT_0, ECT_1, ECT_0, CE },
		[CE] = { CE, CE, CE, CE },
	};
	uint8_t was = class_of(inner) & 3, ecn = merged[was][class_of(outer) & 3];

	if (!is_v4(inner))
		bits_put(inner->bytes, 10, 2, ecn);
	else if (ecn != was)
		oracle_patch(inner->bytes, bits_get(inner->bytes, 0, 14) << 2 | ecn,
			     inner->bytes + V4_SUM);
	return was != NOT_ECT || (class_of(outer) & 3) != CE;
}

/* RFC 8986, 4.4 to 4.8 */
static void decapsulate(struct journey *journey, const struct cursor *cursor, bool adjacent,
			unsigned table)
{
	const struct packet *outer = &journey->packet;
	struct packet inner = oracle_tail(outer, cursor->at, outer->bytes[cursor->named_at]);
	const char *reason = oracle_check_header(&inner);
	const struct oracle_sid *sid = NULL;
	struct way way;

	if (!reason && cursor->at + stated_length(&inner) > stated_length(outer))
		reason = "truncated";
	if (!reason && !merge_ecn(outer, &inner))
		reason = "ecn";
	if (reason) {
		journey_discard(journey, reason);
		return;
	}
	way = adjacent ? oracle_way_of(&inner, true, 0) : oracle_tenant_way(&inner, table);
	if (!adjacent && !table && !has_martian(&inner))
		sid = oracle_sid_of(journey->node, &inner);
	journey->packet = unpadded(&inner);
	journey->arrived = NULL;
	journey->decapsulated = true;
	journey->bound_for = sid || way.own || way.refusal ? LINK_IN : way.link;
	journey->table = table;
	oracle_note(journey->result, is_v4(&inner) ? "inner ipv4" : "inner ipv6");
	if (way.own) {
		journey_deliver(journey);
	} else if (hops_of(&inner) <= 1 && (adjacent || !has_martian(&inner))) {
		journey_refuse(journey, "hop-limit", 0);
	} else if (sid) {
		oracle_lower_hops(&journey->packet);
		visit_sid(journey, sid);
	} else if (!table && way.refusal && !strcmp(way.refusal, "no-route") &&
		   oracle_policy_of(journey->node, &inner)) {
		journey_steer(journey, oracle_policy_of(journey->node, &inner), true);
	} else if (journey_admit(journey, way, &inner)) {
		oracle_lower_hops(&journey->packet);
		journey_send(journey, way);
	}
}

/* RFC 8986, 4.9. A tagged frame may be longer by its tag. */
static void cross_connect(struct journey *journey, size_t at)
{
	struct packet outer = unpadded(&journey->packet);
	struct packet frame = oracle_tail(&outer, at, 0);
	uint32_t type = bits_get(frame.bytes, 96, 16);
	size_t tag = type == ETH_P_8021Q || type == ETH_P_8021AD ? 4 : 0;

	if (frame.length < ETH_HLEN || frame.length > ETH_HLEN + tag + LINK_MTU) {
		journey_discard(journey, frame.length < ETH_HLEN ? "truncated" : "too-big");
		return;
	}
	oracle_note(journey->result, "inner frame");
	journey->result->fate = ENDS_SENT;
	journey->result->frame = frame;
}

/* RFC 9837. Sets *@found if the header before the payload names the VPN. Returns a drop reason. */
static const char *find_vpn_option(const struct packet *ip, const struct cursor *payload,
				   bool *found)
{
	const uint8_t *option = ip->bytes + payload->named_at + 2, *end = ip->bytes + payload->at;
	struct cursor cursor = CHAIN_START;

	while (cursor.at < payload->named_at)
		oracle_pass_header(ip, &cursor);
	if (!payload->passed || ip->bytes[cursor.named_at] != IPPROTO_DSTOPTS)
		return NULL;
	for (int i = 0; i < MOST_OPTIONS; i++, option += option[0] ? 2 + option[1] : 1) {
		if (option + 2 > end)
			return NULL;
		if (option[0] != 0x5e)
			continue;
		if (option[1] == 4 && option + 6 > end)
			return "truncated";
		*found = option[1] == 4 && bits_get(option + 2, 0, 32) == ORACLE_VPN_ID;
		return *found ? NULL : "vpn-option-unknown";
	}
	return "header-chain";
}

static bool decapsulates(const struct oracle_sid *sid, uint8_t protocol)
{
	bool both = sid->usd || sid->action == DO_DT46;

	if (protocol == IPPROTO_IPIP)
		return both || sid->action == DO_DX4 || sid->action == DO_DT4;
	return protocol == IPPROTO_IPV6 && (both || sid->action == DO_DX6 || sid->action == DO_DT6);
}

/* RFC 8986, 4.1.1 */
static void upper_layer(struct journey *journey, const struct oracle_sid *sid,
			const struct cursor *cursor)
{
	const struct packet *ip = &journey->packet;
	uint8_t protocol = ip->bytes[cursor->named_at];
	bool tunnel =
		(protocol == IPPROTO_IPIP || protocol == IPPROTO_IPV6) && sid->action != DO_DX2;
	bool vpn = false;
	const char *reason = tunnel ? find_vpn_option(ip, cursor, &vpn) : NULL;

	if (sid->usd && tunnel)
		oracle_note(journey->result, "usd");
	if (reason)
		journey_discard(journey, reason);
	else if (vpn)
		decapsulate(journey, cursor, false, ORACLE_TABLE);
	else if (decapsulates(sid, protocol))
		decapsulate(journey, cursor, sid->adjacent, sid->table);
	else if (sid->action == DO_DX2 && protocol == NEXT_HEADER_ETHERNET)
		cross_connect(journey, cursor->at);
	else if (protocol == IPPROTO_FRAGMENT)
		journey_discard(journey, "outer-fragment");
	else if (protocol == IPPROTO_ICMPV6 && cursor->at + 8 > stated_length(ip))
		journey_discard(journey, "truncated");
	else if (protocol == IPPROTO_ICMPV6 && ip->bytes[cursor->at] == 128)
		echo(journey, cursor->at);
	else
		journey_refuse(journey,
			       protocol == IPPROTO_UDP ? "port-unreachable" : "upper-layer",
			       cursor->at);
}

static bool may_stay(struct journey *journey)
{
	if (++journey->local_steps <= MOST_LOCAL_STEPS)
		return true;
	journey_discard(journey, "local-loop");
	return false;
}

/* "Submit the packet to the egress IPv6 FIB lookup", which may lead back to this node. */
static void submit(struct journey *journey, const struct move *move)
{
	const struct oracle_sid *sid = move->sid, *next = NULL;
	bool adjacent = sid->adjacent || move->adjacent;
	struct way way = oracle_way_of(&move->packet, adjacent, sid->table);

	if (!adjacent && !has_martian(&move->packet))
		next = oracle_sid_of(journey->node, &move->packet);
	if (!next && !way.own && !sid->policy) {
		if (journey_admit(journey, way, &move->packet)) {
			journey->packet = move->packet;
			journey_send(journey, way);
		}
		return;
	}
	if (!may_stay(journey))
		return;
	journey->stepped_at = journey->stepped_at ?: move->cursor.at;
	if (move->packet.length != journey->packet.length || journey->stepped_at != move->cursor.at)
		journey->arrived = NULL;
	journey->packet = move->packet;
	if (sid->policy && has_martian(&move->packet)) {
		journey_discard(journey, "bad-address");
	} else if (sid->policy) {
		oracle_note(journey->result, "binding sid");
		journey_steer(journey, sid->policy, false);
	} else if (next) {
		oracle_note(journey->result, "consecutive sids");
		visit_sid(journey, next);
	} else {
		journey_deliver(journey);
	}
}

/* Takes the routing headers in turn, until one has a segment left. */
static void visit_sid(struct journey *journey, const struct oracle_sid *sid)
{
	struct packet *ip = &journey->packet;
	struct cursor cursor = CHAIN_START;
	const char *reason = oracle_check_header(ip) ?: oracle_pass_options(ip, &cursor);

	while (!reason) {
		struct move move = { journey->node, sid, journey->result, *ip, .cursor = cursor };
		bool routing = ip->bytes[cursor.named_at] == IPPROTO_ROUTING;

		reason = (routing ? oracle_pass_header(ip, &cursor) : NULL) ?: oracle_move(&move);
		if (reason) {
			journey_refuse(journey, reason, move.pointer);
			return;
		}
		if (!move.finished) {
			submit(journey, &move);
			return;
		}
		reason = oracle_pass_options(ip, &cursor);
		if (reason)
			break;
		if (ip->bytes[cursor.named_at] != IPPROTO_ROUTING) {
			upper_layer(journey, sid, &cursor);
			return;
		}
		if (!may_stay(journey))
			return;
		if (sid->usp && oracle_may_pop(journey->node, ip->bytes + move.cursor.at)) {
			oracle_note(journey->result, "usp");
			oracle_remove_header(ip, &move.cursor);
			journey->arrived = NULL;
			cursor = move.cursor;
			reason = oracle_pass_options(ip, &cursor);
		}
	}
	journey_discard(journey, reason);
}

static void headend(struct journey *journey, const struct oracle_policy *policy)
{
	const struct packet *ip = &journey->packet;
	const char *reason = oracle_check_header(ip);

	journey->from_customer = true;
	if (reason)
		journey_discard(journey, reason);
	else if (has_martian(ip) || (is_v4(ip) && bits_get(source_of(ip), 0, 16) == 0xa9fe))
		journey_to_kernel(journey, ENDS_IGNORED);
	else if (hops_of(ip) <= 1)
		journey_refuse(journey, "hop-limit", 0);
	else
		journey_steer(journey, policy, true);
}

/* No router forwards to a link-local address, so any of them counts as the node's. */
static bool ends_here(const struct packet *ip)
{
	return oracle_route(is_v4(ip), destination_of(ip), 0).own ||
	       (!is_v4(ip) && oracle_is_link_local(destination_of(ip)));
}

void oracle_predict(const struct oracle_node *node, const struct packet *packet,
		    struct oracle_result *result)
{
	struct journey journey = { node, result, *packet, packet, .bound_for = LINK_IN };
	const struct oracle_sid *sid = oracle_sid_of(node, packet);
	const struct oracle_policy *policy = oracle_policy_of(node, packet);

	*result = (struct oracle_result){ .reason = "none" };
	if (sid)
		visit_sid(&journey, sid);
	else if (policy)
		headend(&journey, policy);
	else if (ends_here(packet) && oracle_strip_srh(&journey.packet))
		journey_to_kernel(&journey, ENDS_DELIVERED);
	else
		journey_to_kernel(&journey, ENDS_IGNORED);
}
