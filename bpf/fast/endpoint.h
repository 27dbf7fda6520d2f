/*
 * The fast path of a packet for a local SID. It takes the same step as endpoint.h, with the SID's
 * shape as a constant. A second SID of this node may follow, as a uA or uDT follows a uN.
 *
 * The commonest shapes each have a straight run of code in the entry program. Whatever needs more
 * registers is in a subprogram, since clang would otherwise spill them for every packet.
 */
#pragma once

#include "fast/decap.h"

#define FAST_FRAME_BYTES (ETHER_BYTES + IP6_BYTES + SRH_LIST)
#define MAX_TCP_OPTIONS 40

INLINE __u32 packet_length(const __u8 *frame)
{
	return IP6_BYTES + load16(frame + ETHER_BYTES + IP6_LENGTH);
}

INLINE bool has_routing_header(const __u8 *frame)
{
	return frame[ETHER_BYTES + IP6_NEXT] == PROTO_ROUTING;
}

INLINE struct step step_start(hook_context *ctx, const __u8 *frame, struct addr da, bool has_rh)
{
	const __u8 *rh = frame + ETHER_BYTES + IP6_BYTES;

	return (struct step){
		.rh = has_rh ? checked(rh) : NULL,
		.end = frame_end(ctx),
		.da = da,
		.hop_limit = frame[ETHER_BYTES + IP6_HOP_LIMIT],
		.sl = has_rh ? rh[RH_SEGMENTS_LEFT] : 0,
	};
}

INLINE bool step_as(struct step *step, const struct sid_value *sid, __u8 packing, __u8 lblen,
		    __u8 nflen)
{
	const struct behavior b = {
		.packing = packing,
		.flavors = sid->behavior.flavors & FLAVOR_PSP,
		.lblen = lblen,
		.nflen = nflen,
	};

	return likely(!step_again(step, &b)) && likely(step->outcome != STEP_FINISHED);
}

/* Whether the SID advances the packet; @step then holds the result. */
INLINE bool fast_step(struct step *step, const struct sid_value *sid, __u8 shape)
{
	const struct behavior *b = &sid->behavior;

	if (shape == SHAPE_NEXT16)
		return step_as(step, sid, PACKING_NEXT, 32, 16);
	if (shape == SHAPE_REPLACE32)
		return step_as(step, sid, PACKING_REPLACE, b->lblen, 32);
	if (shape == SHAPE_PLAIN)
		return step_as(step, sid, PACKING_NONE, 0, 0);
	if (shape == SHAPE_NEXT)
		return step_as(step, sid, PACKING_NEXT, b->lblen, b->nflen);
	return shape == SHAPE_REPLACE16 && step_as(step, sid, PACKING_REPLACE, b->lblen, 16);
}

/* @steps is the number of SIDs that have each taken a hop from the limit. */
INLINE void write_step(__u8 *frame, struct addr da, __u8 sl, bool has_rh, __u8 steps)
{
	__u8 *ip6 = frame + ETHER_BYTES;

	if (has_rh)
		ip6[IP6_BYTES + RH_SEGMENTS_LEFT] = sl;
	addr_store(ip6 + IP6_DESTINATION, da);
	ip6[IP6_HOP_LIMIT] -= steps;
}

/*
 * Whether the packet, or each of its GSO segments, fits @hop. The linear part of a GSO packet holds
 * its headers, at least up to the TCP options, and so bounds their size.
 */
INLINE bool hop_takes(hook_context *ctx, const struct next_hop *hop, __u32 length)
{
	__u32 size, headers;

	if (likely(hook_can_send(hop, length)))
		return true; /* header_is_ordinary() has seen that XDP holds it in one buffer */
	size = hook_segment_size(ctx);
	headers = frame_end(ctx) - frame_start(ctx) - ETHER_BYTES + MAX_TCP_OPTIONS;
	return size && hook_can_send(hop, headers + size);
}

