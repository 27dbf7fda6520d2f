/*
 * The fast path: ordinary packets whose match and next hop are both cached. It does what the slow
 * path in packet.h would, with few calls and no state in memory. On anything else it has written
 * nothing, and returns VERDICT_AGAIN.
 */
#pragma once

#include "fast/endpoint.h"
#include "fast/headend.h"

/* Whether a packet for an address of this node would bring a finished SRH. */
INLINE bool may_end_srh(const __u8 *ip6, const __u8 *end)
{
	if (ip6[IP6_NEXT] == PROTO_ROUTING)
		return ip6 + IP6_BYTES + SRH_LIST > end || !ip6[IP6_BYTES + RH_SEGMENTS_LEFT];
	return protocol_is_options(ip6[IP6_NEXT]);
}

/* Whether a packet for the kernel may bring a finished SRH or a Packet Too Big. */
INLINE bool worth_inspecting(const struct cpu_state *cpu, const struct match *match,
			     const __u8 *ip6, const __u8 *end)
{
	if (ON_XDP || (match->device_flags & DEVICE_EDGE))
		return false;
	if (ip6[IP6_NEXT] == PROTO_ICMP6)
		return (cpu->view.features & FEATURE_ROUTES) &&
		       (ip6 + IP6_BYTES + 1 > end || ip6[IP6_BYTES] == ICMP6_TOO_BIG);
	return (match->is_own || addr_is_link_local(addr_at(&match->da))) && may_end_srh(ip6, end);
}

/*
 * A node with no routes lets most foreign traffic pass without a lookup, so that it does not matter
 * how many destinations there are. That leaves out the devices that filter or have a tenant.
 */
INLINE bool device_only_has_sids(hook_context *ctx, const struct cpu_state *cpu)
{
	const __u32 ifindex = hook_ifindex(ctx);
	const struct device_slot *device = checked(&cpu->devices[ifindex % DEVICE_SLOTS]);

	return device_is_cached(cpu, device, ifindex) && !device->table &&
	       !(device->flags & DEVICE_EDGE);
}

INLINE bool may_be_ours(const struct cpu_state *cpu, struct addr da)
{
	return likely((da.hi & cpu->view.ours_mask.hi) == cpu->view.ours.hi) &&
	       likely((da.lo & cpu->view.ours_mask.lo) == cpu->view.ours.lo);
}

INLINE int fast_ip4(hook_context *ctx, struct cpu_state *cpu)
{
	const __u8 *frame = frame_at(ctx, 0, ETHER_BYTES + IP4_BYTES);
	const struct match *match;

	if (unlikely(!frame || load16(frame + ETHER_TYPE) != ETHERTYPE_IP4))
		return VERDICT_AGAIN;
	if (!(cpu->view.features & FEATURE_ROUTES) && device_only_has_sids(ctx, cpu))
		return VERDICT_NOT_OURS;
	match = match_cached(cpu, match_scope(hook_ifindex(ctx), false, STAGE_ARRIVED, FAMILY_IP4),
			     addr_from_ipv4(load32(frame + ETHER_BYTES + IP4_DESTINATION)));
	if (unlikely(!match))
		return VERDICT_AGAIN;
	if (match->shape == SHAPE_STEER)
		return HOOKED(fast_steer4)(ctx, cpu, match);
	return match->shape == SHAPE_PASS ? VERDICT_NOT_OURS : VERDICT_AGAIN;
}

/* Besides VERDICT_AGAIN: VERDICT_SENT, VERDICT_NOT_OURS, or VERDICT_CONSUMED for a counted drop. */
INLINE int fast_path(hook_context *ctx)
{
	struct cpu_state *cpu = cpu_get();
	const struct match *match;
	__u8 *frame, *ip6;
	struct addr da;

	if (unlikely(!cpu) || unlikely(!view_is_current(cpu)) || unlikely(!hook_is_plain(ctx)))
		return VERDICT_AGAIN;
	frame = frame_at(ctx, 0, FAST_FRAME_BYTES);
	if (unlikely(!frame) || unlikely(load16(frame + ETHER_TYPE) != ETHERTYPE_IP6))
		return fast_ip4(ctx, cpu);
	ip6 = frame + ETHER_BYTES;
	da = addr_load(ip6 + IP6_DESTINATION);
	if (unlikely(!may_be_ours(cpu, da)) && device_only_has_sids(ctx, cpu) &&
	    (ON_XDP || !may_end_srh(ip6, frame_end(ctx))))
		return VERDICT_NOT_OURS;
	match = match_cached(cpu, match_scope(hook_ifindex(ctx), false, STAGE_ARRIVED, FAMILY_IP6),
			     da);
	if (unlikely(!match))
		return VERDICT_AGAIN;
	if (likely(match->shape >= SHAPE_DECAP))
		return fast_endpoint(ctx, cpu, match, frame, match->shape, true);
	if (match->shape == SHAPE_STEER)
		return HOOKED(fast_steer6)(ctx, cpu, match);
	if (match->shape == SHAPE_PASS && !worth_inspecting(cpu, match, ip6, frame_end(ctx)))
		return VERDICT_NOT_OURS;
	return match->shape == SHAPE_DOMAIN ? HOOKED(fast_in_domain)(ctx, cpu, match)
					    : VERDICT_AGAIN;
}
