/* The tc entry: the packet logic, and around it everything that XDP leaves. */
#include "lib/hook_tc.h"
#include "packet.h"
#include "tc/fragment.h"
#include "tc/gateway.h"
#include "tc/local.h"
#include "tc/nested_gso.h"
#include "tc/vlan.h"
#include "store.bpf.h"

#include <linux/pkt_cls.h>

/*
 * Bounds the loop in complete(). Each local SID may take one round, and another to push a header;
 * the rest is for pulling headers in and for an ICMP error.
 */
#define MAX_ROUNDS (2 * MAX_LOCAL_SEGMENTS + 8)
#define FIRST_PULL_BYTES 256

char LICENSE[] SEC("license") = "Dual BSD/GPL";

/* Headers may lie beyond the part of the packet that a program reads directly. */
INLINE bool pull_more(struct __sk_buff *ctx)
{
	__u32 direct = frame_end(ctx) - frame_start(ctx);
	__u32 wanted = direct < FIRST_PULL_BYTES ? FIRST_PULL_BYTES : direct * 4;

	return direct < ctx->len && !bpf_skb_pull_data(ctx, smaller(wanted, ctx->len));
}

INLINE bool verdict_is_final(int verdict)
{
	return verdict == VERDICT_SENT || verdict == VERDICT_NOT_OURS ||
	       verdict == VERDICT_DELIVER || verdict == VERDICT_CONSUMED ||
	       verdict == VERDICT_REQUEUED || verdict == VERDICT_HANDED_OVER;
}

INLINE int take_round(struct __sk_buff *ctx, struct cpu_state *cpu, int verdict)
{
	if (verdict == VERDICT_AGAIN)
		verdict = look_up(ctx, cpu);
	verdict = act(ctx, cpu, verdict);
	if (verdict == VERDICT_SENT_TO_STACK) {
		tc_settle_sum(ctx);
		return VERDICT_SENT;
	}
	if (verdict == VERDICT_INSPECT)
		return tc_inspect(ctx, cpu);
	if (verdict == VERDICT_GATEWAY)
		return tc_gateway(ctx, cpu);
	if (verdict == VERDICT_NESTED_GSO)
		return tc_segment_by_kernel(ctx, cpu);
	if (verdict == VERDICT_UPPER_LAYER)
		return tc_upper_layer(ctx, cpu);
	if (verdict == VERDICT_FRAGMENT)
		return tc_fragment(ctx, cpu);
	if (verdict == REASON_TRUNCATED && pull_more(ctx))
		return VERDICT_AGAIN;
	return verdict < REASON_COUNT ? tc_drop(ctx, cpu, verdict) : verdict;
}

/*
 * On a CPU that was added after the maps were sized, nothing can be looked up or counted. The
 * kernel would forward a customer's packet unfiltered and by the main table, so those are dropped.
 */
SUBPROG(without_cpu)(struct __sk_buff *ctx)
{
	const struct control *control = control_get();
	const union name_value *name;
	struct lpm_key key;

	if (!control)
		return TC_ACT_SHOT;
	key = lpm_key(generation_now(control) & 1, NAME_DEVICE, ctx->ifindex, (struct addr){ 0, 0 },
		      128);
	name = bpf_map_lookup_elem(&gsrv6_names, &key);
	if (name && (name->device.table || (name->device.flags & DEVICE_EDGE)))
		return TC_ACT_SHOT;
	return TC_ACT_UNSPEC;
}

/* Carries a packet from any verdict to its tc action. */
SUBPROG(complete)(struct __sk_buff *ctx, int verdict)
{
	struct cpu_state *cpu = cpu_get();

	if (!cpu)
		return tc_without_cpu(ctx);
	for (int round = 0; round < MAX_ROUNDS && !verdict_is_final(verdict); round++)
		verdict = take_round(ctx, cpu, verdict);
	if (!verdict_is_final(verdict))
		count_drop(cpu, REASON_LOCAL_LOOP);
	trace_end(ctx, cpu, verdict);
	if (verdict == VERDICT_DELIVER)
		verdict = deliver(ctx, cpu);
	if (verdict == VERDICT_SENT || verdict == VERDICT_REQUEUED ||
	    verdict == VERDICT_HANDED_OVER)
		return TC_ACT_REDIRECT;
	if (verdict == VERDICT_NOT_OURS)
		return TC_ACT_UNSPEC;
	return verdict == VERDICT_DELIVER ? TC_ACT_OK : TC_ACT_SHOT;
}