/* PSP, for a packet whose step has been written. */
INLINE int fast_pop(hook_context *ctx, struct cpu_state *cpu, const struct next_hop *hop,
		    __u32 counter, __u32 length)
{
	__u8 *frame;

	cpu->pkt.routing = (struct chain){ .at = IP6_BYTES, .link = IP6_NEXT };
	cpu->pkt.length = length;
	frame = HOOKED(pop_routing)(ctx, cpu) ? NULL : frame_at(ctx, 0, ETHER_BYTES);
	if (!frame)
		return fast_failure(cpu, REASON_RESIZE_FAILED);
	count(cpu, counter, length);
	return fast_send(ctx, cpu, hop, frame);
}

/* The entry for where @sid sends the packet. @by_flow is false where no key depends on the flow. */
INLINE const struct hop_entry *entry_of_sid(struct cpu_state *cpu, const struct sid_value *sid,
					    const struct flow *flow, bool by_flow)
{
	const struct flow fixed = flow_by_adjacency(sid->ref, flow->ifindex);
	struct hop_key key;

	if (sid->ref) {
		key = hop_key_unmasked(&fixed);
		return hop_current(cpu, &key);
	}
	key = by_flow ? hop_key_of(cpu, flow) : hop_key_unmasked(flow);
	return hop_current(cpu, &key);
}

/* Sends the packet to @hop, as @step has decided. @first_counter is as for fast_decap(). */
INLINE int fast_advance(hook_context *ctx, struct cpu_state *cpu, const struct next_hop *hop,
			__u8 *frame, const struct step *step, __u32 counter, __u32 first_counter)
{
	const __u32 length = packet_length(frame);

	if (unlikely(!hop) || unlikely(!hop_takes(ctx, hop, length)))
		return VERDICT_AGAIN;
	if (!HOOK_RESIZES && step->outcome == STEP_ADVANCED_POP)
		return VERDICT_AGAIN;
	write_step(frame, step->da, step->sl, has_routing_header(frame), first_counter ? 2 : 1);
	if (first_counter)
		count(cpu, first_counter, length);
	if (unlikely(step->outcome == STEP_ADVANCED_POP))
		return fast_pop(ctx, cpu, hop, counter, length);
	count(cpu, counter, length);
	return fast_send(ctx, cpu, hop, frame);
}

/*
 * Executes a second local SID, that of the HOP_SID @entry. The first SID, whose counter is
 * @first_counter, has left Segments Left at @sl.
 * pkt: writes length and routing.
 */
SUBPROG(fast_second)
(hook_context *ctx, struct cpu_state *cpu, const struct hop_entry *entry, __u32 first_counter,
 __u8 sl)
{
	__u8 *frame = frame_at(ctx, 0, FAST_FRAME_BYTES);
	const struct sid_value *sid;
	const struct next_hop *hop;
	struct step step;
	struct flow flow;

	if (unlikely(!cpu) || unlikely(!entry) || unlikely(!frame) || unlikely(!first_counter))
		return VERDICT_AGAIN;
	sid = &entry->hop.sid;
	step = step_start(ctx, frame, addr_at(&entry->key.da), has_routing_header(frame));
	step.sl = sl;
	step.hop_limit--;
	if (unlikely(!fast_step(&step, sid, entry->hop.shape)))
		return VERDICT_AGAIN;
	flow = flow_of_segment(frame + ETHER_BYTES, step.da, hook_ifindex(ctx), sid->table);
	hop = hop_of_entry(cpu, entry_of_sid(cpu, sid, &flow, true), &flow);
	return fast_advance(ctx, cpu, hop, frame, &step, sid->counter, first_counter);
}

/* Generic XDP sees GSO packets and cannot resize them. */
INLINE int decap_if_last(hook_context *ctx, struct cpu_state *cpu, const struct match *match,
			 const struct sid_value *sid, __u64 sl, __u32 first_counter)
{
	if (unlikely(sl) || (ON_XDP && unlikely(match->device_flags & DEVICE_GENERIC)))
		return VERDICT_AGAIN;
	return HOOKED(fast_decap)(ctx, cpu, sid, first_counter);
}

