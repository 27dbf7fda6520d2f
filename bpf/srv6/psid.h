/* The Path Segment in the last entry of an SRH (draft-ietf-spring-srv6-path-segment). */
#pragma once

#include "lookup/next_hop.h"
#include "probe.h"
#include "step.h"

/* The counter of a Path Segment that this node knows, or 0. */
SUBPROG(psid_counter)(struct cpu_state *cpu, __u64 hi, __u64 lo)
{
	const union name_value *name;

	if (!cpu)
		return 0;
	name = lpm_find(cpu, &gsrv6_names, NAME_PSID, 0, (struct addr){ hi, lo });
	return name ? (int)name->psid_counter : 0;
}

/* A GSO packet counts as its segments, so that nodes agree wherever it is cut up or merged. */
INLINE void psid_weigh(hook_context *ctx, struct cpu_state *cpu, __u32 length)
{
	__u32 segment = hook_segment_size(ctx), headers;

	cpu->pkt.psid_packets = 1;
	cpu->pkt.psid_bytes = length;
	if (!segment)
		return;
	headers = HOOKED(segment_length)(ctx, cpu, ETHER_BYTES) - segment;
	if (headers >= length)
		return;
	cpu->pkt.psid_packets = (length - headers + segment - 1) / segment;
	cpu->pkt.psid_bytes += (cpu->pkt.psid_packets - 1) * headers;
}

/*
 * Whether the SRH at pkt.routing is followed by S-BFD or STAMP, which is not the path's traffic.
 * pkt: reads routing.
 */
SUBPROG(carries_probe)(hook_context *ctx, struct cpu_state *cpu)
{
	const __u8 *srh, *udp;
	__u32 at;

	if (!cpu)
		return false;
	at = ETHER_BYTES + cpu->pkt.routing.at;
	srh = frame_at(ctx, at, SRH_LIST);
	if (!srh || srh[RH_NEXT] != PROTO_UDP)
		return false;
	udp = frame_at(ctx, at + EXTENSION_BYTES(srh[RH_LENGTH]), 4);
	return udp && (port_is_reflector(load16(udp)) || port_is_reflector(load16(udp + 2)));
}

/* Notes the Path Segment of the header at pkt.routing for count_psid(), once for each packet. */
INLINE int note_psid(hook_context *ctx, struct cpu_state *cpu, __u32 length)
{
	const __u8 *srh = frame_at(ctx, ETHER_BYTES + cpu->pkt.routing.at, SRH_LIST);
	const __u8 *entry;
	struct addr psid;

	if ((cpu->pkt.flags & PKT_PSID_SEEN) || !srh || srh[RH_TYPE] != RH_TYPE_SRH ||
	    !srh_list_fits(srh))
		return 0;
	entry = frame_at(ctx,
			 ETHER_BYTES + cpu->pkt.routing.at + SRH_LIST +
				 srh[SRH_LAST_ENTRY] * SRH_ENTRY_BYTES,
			 SRH_ENTRY_BYTES);
	if (!entry)
		return REASON_TRUNCATED;
	psid = addr_load(entry);
	trace_psid(cpu, psid);
	cpu->pkt.flags |= PKT_PSID_SEEN;
	cpu->pkt.psid_counter = HOOKED(psid_counter)(cpu, psid.hi, psid.lo);
	cpu->pkt.psid_packets = cpu->pkt.psid_bytes = 0;
	if (cpu->pkt.psid_counter && !HOOKED(carries_probe)(ctx, cpu))
		psid_weigh(ctx, cpu, length);
	return 0;
}

/*
 * Whether the new destination is a known Path Segment. The step itself catches only one that sits
 * where it should, in the last entry.
 */
INLINE bool psid_is_misplaced(struct cpu_state *cpu, const struct step *step)
{
	return unlikely(cpu->pkt.flags & PKT_PSID_SEEN) && step->outcome != STEP_FINISHED &&
	       HOOKED(psid_counter)(cpu, step->da.hi, step->da.lo);
}

/* Counts the Path Segment of the headers that a headend has just written. */
INLINE void count_sent_psid(hook_context *ctx, struct cpu_state *cpu, const struct encap *encap,
			    __u32 length)
{
	__u8 flags = encap->headers[IP6_BYTES + SRH_FLAGS];
	const struct settings *settings;

	/* A binding SID's packet may have brought one of its own. */
	cpu->pkt.flags &= ~PKT_PSID_SEEN;
	if (likely(encap->headers[IP6_NEXT] != PROTO_ROUTING || !flags))
		return;
	settings = settings_get(cpu);
	if (!settings || !(flags & settings->psid_flag))
		return;
	if (encap->mode != MODE_INLINE)
		cpu->pkt.routing.at = IP6_BYTES;
	note_psid(ctx, cpu, length);
	count_psid(cpu);
}
