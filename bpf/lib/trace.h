/*
 * One event for each packet that this node acts on, while `gsrv6ctl trace` keeps renewing
 * control.trace_until. The fast path has no tracing code: meanwhile every SID and route is cached
 * as SHAPE_SLOW.
 */
#pragma once

#include "lib/frame.h"

#define TRACE_MAX_HEADERS 8 /* VLAN tags, IP and option headers before the routing header */
#define TRACE_NO_SLOT 0xffffffffU

/* Reads @bytes at frame offset @at into trace.header. */
INLINE bool trace_read(hook_context *ctx, struct cpu_state *cpu, __u32 at, __u32 bytes)
{
	return !hook_load(ctx, at, cpu->trace.header, bytes);
}

INLINE void trace_find_sl(hook_context *ctx, struct cpu_state *cpu, struct trace_headers *out,
			  __u32 at, __u8 protocol)
{
	const __u8 *header = cpu->trace.header;

	for (int i = 0; i < TRACE_MAX_HEADERS && trace_read(ctx, cpu, at, SRH_LIST); i++) {
		if (protocol == PROTO_ROUTING) {
			out->has_sl = true;
			out->sl = header[RH_SEGMENTS_LEFT];
		}
		if (!protocol_is_options(protocol))
			return;
		protocol = header[RH_NEXT];
		at += EXTENSION_BYTES(header[RH_LENGTH]);
	}
}

/* Where the payload of the frame starts, with its EtherType in trace.header; or 0. */
SUBPROG(trace_skip_tags)(hook_context *ctx, struct cpu_state *cpu)
{
	if (!cpu)
		return 0;
	for (int i = 0, at = ETHER_TYPE; i < TRACE_MAX_HEADERS; i++, at += VLAN_BYTES) {
		if (!trace_read(ctx, cpu, at, 2))
			break;
		if (!ethertype_is_vlan(load16(cpu->trace.header)))
			return at + 2;
	}
	return 0;
}

SUBPROG(trace_observe)(hook_context *ctx, struct cpu_state *cpu, struct trace_headers *out)
{
	const __u8 *header;
	__u32 at;

	if (!cpu || !out)
		return 0;
	header = cpu->trace.header;
	at = HOOKED(trace_skip_tags)(ctx, cpu);
	if (at && load16(header) == ETHERTYPE_IP4 && trace_read(ctx, cpu, at, IP4_BYTES)) {
		out->family = FAMILY_IP4;
		out->da = addr_from_ipv4(load32(header + IP4_DESTINATION));
	} else if (at && load16(header) == ETHERTYPE_IP6 && trace_read(ctx, cpu, at, IP6_BYTES)) {
		out->family = FAMILY_IP6;
		out->da = addr_load(header + IP6_DESTINATION);
		trace_find_sl(ctx, cpu, out, at + IP6_BYTES, header[IP6_NEXT]);
	}
	return 0;
}

/* pkt: writes slot. */
SUBPROG(trace_open)(hook_context *ctx, struct cpu_state *cpu)
{
	struct control *control = control_get();
	struct shared_state *shared = shared_get();
	struct trace_event *event;
	__u64 until, bytes;

	if (!cpu || !control || !shared)
		return 0;
	event = &cpu->trace.event;
	__builtin_memset(event, 0, sizeof(*event));
	event->time = bpf_ktime_get_ns();
	until = *(volatile __u64 *)&control->trace_until;
	if (event->time >= until) {
		/* The reader has gone, unless it renews the lease at this very moment. */
		__sync_val_compare_and_swap(&control->trace_until, until, 0);
		return 0;
	}
	cpu->pkt.traced = true;
	cpu->pkt.slot = TRACE_NO_SLOT;
	cpu->trace.filter = shared->trace.filter;
	if (ON_XDP)
		event->hook = TRACE_XDP;
	else
		event->hook = cpu->pkt.flags & PKT_EGRESS ? TRACE_EGRESS : TRACE_TC;
	event->ifindex = cpu->pkt.ifindex;
	event->length = hook_length(ctx);
	event->vlan_tag = hook_take_tag(ctx);
	event->before.family = event->after.family = FAMILY_LAYER2;
	bytes = event->length < TRACE_SNAP_BYTES ? event->length : TRACE_SNAP_BYTES;
	if (cpu->trace.filter.captures && size_fits(&bytes, TRACE_SNAP_BYTES) &&
	    !hook_load(ctx, 0, cpu->trace.packet, bytes))
		event->captured = bytes;
	return HOOKED(trace_observe)(ctx, cpu, &event->before);
}

/* Call after pkt_start(), and before anything is written to the packet. */
INLINE void trace_begin(hook_context *ctx, struct cpu_state *cpu)
{
	struct control *control = control_get();

	if (unlikely(control && control->trace_until))
		HOOKED(trace_open)(ctx, cpu);
}

/*
 * Whether to add to the event. Once an ICMP reply has replaced the packet, what happens to the
 * reply is not recorded.
 */
INLINE bool trace_follows(const struct cpu_state *cpu)
{
	return unlikely(cpu->pkt.traced) && !(cpu->trace.event.flags & TRACE_ICMP_SENT);
}

