/* Choosing among the routes with selectors, packet by packet. docs/steering.md has the rules. */
#pragma once

#include "lib/parse.h"

#define IP6_FRAGMENT_BYTES 8
#define IP6_FRAGMENT_FIELD 2
#define IP6_FRAGMENT_OFFSET_AND_MORE 0xfff9
#define PREFIX_LENGTHS 129

/*
 * Puts in pkt.rules the list of the longest prefix of at most @most bits that covers the match's
 * destination, unless a route without selectors is longer. Returns whether there is one.
 * pkt: writes rules.
 */
SUBPROG(find_rules)(struct cpu_state *cpu, const struct match *match, __u32 family, __u32 most)
{
	const struct route_value *found;

	if (!cpu || !match)
		return false;
	found = lpm_find_up_to(cpu, &gsrv6_routes, selector_space(family), match->table,
			       addr_at(&match->da), most);
	if (!found || found->length < match->route.shortest)
		return false;
	cpu->pkt.rules = *found;
	return true;
}

/* A GSO packet of more than 64 KiB has a zero length field. */
INLINE __u32 packet_end(hook_context *ctx, __u32 counted_from, __u32 length)
{
	return length || !hook_segment_size(ctx) ? counted_from + length : hook_length(ctx);
}

INLINE bool input_from_ip4(hook_context *ctx, struct selector_input *input, __u32 at)
{
	__u8 ip4[IP4_BYTES] __attribute__((aligned(8)));

	if (hook_load(ctx, at, ip4, sizeof(ip4)))
		return false;
	*input = (struct selector_input){
		.source = addr_from_ipv4(load32(ip4 + IP4_SOURCE)),
		.at = at + ip4_header_bytes(ip4),
		.end = packet_end(ctx, at, load16(ip4 + IP4_LENGTH)),
		.known = SELECTOR_FROM | SELECTOR_DSCP | SELECTOR_PROTOCOL,
		.protocol = ip4[IP4_PROTOCOL],
		.dscp = ip4[IP4_TOS] >> 2,
		.is_fragment = ip4_is_fragment(ip4),
	};
	return true;
}

INLINE bool input_load(hook_context *ctx, const struct selector_input *input, void *to, __u32 bytes)
{
	return input->at + bytes <= input->end && !hook_load(ctx, input->at, to, bytes);
}

/* Only the first fragment has what follows the Fragment header, so no fragment is read past it. */
INLINE void input_skip_extensions(hook_context *ctx, struct selector_input *input)
{
	__u8 header[IP6_FRAGMENT_BYTES] __attribute__((aligned(8)));

	for (int i = 0; i < MAX_EXTENSION_HEADERS; i++) {
		/* As in walk_chain(). */
		__asm__ volatile("" ::: "memory");
		if (!protocol_is_extension(input->protocol) || input->is_fragment ||
		    !input_load(ctx, input, header, sizeof(header)))
			return;
		if (input->protocol == PROTO_FRAGMENT) {
			input->is_fragment = !!(load16(header + IP6_FRAGMENT_FIELD) &
						IP6_FRAGMENT_OFFSET_AND_MORE);
			input->at += IP6_FRAGMENT_BYTES;
		} else {
			input->at += EXTENSION_BYTES(header[RH_LENGTH]);
		}
		input->protocol = header[RH_NEXT];
	}
}

/* Where the walk stops early, `protocol` is an extension header's, which no route can name. */
INLINE bool input_from_ip6(hook_context *ctx, struct selector_input *input, __u32 at)
{
	__u8 ip6[IP6_DESTINATION] __attribute__((aligned(8)));

	if (hook_load(ctx, at, ip6, sizeof(ip6)))
		return false;
	*input = (struct selector_input){
		.source = addr_load(ip6 + IP6_SOURCE),
		.at = at + IP6_BYTES,
		.end = packet_end(ctx, at + IP6_BYTES, load16(ip6 + IP6_LENGTH)),
		.known = SELECTOR_FROM | SELECTOR_DSCP | SELECTOR_PROTOCOL,
		.protocol = ip6[IP6_NEXT],
		.dscp = ip6_traffic_class(ip6) >> 2,
	};
	input_skip_extensions(ctx, input);
	return true;
}

