/* Makes up packets. Their lists are filled at random, so any state of a run can turn up. */
#include <linux/if_ether.h>
#include <string.h>

#include "chance.h"

#define MUTATED_BYTES 200 /* the headers mostly lie within these */

/* What the parts of one packet agree on. */
struct plan {
	const struct oracle_node *node;
	const struct oracle_sid *family; /* its first SID, which is an End */
	bool lingers;			 /* a long list that names only that SID */
	size_t data_bytes;
	unsigned depth; /* of tunnels */
};

static struct packet for_sid(struct plan plan);

static const struct oracle_sid *any_sid(const struct plan *plan)
{
	return &plan->node->sids[chance_below(ORACLE_SIDS)];
}

static const struct oracle_policy *any_policy(const struct plan *plan)
{
	return &plan->node->policies[chance_below(ORACLE_POLICIES)];
}

static struct bit_prefix any_address6(const struct plan *plan)
{
	static const char *const odd[] = { ROUTER6,	ROUTER6,     "fd00:2::1",
					   "fd00:2::2", "fd00:3::7", "ff02::1",
					   "::",	"::1",	     "fe80::2" };

	if (plan->lingers)
		return plan->family->prefix;
	if (chance_percent(25))
		return any_sid(plan)->prefix;
	return chance_percent(15) ? oracle_prefix(CHANCE_OF(odd), 128) : chance_remote();
}

/* Writes the last @width bits of a SID's prefix: one of the family, another node's, or zeros. */
static void put_short_sid(const struct plan *plan, uint8_t *bytes, size_t start, size_t width)
{
	const struct oracle_sid *sid =
		plan->family + (plan->lingers ? 0 : chance_below(FAMILY_SIDS));

	if (plan->lingers || chance_percent(35))
		bits_copy(bytes, start, sid->prefix.bytes, sid->prefix.length - width, width);
	else if (chance_percent(70))
		chance_bits(bytes, start, width);
}

/* An entry of @size bytes. */
static void put_entry(const struct plan *plan, uint8_t *entry, size_t size)
{
	const unsigned width = plan->family->nflen;

	if (size < 16) {
		put_short_sid(plan, entry, 0, 8 * size);
	} else if (plan->family->list == LIST_REPLACE && (plan->lingers || chance_percent(65))) {
		for (unsigned start = 0; start < 128; start += width)
			put_short_sid(plan, entry, start, width);
	} else {
		struct bit_prefix address = any_address6(plan);

		memcpy(entry, address.bytes, 16);
	}
}

static unsigned entry_count(const struct plan *plan)
{
	return plan->lingers ? chance_between(8, 11) : chance_between(1, 4);
}

/* Up to @entries, which is where a reduced list starts; now and then beyond. */
static uint8_t segments_left(const struct plan *plan, unsigned entries)
{
	if (plan->lingers)
		return entries;
	if (chance_percent(5))
		return entries + chance_between(1, 3);
	return chance_percent(25) ? 0 : chance_between(chance_below(2), entries);
}

static struct packet closed(struct packet header, size_t multiple)
{
	header.length = 8 + (header.length + multiple - 1 - 8) / multiple * multiple;
	header.bytes[1] = header.length / 8 - 1;
	return header;
}

static struct packet random_srh(const struct plan *plan)
{
	const enum oracle_list list = plan->family->list;
	struct packet srh = { 8, IPPROTO_ROUTING, { [2] = 4 } };
	unsigned entries = entry_count(plan);
	size_t size = list == LIST_VLSID ? plan->family->nflen / 8 : 16;
	bool whole_last = false;

	if (list == LIST_C_SRH || chance_percent(10)) {
		chance_bits(srh.bytes + 6, 0, 16);
		whole_last = chance_percent(40);
	}
	if (list == LIST_C_SRH)
		size -= srh.bytes[6] >> 4;
	srh.bytes[3] = segments_left(plan, entries);
	srh.bytes[4] = entries - 1;
	srh.bytes[5] = (whole_last ? 0x80 : 0) | (chance_percent(15) ? plan->node->psid_flag : 0);
	for (unsigned i = 0; i < entries; i++) {
		size_t bytes = !i && whole_last && list == LIST_C_SRH ? 16 : size;

		put_entry(plan, srh.bytes + srh.length, bytes);
		srh.length += bytes;
	}
	srh = closed(srh, list == LIST_VLSID ? 16 : 8);
	if (chance_percent(10))
		srh = joined(srh,
			     (struct packet){ .length = 8, .bytes = { 4, 6 } }); /* a PadN TLV */
	return closed(srh, 8);
}

static struct packet random_crh(const struct plan *plan)
{
	size_t size = chance_percent(50) ? 2 : 4;
	struct packet crh = { 4, IPPROTO_ROUTING, { [2] = size == 2 ? 5 : 6 } };
	unsigned entries = entry_count(plan);

