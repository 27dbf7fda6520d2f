/*
 * A GSO packet that is in a tunnel already, such as TCP in a host's own VXLAN. The kernel records
 * only one tunnel for a packet, so it could not segment this one inside ours. tc only.
 *
 * The loopback device offloads no tunnel, so the kernel segments whatever is sent through it. The
 * frame gets an EtherType that only a filter of ours on `lo` takes, and that filter returns each
 * segment to the device where the packet was. Without the filter the kernel would discard them.
 */
#pragma once

#include "tc/fragment.h"

/* pkt: reads table. */
SUBPROG(segment_by_kernel)(hook_context *ctx, struct cpu_state *cpu)
{
	__u8 *frame = frame_at(ctx, 0, ETHER_BYTES);

	if (!cpu || !frame || ctx->vlan_present)
		return REASON_TOO_BIG;
	cpu->pkt.flags |= PKT_SEGMENTED;
	mark_for_resuming(ctx, cpu);
	ctx->cb[CB_DEVICE] = cpu->pkt.ifindex;
	ctx->cb[CB_ETHERTYPE] = load16(frame + ETHER_TYPE);
	store16(frame + ETHER_TYPE, ETHERTYPE_SEGMENT);
	count_event(cpu, EVENT_SEGMENTED);
	bpf_redirect(LOOPBACK_IFINDEX, 0);
	return VERDICT_REQUEUED;
}

/* On `lo`. */
INLINE int return_segment(hook_context *ctx)
{
	if (ctx->cb[CB_MARK] != skb_mark(MARK_FRAGMENT) ||
	    frame_set_type(ctx, ctx->cb[CB_ETHERTYPE]))
		return VERDICT_NOT_OURS;
	bpf_redirect(ctx->cb[CB_DEVICE], BPF_F_INGRESS);
	return VERDICT_REQUEUED;
}