/* A frame for a macvlan that is not loaded itself, as VRRP makes one, is the parent's to handle. */
INLINE void adopt_child_frame(struct __sk_buff *ctx, struct cpu_state *cpu)
{
	const __u8 *frame = frame_at(ctx, 0, ETHER_BYTES);

	if (frame &&
	    local_find(cpu, LOCAL_CHILD_MAC, ctx->ifindex, (struct addr){ mac_number(frame), 0 }))
		bpf_skb_change_type(ctx, PACKET_HOST);
}

/* pkt: writes adjacency, counter, family, inner_at, keeps_ports, ports and table. */
SUBPROG(receive)(struct __sk_buff *ctx)
{
	struct cpu_state *cpu = cpu_get();

	if (unlikely(!cpu))
		return VERDICT_NOT_OURS;
	pkt_start(ctx, cpu, ctx->ifindex);
	if (unlikely(ctx->cb[CB_MARK] == skb_mark(MARK_DELIVERED))) {
		ctx->cb[CB_MARK] = 0;
		bpf_skb_change_type(ctx, PACKET_HOST); /* the device's address may have changed */
		return VERDICT_NOT_OURS;
	}
	if (unlikely(ctx->ifindex == LOOPBACK_IFINDEX))
		return return_segment(ctx);
	trace_begin(ctx, cpu);
	cpu->pkt.tenant = device_get(cpu, ctx->ifindex)->table;
	if (unlikely(ctx->pkt_type == PACKET_OTHERHOST))
		adopt_child_frame(ctx, cpu);
	if (unlikely(skb_is_tagged(ctx)))
		return tc_untag(ctx, cpu);
	return unlikely(skb_is_fragment_of_ours(ctx)) ? resume_fragment(ctx, cpu) : VERDICT_AGAIN;
}

/* Completes the next hop that hop_learn() began, from the MAC addresses that the kernel chose. */
INLINE void learn_macs(struct __sk_buff *ctx)
{
	struct cpu_state *cpu = cpu_get();
	struct hop_entry *entry;

	if (!cpu || ctx->cb[CB_TOKEN] != cpu->learn_token ||
	    ctx->ifindex != cpu->learned.hop.ifindex)
		return;
	cpu->learn_token = 0;
	ctx->cb[CB_TOKEN] = 0;
	entry = hop_find(cpu, &cpu->learned.key);
	if (entry && !hook_load(ctx, 0, cpu->learned.hop.macs, sizeof(cpu->learned.hop.macs)))
		entry->hop = cpu->learned.hop;
}

INLINE bool is_neighbor_discovery(struct __sk_buff *ctx)
{
	const __u8 *ip6 = frame_at(ctx, ETHER_BYTES, IP6_BYTES + 1);

	return ctx->protocol == net16(ETHERTYPE_IP6) && ip6 && ip6[IP6_NEXT] == PROTO_ICMP6 &&
	       ip6[IP6_BYTES] >= ICMP6_FIRST_ND && ip6[IP6_BYTES] <= ICMP6_LAST_ND;
}

/* A probe has its segments already, and goes by the main table whichever device it was given to. */
INLINE int start_probe(struct __sk_buff *ctx, struct packet_state *pkt)
{
	ctx->priority = 0;
	pkt->stage = STAGE_ANSWER;
	pkt->flags |= PKT_SILENT;
	pkt->family = FAMILY_IP6;
	pkt->table = 0;
	pkt->adjacency = 0;
	pkt->inner_at = 0;
	return VERDICT_FORWARD;
}

