/*
 * A packet as the kernel's routing sees it, and two digests of that. The cache key holds the fields
 * that can decide which route it takes. The bucket is a hash of those that decide among the members
 * of a multipath route.
 */
#pragma once

#include "lib/parse.h"

#define DSCP_BITS (0xfcU << 20) /* of class_and_label */

INLINE __u8 flow_family(const struct flow *flow)
{
	return flow->kind == FLOW_IP4 ? FAMILY_IP4 : FAMILY_IP6;
}

INLINE struct flow flow_by_adjacency(arena_ref adjacency, __u32 ifindex)
{
	return (struct flow){ .kind = FLOW_ADJACENCY, .table = adjacency, .ifindex = ifindex };
}

/* The packet at @ip6, on its way to the segment @da. */
INLINE struct flow flow_of_segment(const __u8 *ip6, struct addr da, __u32 ifindex, __u32 table)
{
	return (struct flow){
		.da = da,
		.sa = addr_load(ip6 + IP6_SOURCE),
		.class_and_label = load32(ip6),
		.ifindex = ifindex,
		.table = table,
		.protocol = ip6[IP6_NEXT],
		.kind = FLOW_IP6,
	};
}

INLINE struct flow flow_of_packet(const struct ip_packet *ip, __u8 family, __u32 ifindex,
				  __u32 table)
{
	__u8 kind6 = table ? FLOW_TENANT6 : FLOW_IP6;

	return (struct flow){
		.da = ip->da,
		.sa = ip->sa,
		.class_and_label = (__u32)ip->traffic_class << 20 | ip->label,
		.ports = ip->ports,
		.ifindex = ifindex,
		.table = table,
		.protocol = ip->protocol,
		.kind = family == FAMILY_IP4 ? FLOW_IP4 : kind6,
	};
}

/* A headend's outer header. It goes by the main table, whichever table the device belongs to. */
INLINE struct flow flow_of_path(const struct encap *encap, struct addr sa, __u32 first_word,
				__u32 ifindex)
{
	return (struct flow){
		.da = addr_load(encap->headers + IP6_DESTINATION),
		.sa = sa,
		.class_and_label = first_word,
		.ifindex = ifindex,
		.table = encap->table,
		.protocol = PROTO_ROUTING,
		.kind = FLOW_IP6,
		.from_node = true,
	};
}

INLINE const struct flow_mask *mask_of(const struct cpu_state *cpu, const struct flow *flow)
{
	const struct flow_mask *masks = cpu->view.masks[flow_family(flow)];

	return flow->table ? &masks[LOOKUP_IN_TABLE] : &masks[LOOKUP_BY_RULES];
}

/* Class, label and protocol are kept exactly. Source and ports are hashed, with the node's seed. */
INLINE __u64 masked_fields(const struct cpu_state *cpu, const struct flow *flow)
{
	const struct flow_mask *mask = mask_of(cpu, flow);
	__u64 fields = (__u64)(flow->protocol & mask->protocol) << 32 |
		       (flow->class_and_label & mask->class_and_label);
	__u64 hash;

	if (!mask->wide)
		return fields;
	hash = hash_mix(cpu->view.seed, flow->sa.hi & mask->sa.hi);
	hash = hash_mix(hash, flow->sa.lo & mask->sa.lo);
	return fields ^ hash_mix(hash, flow->ports & mask->ports);
}

INLINE struct hop_key hop_key_with(const struct flow *flow, __u64 fields)
{
	return (struct hop_key){
		.da = addr_at(&flow->da),
		.scope = (__u64)flow->table << 32 | flow->ifindex,
		.flow = fields << 3 | flow->from_node << 2 | flow->kind,
	};
}

/* The key while the family is not keyed_by_flow, and always that of an adjacency. */
INLINE struct hop_key hop_key_unmasked(const struct flow *flow)
{
	return hop_key_with(flow, flow->kind == FLOW_IP4 ? flow->class_and_label & DSCP_BITS : 0);
}

INLINE struct hop_key hop_key_of(const struct cpu_state *cpu, const struct flow *flow)
{
	if (flow->kind == FLOW_ADJACENCY || likely(!cpu->view.keyed_by_flow[flow_family(flow)]))
		return hop_key_unmasked(flow);
	return hop_key_with(flow, masked_fields(cpu, flow));
}

/* By the fields that the kernel's own hash policy names. */
INLINE __u32 bucket_of(const struct cpu_state *cpu, const struct flow *flow)
{
	const struct routes_seen *seen = &cpu->view.routes[flow_family(flow)];
	__u64 rest = (__u64)(flow->ports & seen->hashed_ports) << 32 |
		     (flow->class_and_label & seen->hashed_label);
	__u64 hash = hash_mix(cpu->view.seed, flow->sa.hi + flow->sa.lo * HASH_B);

	hash = hash_mix(hash, rest) * HASH_B;
	return (hash >> 32) * BUCKETS >> 32;
}

/*
 * Whether the key holds all that the multipath hash reads, so that its packets have one next hop.
 */
INLINE bool key_is_one_flow(const struct cpu_state *cpu, const struct flow *flow)
{
	const struct flow_mask *mask = mask_of(cpu, flow);

	if (flow->kind != FLOW_IP4)
		return mask->sa.lo == ~0ULL && mask->ports == ~0U && flow->ports;
	return addr_to_ipv4(addr_at(&mask->sa)) == ~0U &&
	       !(cpu->view.routes[FAMILY_IP4].hashed_ports & ~mask->ports);
}
