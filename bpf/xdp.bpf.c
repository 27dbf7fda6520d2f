/* The XDP entry. What it cannot finish goes up to tc as it arrived. */
#include "lib/hook_xdp.h"
#include "packet.h"

/* tc sends the ICMP errors, and can reach headers that lie in a later buffer. */
INLINE bool is_for_tc(struct xdp_md *ctx, int verdict)
{
	return verdict >= REASON_COUNT || reason_icmp(verdict) ||
	       (verdict == REASON_TRUNCATED &&
		hook_length(ctx) > (__u64)(frame_end(ctx) - frame_start(ctx)));
}

/*
 * pkt: reads arrived, encap, first_sid, psid_counter and segments; updates psid_bytes and
 * psid_packets.
 */
SUBPROG(complete)(struct xdp_md *ctx)
{
	struct cpu_state *cpu = cpu_get();
	int verdict;

	if (unlikely(!cpu))
		return XDP_PASS; /* to tc_without_cpu() */
	pkt_start(ctx, cpu, hook_ifindex(ctx));
	trace_begin(ctx, cpu);
	/* The driver may have taken a VLAN tag off, and only tc can see that. */
	if (device_get(cpu, cpu->pkt.ifindex)->flags & DEVICE_TRUNK)
		verdict = VERDICT_HAND_ON;
	else
		verdict = look_up(ctx, cpu);
	if (verdict == VERDICT_AGAIN)
		verdict = look_up(ctx, cpu);
	verdict = act(ctx, cpu, verdict);
	if (verdict == VERDICT_NOT_OURS && !cpu->pkt.segments)
		return XDP_PASS;
	if (verdict != VERDICT_SENT && is_for_tc(ctx, verdict)) {
		restore_arrival(ctx, &cpu->pkt);
		count_event(cpu, EVENT_HANDED_ON);
		return XDP_PASS;
	}
	if (cpu->pkt.segments)
		count_sid(cpu, cpu->pkt.first_sid.counter, cpu->pkt.first_sid.length);
	if (verdict != VERDICT_SENT)
		count_drop(cpu, verdict);
	trace_end(ctx, cpu, verdict);
	return verdict == VERDICT_SENT ? XDP_REDIRECT : XDP_DROP;
}

SEC("xdp.frags")
int XDP_ENTRY(struct xdp_md *ctx)
{
	int verdict = fast_path(ctx);

	if (likely(verdict == VERDICT_SENT))
		return XDP_REDIRECT;
	if (verdict == VERDICT_AGAIN)
		return HOOKED(complete)(ctx);
	return verdict == VERDICT_NOT_OURS ? XDP_PASS : XDP_DROP;
}