/*
 * The kernel forwards a packet from a loaded device only if no route took it there. If one takes it
 * now, NAT has changed it. Bridged frames, and what a SID gave to the kernel, are left alone.
 */
INLINE int start_translated(struct __sk_buff *ctx, struct cpu_state *cpu)
{
	const struct device_slot *from = device_get(cpu, ctx->ingress_ifindex);

	if (ctx->tc_index == TC_INDEX_DELIVERED) {
		ctx->tc_index = 0;
		return VERDICT_NOT_OURS;
	}
	/*
	 * A device that is not loaded, yet has a tenant and no VRF, is a macvlan of a loaded one.
	 */
	if (!(from->loaded || (from->table && !(from->flags & DEVICE_VRF))) ||
	    ctx->pkt_type != PACKET_HOST)
		return VERDICT_NOT_OURS;
	cpu->pkt.stage = STAGE_TRANSLATED;
	cpu->pkt.table = cpu->pkt.tenant = from->table;
	return VERDICT_AGAIN;
}

/*
 * Picks out, at egress, what the kernel sends and a route may have to steer.
 * pkt: writes adjacency, family, inner_at and table.
 */
SUBPROG(start_own)(struct __sk_buff *ctx)
{
	struct cpu_state *cpu;

	if (unlikely(ctx->cb[CB_TOKEN] & 0x80000000U))
		learn_macs(ctx);
	if (ctx->cb[CB_MARK] == CB_SENT || !skb_is_ip(ctx) || ctx->vlan_present ||
	    ctx->priority == PRIORITY_UNSTEERED || is_neighbor_discovery(ctx))
		return VERDICT_NOT_OURS;
	cpu = cpu_get();
	if (!cpu)
		return VERDICT_NOT_OURS;
	pkt_start(ctx, cpu, ctx->ifindex);
	cpu->pkt.flags = PKT_EGRESS;
	trace_begin(ctx, cpu);
	if (ctx->ingress_ifindex)
		return start_translated(ctx, cpu);
	cpu->pkt.stage = STAGE_OWN;
	return ctx->priority == PRIORITY_INJECTED ? start_probe(ctx, &cpu->pkt) : VERDICT_AGAIN;
}

INLINE int transmit(struct __sk_buff *ctx)
{
	int verdict = tc_start_own(ctx);
	int action = verdict == VERDICT_NOT_OURS ? TC_ACT_UNSPEC : tc_complete(ctx, verdict);

	/* A local sender would take TC_ACT_SHOT for congestion, though its fragments were sent. */
	return action == TC_ACT_SHOT ? TC_ACT_STOLEN : action;
}

/* One program serves both directions, so that the verifier checks the packet logic once. */
SEC("tc")
int gsrv6_tc(struct __sk_buff *ctx)
{
	int verdict;

	if (unlikely(ctx->tc_classid == EGRESS_CLASS))
		return transmit(ctx);
	verdict = fast_path(ctx);
	if (likely(verdict == VERDICT_SENT))
		return TC_ACT_REDIRECT;
	if (verdict == VERDICT_SENT_TO_STACK) {
		tc_settle_sum(ctx);
		return TC_ACT_REDIRECT;
	}
	if (unlikely(verdict == VERDICT_CONSUMED))
		return TC_ACT_SHOT;
	return verdict == VERDICT_NOT_OURS ? TC_ACT_UNSPEC : tc_complete(ctx, tc_receive(ctx));
}

/*
 * No packet reaches this program. It is attached only to keep the maps alive, and to let the loader
 * find them. A test run returns enum kernel_feature.
 */
SEC("tc")
int gsrv6_anchor(struct __sk_buff *ctx)
{
	struct bpf_fib_lookup fib;

	fib_prepare(&fib, FAMILY_IP6, ANY_ADDRESS, LOOPBACK_IFINDEX);
	if (fib_ask(ctx, &fib, BPF_FIB_LOOKUP_DIRECT | FIB_LOOKUP_TABLE_ID) < 0)
		return 0;
	return KERNEL_FIB_TABLE_ID;
}