/* pkt: reads slot. */
SUBPROG(trace_note_match)(struct cpu_state *cpu)
{
	const struct match *match;
	struct pending_trace *pending;
	struct addr sid;
	__u64 slot;

	if (!cpu)
		return 0;
	pending = &cpu->trace;
	slot = cpu->pkt.slot;
	opaque(slot);
	if (slot >= ARRAY_SIZE(cpu->matches))
		return 0;
	match = &cpu->matches[slot];
	if (match->kind != MATCH_SID)
		return 0;
	sid = addr_prefix(addr_at(&match->da), match->sid.length);
	if (addr_equal(sid, addr_prefix(addr_at(&pending->filter.sid), match->sid.length)))
		pending->filter.conditions &= ~TRACE_IF_SID;
	if (!(pending->event.flags & TRACE_HAS_SID)) {
		pending->event.flags |= TRACE_HAS_SID;
		pending->event.sid = sid;
		pending->event.action = match->sid.behavior.action;
	}
	return 0;
}

/* Call after each lookup of a match. */
INLINE void trace_match(struct cpu_state *cpu)
{
	if (trace_follows(cpu))
		HOOKED(trace_note_match)(cpu);
}

INLINE void trace_psid(struct cpu_state *cpu, struct addr psid)
{
	struct pending_trace *pending = &cpu->trace;

	if (!trace_follows(cpu))
		return;
	if (addr_equal(psid, addr_at(&pending->filter.psid)))
		pending->filter.conditions &= ~TRACE_IF_PSID;
	if (!(pending->event.flags & TRACE_HAS_PSID))
		pending->event.psid = psid;
	pending->event.flags |= TRACE_HAS_PSID;
}

/* The Path Segment comes from the path itself, so that a packet dropped here has it too. */
SUBPROG(trace_note_path)(struct cpu_state *cpu, const struct encap *encap)
{
	const struct settings *settings = cpu ? settings_get(cpu) : NULL;
	const __u8 *srh;
	__u64 last;

	if (!settings || !encap)
		return 0;
	if (!(cpu->trace.event.flags & TRACE_STEERED))
		cpu->trace.event.path_counter = encap->counter;
	cpu->trace.event.flags |= TRACE_STEERED;
	if (encap->local_counter && encap->local_counter == cpu->trace.filter.sid_counter)
		cpu->trace.filter.conditions &= ~TRACE_IF_SID;
	srh = encap->headers + IP6_BYTES;
	last = SRH_LIST + srh[SRH_LAST_ENTRY] * SRH_ENTRY_BYTES;
	opaque(last);
	if (encap->headers[IP6_NEXT] == PROTO_ROUTING && srh[RH_TYPE] == RH_TYPE_SRH &&
	    (srh[SRH_FLAGS] & settings->psid_flag) && last <= MAX_HEADER_BYTES - SRH_ENTRY_BYTES)
		trace_psid(cpu, addr_load(srh + last));
	return 0;
}

INLINE void trace_path(struct cpu_state *cpu, const struct encap *encap)
{
	if (trace_follows(cpu))
		HOOKED(trace_note_path)(cpu, encap);
}

INLINE void trace_hop(struct cpu_state *cpu, const struct next_hop *hop)
{
	if (trace_follows(cpu))
		cpu->trace.event.egress = hop->ifindex;
}

INLINE void trace_answer(struct cpu_state *cpu)
{
	if (unlikely(cpu->pkt.traced))
		cpu->trace.event.flags |= TRACE_ICMP_SENT;
}

INLINE enum trace_verdict trace_verdict_of(const struct trace_event *event, int verdict)
{
	if (event->reason)
		return TRACE_DROPPED;
	if (event->flags & TRACE_ICMP_SENT)
		return TRACE_ANSWERED;
	if (verdict == VERDICT_SENT)
		return TRACE_FORWARDED;
	return verdict == VERDICT_DELIVER || verdict == VERDICT_HANDED_OVER ? TRACE_DELIVERED
									    : TRACE_CONSUMED;
}

SUBPROG(trace_send)(hook_context *ctx, struct cpu_state *cpu, int verdict)
{
	struct shared_state *shared = shared_get();
	void *ring = array_entry(&gsrv6_trace, 0);
	struct trace_event *event;
	__u64 bytes;

	if (!cpu || !shared || !ring)
		return 0;
	event = &cpu->trace.event;
	event->verdict = trace_verdict_of(event, verdict);
	if (event->reason)
		cpu->trace.filter.conditions &= ~TRACE_IF_DROPPED;
	else if (verdict == VERDICT_NOT_OURS)
		return 0;
	if (cpu->trace.filter.conditions)
		return 0;
	if (event->verdict == TRACE_FORWARDED || event->verdict == TRACE_DELIVERED)
		HOOKED(trace_observe)(ctx, cpu, &event->after);
	bytes = sizeof(*event) + event->captured;
	if (!size_fits(&bytes, sizeof(*event) + TRACE_SNAP_BYTES) ||
	    bpf_ringbuf_output(ring, event, bytes, 0))
		__sync_fetch_and_add(&shared->trace.missed, 1);
	return 0;
}

/* XDP leaves this out for a packet that it hands on, which tc then traces from its start. */
INLINE void trace_end(hook_context *ctx, struct cpu_state *cpu, int verdict)
{
	if (unlikely(cpu->pkt.traced))
		HOOKED(trace_send)(ctx, cpu, verdict);
}