/*
 * Fills cpu->input from the IP header at frame offset @at. Returns whether there is one.
 * pkt: reads keeps_ports and ports.
 */
SUBPROG(read_input)(hook_context *ctx, struct cpu_state *cpu, __u32 family, __u32 at)
{
	struct selector_input *input;
	__u32 ports;

	if (!cpu)
		return false;
	input = &cpu->input;
	if (family == FAMILY_IP4 && !input_from_ip4(ctx, input, at))
		return false;
	if (family != FAMILY_IP4 && !input_from_ip6(ctx, input, at))
		return false;
	if (!protocol_has_ports(input->protocol))
		return true;
	if (input->is_fragment && cpu->pkt.keeps_ports) {
		input->ports = cpu->pkt.ports;
		input->known |= SELECTOR_PORTS;
	} else if (!input->is_fragment && input_load(ctx, input, &ports, sizeof(ports))) {
		input->ports = load32(&ports);
		input->known |= SELECTOR_PORTS;
	}
	return true;
}

INLINE bool port_within(__u16 port, const struct port_range *range)
{
	return port >= range->first && port <= range->last;
}

INLINE bool rule_matches(const struct selector_rule *rule, const struct selector_input *input)
{
	const struct selectors *wanted = &rule->selectors;
	__u8 stated = wanted->stated;

	return !(stated & ~input->known) &&
	       (input->source.hi & rule->from_mask.hi) == wanted->from.hi &&
	       (input->source.lo & rule->from_mask.lo) == wanted->from.lo &&
	       (!(stated & SELECTOR_PROTOCOL) || input->protocol == wanted->protocol) &&
	       (!(stated & SELECTOR_DPORT) || port_within(input->ports, &wanted->dport)) &&
	       (!(stated & SELECTOR_SPORT) || port_within(input->ports >> 16, &wanted->sport)) &&
	       (!(stated & SELECTOR_DSCP) || input->dscp == wanted->dscp);
}

SUBPROG(rule_applies)(struct cpu_state *cpu, const struct selector_rule *rule)
{
	return cpu && rule && rule_matches(rule, &cpu->input);
}

/*
 * Whether one of pkt.rules matches cpu->input. pkt.encap is then that of the first.
 * pkt: reads rules; writes encap.
 */
SUBPROG(search_rules)(struct cpu_state *cpu)
{
	const struct selector_list *list = cpu ? arena_get(cpu->pkt.rules.ref) : NULL;

	if (!list)
		return false;
	for (__u32 i = 0; i < MAX_PREFIX_RULES && i < list->count; i++) {
		if (HOOKED(rule_applies)(cpu, &list->rules[i])) {
			cpu->pkt.encap = tunnel_encap(list->rules[i].tunnel);
			return true;
		}
	}
	return false;
}

/*
 * What a MATCH_CHOICE means for the packet whose IP header is at frame offset @at: an enum
 * match_kind, and with MATCH_ROUTE pkt.encap.
 * pkt: writes encap; updates rules.
 */
SUBPROG(choose_route)
(hook_context *ctx, struct cpu_state *cpu, const struct match *match, __u32 family, __u32 at)
{
	if (!cpu || !match)
		return MATCH_NONE;
	cpu->pkt.encap = match->route.encap;
	cpu->pkt.rules.ref = match->route.rules;
	cpu->pkt.rules.length = match->route.length;
	if (!HOOKED(read_input)(ctx, cpu, family, at))
		return match->route.otherwise;
	for (int i = 0; i < PREFIX_LENGTHS; i++) {
		__u32 length = cpu->pkt.rules.length;

		if (HOOKED(search_rules)(cpu))
			return MATCH_ROUTE;
		if (length <= match->route.shortest ||
		    !HOOKED(find_rules)(cpu, match, family, length - 1))
			break;
	}
	return match->route.otherwise;
}