INLINE int fast_local(hook_context *ctx, struct cpu_state *cpu, const struct match *match,
		      const struct hop_entry *entry, __u64 sl)
{
	if (entry->hop.shape == SHAPE_DECAP)
		return decap_if_last(ctx, cpu, match, &entry->hop.sid, sl, match->sid.counter);
	return HOOKED(fast_second)(ctx, cpu, entry, match->sid.counter, sl);
}

/*
 * Sends the packet by the HOP_BUCKETS @entry, whose key has its next segment.
 * pkt: writes length and routing.
 */
SUBPROG(fast_multipath)
(hook_context *ctx, struct cpu_state *cpu, const struct hop_entry *entry, __u32 counter, __u8 sl)
{
	__u8 *frame = frame_at(ctx, 0, FAST_FRAME_BYTES);
	const struct next_hop *hop;
	struct step step;
	struct flow flow;

	if (unlikely(!cpu) || unlikely(!entry) || unlikely(!frame))
		return VERDICT_AGAIN;
	flow = flow_of_segment(frame + ETHER_BYTES, addr_at(&entry->key.da), 0, 0);
	hop = member_current(cpu, entry, bucket_of(cpu, &flow));
	step = (struct step){ .da = addr_at(&entry->key.da), .sl = sl, .outcome = STEP_ADVANCED };
	return fast_advance(ctx, cpu, hop, frame, &step, counter, 0);
}

/*
 * Any shape that advances, with any routing rules and with PSP.
 * pkt: writes length and routing.
 */
SUBPROG(fast_any_step)
(hook_context *ctx, struct cpu_state *cpu, const struct match *match, __u8 shape)
{
	__u8 *frame = frame_at(ctx, 0, FAST_FRAME_BYTES);
	const struct hop_entry *entry;
	struct step step;
	struct flow flow;

	if (unlikely(!cpu) || unlikely(!match) || unlikely(!frame))
		return VERDICT_AGAIN;
	step = step_start(ctx, frame, addr_at(&match->da), has_routing_header(frame));
	if (unlikely(!fast_step(&step, &match->sid, shape)))
		return VERDICT_AGAIN;
	flow = flow_of_segment(frame + ETHER_BYTES, step.da, hook_ifindex(ctx), match->sid.table);
	entry = entry_of_sid(cpu, &match->sid, &flow, true);
	if (entry && unlikely(entry->hop.kind == HOP_SID) && step.outcome == STEP_ADVANCED)
		return fast_local(ctx, cpu, match, entry, step.sl);
	return fast_advance(ctx, cpu, hop_of_entry(cpu, entry, &flow), frame, &step,
			    match->sid.counter, 0);
}

/*
 * Inlined once for each common shape: @shape and @has_rh are constants. Only for a node whose
 * next-hop keys do not depend on the flow.
 */
INLINE int fast_transit(hook_context *ctx, struct cpu_state *cpu, const struct match *match,
			__u8 *frame, __u8 shape, bool has_rh)
{
	struct step step =
		step_start(ctx, frame, addr_load(frame + ETHER_BYTES + IP6_DESTINATION), has_rh);
	const struct hop_entry *entry;
	struct flow flow;
	__u32 length;

	if (unlikely(!fast_step(&step, &match->sid, shape)))
		return VERDICT_AGAIN;
	if (unlikely(step.outcome != STEP_ADVANCED))
		return HOOKED(fast_any_step)(ctx, cpu, match, shape);
	flow = flow_of_segment(frame + ETHER_BYTES, step.da, match->scope, match->sid.table);
	entry = entry_of_sid(cpu, &match->sid, &flow, false);
	if (unlikely(!entry))
		return VERDICT_AGAIN;
	length = packet_length(frame);
	if (unlikely(!hop_takes(ctx, &entry->hop, length))) {
		if (entry->hop.kind == HOP_BUCKETS)
			return HOOKED(fast_multipath)(ctx, cpu, entry, match->sid.counter, step.sl);
		if (entry->hop.kind == HOP_SID)
			return fast_local(ctx, cpu, match, entry, step.sl);
		return VERDICT_AGAIN;
	}
	write_step(frame, step.da, step.sl, has_rh, 1);
	copy_macs(frame, entry->hop.macs);
	count(cpu, match->sid.counter, length);
	return hook_send(ctx, cpu, &entry->hop);
}