	crh.bytes[3] = segments_left(plan, entries) + (chance_percent(10) ? 3 : 0);
	for (unsigned i = 0; i < entries; i++, crh.length += size)
		bits_put(crh.bytes + crh.length, 0, 8 * size,
			 chance_percent(90) ? CHANCE_OF(plan->node->crh).id : 9);
	return closed(crh, 8);
}

static struct packet before(struct packet header, struct packet payload)
{
	header.bytes[0] = payload.protocol;
	return joined(header, payload);
}

static struct packet with_routing_header(const struct plan *plan, struct packet payload)
{
	bool crh = chance_percent(plan->family->list == LIST_CRH ? 85 : 3);

	return before(crh ? random_crh(plan) : random_srh(plan), payload);
}

static struct packet maybe_options(uint8_t protocol, struct packet payload)
{
	unsigned count = chance_percent(12);

	if (count && chance_percent(10))
		count = chance_between(2, 9);
	while (count--)
		payload = options(protocol, payload);
	return payload;
}

static struct packet icmp_message(uint8_t protocol, uint8_t type, size_t data_bytes)
{
	struct packet message = filler(protocol, 8 + data_bytes);

	message.bytes[0] = type;
	message.bytes[1] = 0;
	return message;
}

static struct packet transport(const struct plan *plan, bool v4)
{
	static const uint8_t others[] = { IPPROTO_TCP, IPPROTO_FRAGMENT, IPPROTO_NONE,
					  IPPROTO_ESP };
	static const uint8_t types4[] = { 0, 3, 5, 8, 11, 13 };
	static const uint8_t types6[] = { 1, 3, 127, 128, 128, 128, 129, 137 };

	if (chance_percent(45))
		return udp(plan->data_bytes);
	if (chance_percent(40))
		return filler(CHANCE_OF(others), plan->data_bytes);
	if (chance_percent(5))
		return filler(v4 ? IPPROTO_ICMP : IPPROTO_ICMPV6, 0);
	return v4 ? icmp_message(IPPROTO_ICMP, CHANCE_OF(types4), plan->data_bytes)
		  : icmp_message(IPPROTO_ICMPV6, CHANCE_OF(types6), plan->data_bytes);
}

static uint8_t random_hops(void)
{
	return chance_percent(15) ? chance_below(4) : chance_between(4, 255);
}

static struct packet with_random_class(struct packet ip)
{
	return with_class(ip, chance_percent(30) ? chance_below(256) : 0);
}

static struct packet random_ip6(const struct plan *plan, const uint8_t *to, struct packet payload)
{
	static const char *const odd[] = {
		"::", "::1", "ff02::1", "fe80::2", UNROUTED6, RECEIVER6
	};
	const char *from = chance_percent(8) ? CHANCE_OF(odd) : SENDER6;
	struct packet ip = ip6(from, "::", random_hops(), payload);

	if (chance_percent(15))
		memcpy(ip.bytes + V6_SOURCE, any_policy(plan)->steers6.bytes, 16);
	memcpy(ip.bytes + V6_DA, to, 16);
	ip = with_label(ip, chance_percent(30) ? chance_below(1 << 20) : 0);
	return with_random_class(ip);
}

/* DF is always set, since a test run cannot return fragments. */
static struct packet random_ip4(const struct plan *plan, const uint8_t *to)
{
	static const char *const odd[] = { "0.0.0.0", "127.0.0.1",  "224.0.0.1",  "169.254.0.1",
					   UNROUTED4, "198.18.0.1", "198.18.1.1", "198.18.3.1" };
	const char *from = chance_percent(20) ? CHANCE_OF(odd) : SENDER4;
	uint8_t hops = random_hops();
	struct packet ip = ip4(from, "0.0.0.0", hops, transport(plan, true));

	memcpy(ip.bytes + V4_DA, to, 4);
	if (chance_percent(10))
		ip = with_ip4_options(ip);
	if (chance_percent(10))
		ip = with_fragment(ip, 0x6000 | chance_below(2));
	return with_random_class(ip);
}

static struct packet random_frame(const struct plan *plan)
{
	static const uint16_t types[] = { ETH_P_IP, ETH_P_IPV6, ETH_P_ARP, ETH_P_8021Q };
	struct packet frame = filler(NEXT_HEADER_ETHERNET, ETH_HLEN + plan->data_bytes);

	bits_put(frame.bytes, 96, 16, CHANCE_OF(types));
	return frame;
}

static struct packet payload_for(const struct plan *plan, const struct oracle_sid *sid)
{
	static const char *const odd4[] = { ROUTER4,   "10.0.2.2",  "10.0.2.7",
					    UNROUTED4, "224.0.0.5", "255.255.255.255" };
	struct bit_prefix to;

	if (chance_percent(sid->action == DO_DX2 ? 70 : 2))
		return random_frame(plan);
	if (chance_percent(30))
		return transport(plan, false);
	if (!plan->depth && chance_percent(10))
		return for_sid(
			(struct plan){ plan->node, .data_bytes = plan->data_bytes, .depth = 1 });
	if (chance_percent(50)) {
		to = any_address6(plan);
		return random_ip6(plan, to.bytes, transport(plan, false));
	}
	to = oracle_prefix(chance_percent(25) ? CHANCE_OF(odd4) : RECEIVER4, 32);
	return random_ip4(plan, to.bytes);
}

