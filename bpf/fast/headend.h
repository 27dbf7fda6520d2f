/* The fast path of a packet that a route steers, for H.Encaps and H.Encaps.Red. */
#pragma once

#include "fast/send.h"
#include "srv6/paths.h"

#define COPY_BYTES 32

INLINE bool copy_piece(hook_context *ctx, const struct encap *encap, __u64 at)
{
	wire64 *to = (wire64 *)frame_at(ctx, ETHER_BYTES + at, COPY_BYTES);
	const wire64 *from = (const wire64 *)(encap->headers + at);

	if (unlikely(!to))
		return false;
#pragma unroll
	for (int i = 0; i < COPY_BYTES / 8; i++)
		to[i] = from[i];
	return true;
}

/* write_headers(), with no helper for short headers. The last piece may overlap the one before. */
INLINE int copy_headers(hook_context *ctx, const struct encap *encap)
{
	__u64 last = encap->length - COPY_BYTES;
	bool copied;

	opaque(last);
	if (unlikely(last > 4 * COPY_BYTES))
		return write_headers(ctx, encap, 0, ETHER_BYTES);
	copied = copy_piece(ctx, encap, last) && copy_piece(ctx, encap, 0);
#pragma unroll
	for (__u64 at = COPY_BYTES; at < 4 * COPY_BYTES; at += COPY_BYTES)
		copied = copied && (at >= last || copy_piece(ctx, encap, at));
	return likely(copied) ? 0 : REASON_RESIZE_FAILED;
}

/* The path of the flow with this label, if it only pushes headers and has no Path Segment. */
INLINE const struct encap *fast_path_of(const struct cpu_state *cpu, arena_ref ref, __u32 label)
{
	const struct encap *encap = arena_get(ref);

	if (unlikely(encap && encap->mode == MODE_GROUP))
		encap = arena_get(HOOKED(choose_member)((const struct path_group *)encap, label));
	if (unlikely(!encap || encap->mode > MODE_ENCAP))
		return NULL;
	if (encap->headers[IP6_NEXT] == PROTO_ROUTING &&
	    unlikely(encap->headers[IP6_BYTES + SRH_FLAGS] & cpu->view.psid_flag) &&
	    encap->headers[IP6_BYTES + RH_TYPE] == RH_TYPE_SRH)
		return NULL;
	return checked(encap);
}

INLINE const struct next_hop *fast_hop_of_path(hook_context *ctx, struct cpu_state *cpu,
					       const struct encap *encap, __u32 first_word)
{
	struct flow flow;

	if (encap->adjacency) {
		flow = flow_by_adjacency(encap->adjacency, hook_ifindex(ctx));
		return hop_cached(cpu, &flow);
	}
	flow = flow_of_path(encap, addr_load(encap->headers + IP6_SOURCE), first_word,
			    hook_ifindex(ctx));
	return source_is_ordinary(FAMILY_IP6, flow.sa) ? hop_cached(cpu, &flow) : NULL;
}

INLINE int fast_steer(hook_context *ctx, struct cpu_state *cpu, const struct match *match,
		      __u8 family)
{
	__u8 *frame = frame_at(ctx, 0, ETHER_BYTES);
	const struct next_hop *hop;
	const struct encap *encap;
	__u32 first_word, length;
	struct ip_packet ip;
	int verdict;

	if (unlikely(!cpu || !match || !frame || hook_check_recipient(ctx, frame, match->mac) ||
		     (ON_XDP && (match->device_flags & DEVICE_GENERIC)) ||
		     parse_ip(ctx, family, 0, &ip) || ip.hop_limit <= 1 ||
		     !source_is_ordinary(family, ip.sa)))
		return VERDICT_AGAIN;
	first_word = outer_first_word(cpu, ip.traffic_class, flow_label(cpu, &ip, match->table));
	encap = fast_path_of(cpu, match->route.encap, first_word & IP6_LABEL_MASK);
	if (unlikely(!encap))
		return VERDICT_AGAIN;
	length = ip.length + encap->length;
	if (length > IP6_MINIMUM_MTU &&
	    unlikely(path_mtu(cpu, &ip, match->table) - 1 < ip.length - 1))
		return VERDICT_AGAIN;
	hop = fast_hop_of_path(ctx, cpu, encap, first_word);
	if (unlikely(!hop || !fast_admit(ctx, cpu, hop, 0, ip.length, encap->length)))
		return VERDICT_AGAIN;

	verdict = fast_trim(ctx, ETHER_BYTES + ip.length);
	verdict = verdict ?: hook_push(ctx, hop, encap->length, 0, true);
	verdict = verdict ?: copy_headers(ctx, encap);
	if (!verdict)
		verdict =
			complete_outer(ctx, encap, first_word, length, protocol_of_family(family));
	verdict = verdict ?: ip_lower_hop_limit(ctx, family, encap->length);
	hook_settle_growth(ctx);
	frame = frame_at(ctx, 0, ETHER_BYTES);
	if (unlikely(verdict || !frame))
		return fast_failure(cpu, verdict ?: REASON_RESIZE_FAILED);
	count(cpu, encap->counter, length);
	if (encap->local_counter)
		count(cpu, encap->local_counter, length);
	return fast_send(ctx, cpu, hop, frame);
}

SUBPROG(fast_steer4)(hook_context *ctx, struct cpu_state *cpu, const struct match *match)
{
	return fast_steer(ctx, cpu, match, FAMILY_IP4);
}

SUBPROG(fast_steer6)(hook_context *ctx, struct cpu_state *cpu, const struct match *match)
{
	return fast_steer(ctx, cpu, match, FAMILY_IP6);
}