/* Whether the IPv6 header is for us and sound, and the packet is whole. */
INLINE bool header_is_ordinary(hook_context *ctx, const struct match *match, const __u8 *frame)
{
	const __u8 *ip6 = frame + ETHER_BYTES;
	const __u64 length = packet_length(frame);
	const __u64 held = ON_XDP ? (__u64)(frame_end(ctx) - frame) : hook_length(ctx);

	return likely(!hook_check_recipient(ctx, frame, match->mac)) && likely(ip6[0] >> 4 == 6) &&
	       likely(ETHER_BYTES + length <= held) &&
	       likely(source_is_ordinary(FAMILY_IP6, addr_load(ip6 + IP6_SOURCE)));
}

/* @frame has FAST_FRAME_BYTES that can be read. */
INLINE int fast_endpoint(hook_context *ctx, struct cpu_state *cpu, const struct match *match,
			 __u8 *frame, __u8 shape, bool may_inline)
{
	const __u8 *rh = frame + ETHER_BYTES + IP6_BYTES;

	if (unlikely(!header_is_ordinary(ctx, match, frame)))
		return VERDICT_AGAIN;
	if (likely(has_routing_header(frame))) {
		if (unlikely(IP6_BYTES + EXTENSION_BYTES(rh[RH_LENGTH] + 0U) >
			     packet_length(frame)) ||
		    unlikely(rh[SRH_FLAGS] & cpu->view.psid_flag))
			return VERDICT_AGAIN;
		if (may_inline && likely(!cpu->view.keyed_by_flow[FAMILY_IP6])) {
			if (likely(shape == SHAPE_REPLACE32))
				return fast_transit(ctx, cpu, match, frame, SHAPE_REPLACE32, true);
			if (shape == SHAPE_NEXT16)
				return fast_transit(ctx, cpu, match, frame, SHAPE_NEXT16, true);
			if (shape == SHAPE_PLAIN)
				return fast_transit(ctx, cpu, match, frame, SHAPE_PLAIN, true);
		}
		if (shape == SHAPE_DECAP)
			return decap_if_last(ctx, cpu, match, &match->sid, rh[RH_SEGMENTS_LEFT], 0);
	} else {
		/* A GSO packet of more than 64 KiB has a zero length field. */
		if (unlikely(protocol_is_options(frame[ETHER_BYTES + IP6_NEXT])) ||
		    unlikely(packet_length(frame) == IP6_BYTES))
			return VERDICT_AGAIN;
		if (may_inline && shape == SHAPE_NEXT16 &&
		    likely(!cpu->view.keyed_by_flow[FAMILY_IP6]))
			return fast_transit(ctx, cpu, match, frame, SHAPE_NEXT16, false);
		if (shape == SHAPE_DECAP)
			return decap_if_last(ctx, cpu, match, &match->sid, 0, 0);
	}
	return HOOKED(fast_any_step)(ctx, cpu, match, shape);
}

/* With `set domain`. It is apart from the entry program, so that other nodes pay nothing for it. */
SUBPROG(fast_in_domain)(hook_context *ctx, struct cpu_state *cpu, const struct match *match)
{
	__u8 *frame = frame_at(ctx, 0, FAST_FRAME_BYTES);
	__u8 shape;

	if (unlikely(!cpu) || unlikely(!match) || unlikely(!frame))
		return VERDICT_AGAIN;
	shape = sid_shape(cpu, &match->sid.behavior);
	if (shape == SHAPE_SLOW || !source_is_trusted(cpu, frame + ETHER_BYTES))
		return VERDICT_AGAIN;
	return fast_endpoint(ctx, cpu, match, frame, shape, false);
}