/* The SID with an argument: further CSIDs, an index, or noise. */
static struct bit_prefix address_of(const struct plan *plan, const struct oracle_sid *sid)
{
	const struct oracle_sid *family = plan->family;
	struct bit_prefix da = sid->prefix;
	unsigned at = da.length, index_bits = family->nflen == 32 ? 2 : 3;

	if (chance_percent(10))
		chance_bits(da.bytes, at, 128 - at);
	if (family->list == LIST_REPLACE && chance_percent(75))
		chance_bits(da.bytes, family->index_after_csid ? at : 128 - index_bits, index_bits);
	for (; family->list == LIST_NEXT && at + family->nflen <= 128 && chance_percent(65);
	     at += family->nflen)
		put_short_sid(plan, da.bytes, at, family->nflen);
	return da;
}

static struct packet for_sid(struct plan plan)
{
	const struct oracle_sid *sid = any_sid(&plan);
	struct packet chain;
	struct bit_prefix da;

	plan.family = sid - (sid - plan.node->sids) % FAMILY_SIDS;
	plan.lingers = !plan.depth && plan.data_bytes < 100 && chance_percent(4);
	if (plan.lingers)
		sid = plan.family;
	chain = maybe_options(IPPROTO_DSTOPTS, payload_for(&plan, sid));
	if (chain.protocol == IPPROTO_DSTOPTS && chance_percent(25)) {
		chain.bytes[2] = 0x5e;
		chain.bytes[7] = ORACLE_VPN_ID + chance_below(2);
	}
	if (chance_percent(10))
		chain = with_routing_header(&plan, chain);
	if (chance_percent(85))
		chain = with_routing_header(&plan, chain);
	if (sid->action >= DO_DX4 && chain.protocol == IPPROTO_ROUTING && chance_percent(70))
		chain.bytes[3] = 0;
	chain = maybe_options(IPPROTO_HOPOPTS, maybe_options(IPPROTO_DSTOPTS, chain));
	da = chance_percent(3) ? any_address6(&plan) : address_of(&plan, sid);
	return random_ip6(&plan, da.bytes, chain);
}

static struct packet for_headend(const struct plan *plan)
{
	const struct oracle_policy *policy = any_policy(plan);

	if (chance_percent(50))
		return random_ip4(plan, policy->steers4.bytes);
	return random_ip6(plan, policy->steers6.bytes,
			  maybe_options(IPPROTO_HOPOPTS, transport(plan, false)));
}

static void mutate(struct packet *ip)
{
	static const uint8_t telling[] = { 0, 1, 2, 4, 5, 6, 17, 41, 43, 44, 58, 60, 128, 255 };
	size_t at = chance_below(ip->length < MUTATED_BYTES ? ip->length : MUTATED_BYTES);

	/* Most decisions rest on the first bytes of the first two headers. */
	if (chance_percent(50))
		at = chance_below(8) +
		     (ip->length >= V6_SIZE + 8 && chance_percent(70) ? V6_SIZE : 0);
	if (chance_percent(40))
		ip->bytes[at] ^= 1 << chance_below(8);
	else if (chance_percent(40))
		ip->bytes[at] += chance_percent(50) ? 1 : -1;
	else
		ip->bytes[at] = chance_percent(60) ? CHANCE_OF(telling) : chance_below(256);
}

/* Cuts the frame, the stated length, or both. Some kernels run no test without a whole header. */
static void truncate_somewhere(struct packet *ip)
{
	size_t length = chance_between(is_v4(ip) ? V4_SIZE : V6_SIZE, ip->length);
	unsigned how = chance_below(3);

	if (how != 0 && is_v4(ip))
		oracle_patch(ip->bytes + 2, length, ip->bytes + V4_SUM);
	else if (how != 0)
		bits_put(ip->bytes, 32, 16, length - V6_SIZE);
	if (how != 1)
		ip->length = length;
}

struct packet chance_packet(const struct oracle_node *node)
{
	/*
	 * Large packets stay whole, which keeps their DF. They never nest, and so fit the buffer.
	 */
	bool large = chance_percent(8);
	struct plan plan = { node, .depth = large };
	struct packet ip;

	plan.data_bytes = large ? chance_between(1300, 1500) : chance_below(48);
	ip = chance_percent(15) ? for_headend(&plan) : for_sid(plan);
	if (!large && chance_percent(12))
		truncate_somewhere(&ip);
	for (bool more = !large && chance_percent(30); more; more = chance_percent(35))
		mutate(&ip);
	if (chance_percent(10)) {
		size_t padding = chance_between(1, 24);

		chance_bits(ip.bytes + ip.length, 0, 8 * padding);
		ip.length += padding;
	}
	return ip;
}
