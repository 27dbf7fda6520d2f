/*
 * NAT on this node. The kernel's NAT may turn a packet towards a steered prefix, and the egress
 * hook then steers it. Its answers must pass the kernel too, to be translated back. No helper reads
 * the kernel's connections, so the translated destination is remembered instead, and whatever a SID
 * decapsulates from that address is given to the kernel. Meanwhile only tc decapsulates.
 */
#pragma once

#include "lib/parse.h"
#include "lookup/reply.h"

#define NAT_SECONDS (5 * 86400) /* as long as the kernel keeps an idle TCP connection */

/* Notes that a translated packet for @hi and @lo is being steered by pkt.table. */
SUBPROG(note_translation)(struct cpu_state *cpu, __u32 family, __u64 hi, __u64 lo)
{
	struct nat_target target = { { hi, lo }, cpu ? cpu->pkt.table : 0, family };
	struct shared_state *shared = shared_get();
	struct control *control = control_get();
	__u8 present = true;
	__u64 until;

	if (!cpu || !shared || !control)
		return 0;
	if (!bpf_map_lookup_elem(&gsrv6_nat, &target))
		bpf_map_update_elem(&gsrv6_nat, &target, &present, BPF_ANY);
	until = bpf_jiffies64() + (__u64)NAT_SECONDS * control->jiffies_per_second;
	if (until - shared->nat_until > control->jiffies_per_second)
		shared->nat_until = until;
	/* The first answer may come before any CPU's tick ends. */
	if (!(cpu->view.features & FEATURE_NAT))
		__sync_fetch_and_add(&control->generation, 2);
	return 0;
}

INLINE bool is_nat_target(const struct cpu_state *cpu, __u8 family, struct addr a)
{
	struct nat_target target = { a, cpu->pkt.tenant, family };

	return bpf_map_lookup_elem(&gsrv6_nat, &target);
}

/*
 * Whether a packet that is being decapsulated is the kernel's to forward. A tenant's is only if the
 * kernel would keep it in that tenant.
 * pkt: reads family.
 */
SUBPROG(answers_translation)(hook_context *ctx, struct cpu_state *cpu, const struct ip_packet *ip)
{
	if (ON_XDP || !cpu || !ip || !is_nat_target(cpu, cpu->pkt.family, addr_at(&ip->sa)))
		return false;
	cpu->query = (struct flow){
		.da = addr_at(&ip->da),
		.sa = addr_at(&ip->sa),
		.ifindex = LOOPBACK_IFINDEX,
		.kind = cpu->pkt.family == FAMILY_IP4 ? FLOW_IP4 : FLOW_IP6,
	};
	return HOOKED(reply_way)(ctx, cpu, &cpu->query) == REPLY_STAYS;
}
