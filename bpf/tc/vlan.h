/*
 * Tagged frames. On a device with VLAN devices they belong to those. On any other, one that is ours
 * loses its tags and is handled like the rest. tc only.
 */
#pragma once

#include "lookup/match.h"

#define MAX_VLAN_TAGS 4
#define VLAN_ID_MASK 0xfff

INLINE bool skb_is_tagged(hook_context *ctx)
{
	return ctx->vlan_present || ethertype_is_vlan(net16(ctx->protocol));
}

/* pkt: reads context; writes slot. */
SUBPROG(untag)(hook_context *ctx, struct cpu_state *cpu)
{
	__u32 ids = ctx->vlan_present ? ctx->vlan_tci : 0;
	__u32 at = ETHER_TYPE;
	__u8 family = FAMILY_LAYER2;
	const struct match *match;
	__u64 da[2] = { 0 };
	__u16 tag[2] = { 0 };

	if (!cpu)
		return VERDICT_NOT_OURS;
	for (int i = 0; i <= MAX_VLAN_TAGS; i++, at += VLAN_BYTES) {
		if (hook_load(ctx, at, tag, sizeof(tag)) || !ethertype_is_vlan(load16(tag)))
			break;
		ids |= load16(tag + 1);
	}
	if (load16(tag) == ETHERTYPE_IP6 && !hook_load(ctx, at + 2 + IP6_DESTINATION, da, 16))
		family = FAMILY_IP6;
	else if (load16(tag) == ETHERTYPE_IP4 && !hook_load(ctx, at + 2 + IP4_DESTINATION, da, 4))
		family = FAMILY_IP4;
	match = match_get(ctx, cpu, family, addr_load(da));
	if (match->kind == MATCH_LAYER2)
		return VERDICT_AGAIN;
	if (match->kind == MATCH_EDGE_FILTER)
		return REASON_EDGE_FILTER;
	/* The kernel strips any number of priority tags, which would carry a packet past the
	 * filter. */
	if (ethertype_is_vlan(load16(tag)) && ((match->device_flags & DEVICE_EDGE) || match->table))
		return REASON_HEADER_CHAIN;
	/* The kernel takes a frame with only priority tags for the device's own, so a tenant's is
	 * ours. */
	if (ids & VLAN_ID_MASK || !match->table) {
		if (match->kind == MATCH_NONE || ctx->pkt_type != PACKET_HOST ||
		    (ids & VLAN_ID_MASK &&
		     (match->kind == MATCH_GATEWAY || match->device_flags & DEVICE_TRUNK)))
			return VERDICT_NOT_OURS;
	} else if (ctx->pkt_type == PACKET_OTHERHOST) {
		return VERDICT_NOT_OURS;
	}
	if (match->kind == MATCH_CHOICE &&
	    tc_choose_route(ctx, cpu, match, family, at + 2) == MATCH_NONE)
		return VERDICT_NOT_OURS;
	for (int i = 0; i <= MAX_VLAN_TAGS + 1 && skb_is_tagged(ctx); i++)
		if (bpf_skb_vlan_pop(ctx))
			return REASON_RESIZE_FAILED;
	return VERDICT_AGAIN;
}
