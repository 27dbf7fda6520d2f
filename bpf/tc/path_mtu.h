/*
 * Learning from a Packet Too Big about a tunnel (RFC 2473, 6.7). The limit is kept for the quoted
 * pair of inner addresses, and that sender's next large packet gets the error. tc only.
 */
#pragma once

#include "lib/checksum.h"
#include "srv6/headend.h"
#include "store.h"

#define MAX_QUOTED_HEADERS 3
#define MAX_TENANTS (1 << 16)

/* What a Packet Too Big quotes. */
struct quote {
	struct ip_packet ip; /* the inner packet */
	__u32 label;	     /* of the outer header; 0 in `mode inline` */
	__u32 overhead;	     /* the bytes that this node added */
	arena_ref next;	     /* the struct stored_link of the tenant to try next */
	__u32 tenant;
};

/* Reads what flow_label() needs of the quoted IP packet at frame offset @at. */
SUBPROG(read_quoted_packet)(hook_context *ctx, struct ip_packet *ip, __u32 at, __u32 protocol)
{
	__u64 words[IP6_BYTES / 8];
	const __u8 *header = (__u8 *)words;
	__u32 ports;

	if (!ip)
		return false;
	if (protocol == PROTO_IP4 && !hook_load(ctx, at, words, IP4_BYTES)) {
		ip->sa = addr_from_ipv4(load32(header + IP4_SOURCE));
		ip->da = addr_from_ipv4(load32(header + IP4_DESTINATION));
		ip->protocol = header[IP4_PROTOCOL];
		ip->label = 0;
		at += ip4_header_bytes(header);
	} else if (protocol == PROTO_IP6 && !hook_load(ctx, at, words, IP6_BYTES)) {
		ip->sa = addr_load(header + IP6_SOURCE);
		ip->da = addr_load(header + IP6_DESTINATION);
		ip->protocol = header[IP6_NEXT];
		ip->label = load32(header) & IP6_LABEL_MASK;
		at += IP6_BYTES;
	} else {
		return false;
	}
	ip->ports = 0;
	if (protocol_has_ports(ip->protocol) && !hook_load(ctx, at, &ports, sizeof(ports)))
		ip->ports = load32(&ports);
	return true;
}

/*
 * Fills @quote from the packet quoted at frame offset @from. Returns whether this node can have
 * sent it, and the message is addressed to its source (RFC 4443, 3.2; RFC 8201, 4).
 */
SUBPROG(read_quote)(hook_context *ctx, struct cpu_state *cpu, struct quote *quote, __u32 from)
{
	const struct settings *settings = cpu ? settings_get(cpu) : NULL;
	__u64 words[(SRH_LIST + SRH_ENTRY_BYTES) / 8];
	const __u8 *header = (__u8 *)words;
	__u32 at = IP6_BYTES;
	__u8 protocol;

	if (!settings || !quote || !tc_read_quoted_packet(ctx, &quote->ip, from, PROTO_IP6) ||
	    hook_load(ctx, ETHER_BYTES + IP6_DESTINATION, words, sizeof(struct addr)) ||
	    !addr_equal(addr_load(words), addr_at(&quote->ip.sa)))
		return false;
	protocol = quote->ip.protocol;
	for (int i = 0;
	     i < MAX_QUOTED_HEADERS && (protocol == PROTO_ROUTING || protocol_is_options(protocol));
	     i++) {
		if (hook_load(ctx, from + at, words, sizeof(words)))
			return false;
		if (protocol == PROTO_ROUTING && (settings->features & FEATURE_INLINE) &&
		    header[RH_NEXT] != PROTO_IP4 && header[RH_NEXT] != PROTO_IP6 &&
		    header[RH_NEXT] != PROTO_DESTINATION_OPTIONS) {
			quote->ip.da = addr_load(header + SRH_LIST);
			quote->overhead = EXTENSION_BYTES(header[RH_LENGTH]);
			return true;
		}
		protocol = header[RH_NEXT];
		at += EXTENSION_BYTES(header[RH_LENGTH]);
	}
	quote->label = quote->ip.label;
	quote->overhead = at;
	return addr_equal(addr_at(&quote->ip.sa), addr_at(&settings->source)) &&
	       tc_read_quoted_packet(ctx, &quote->ip, from + at, protocol);
}

/* A fragment has the label of its flow only if this node made it. */
INLINE bool has_label_of(const struct cpu_state *cpu, const struct quote *quote, __u32 table)
{
	struct ip_packet fragment = quote->ip;

	fragment.ports = 0;
	return flow_label(cpu, &quote->ip, table) == quote->label ||
	       flow_label(cpu, &fragment, table) == quote->label;
}

/* For bpf_loop(). */
static long try_tenant(__u32 index __attribute__((unused)), struct quote *quote)
{
	const struct stored_link *link = arena_get(quote->next);
	const struct cpu_state *cpu = cpu_get();

	if (!link || !cpu)
		return 1;
	quote->next = link->next;
	if (!has_label_of(cpu, quote, link->target))
		return 0;
	quote->tenant = link->target;
	return 1;
}

/*
 * Tenants may use the same addresses. But the outer flow label is a keyed hash of the inner flow
 * and its tenant, so only the right tenant gives the quoted label. Anything else is the main
 * table's.
 */
INLINE void find_tenant(struct cpu_state *cpu, struct quote *quote)
{
	const struct settings *settings = settings_get(cpu);

	/* What a customer has sent through a tunnel teaches no tenant. */
	if (!settings || !quote->label || (cpu->pkt.flags & PKT_DECAPSULATED) ||
	    has_label_of(cpu, quote, 0))
		return;
	quote->next = settings->tenants;
	bpf_loop(MAX_TENANTS, try_tenant, quote, 0);
}

/* A message never raises a path MTU (RFC 8201, 4). */
SUBPROG(keep_path_mtu)(struct cpu_state *cpu, const struct quote *quote, __u32 mtu)
{
	struct shared_state *shared = shared_get();
	const struct control *control = control_get();
	struct path_mtu *slot;
	__u32 tenant, known;
	__u64 until, page;

	if (!cpu || !quote || !shared || !control)
		return 0;
	tenant = quote->tenant;
	known = tc_learned_mtu(cpu, &quote->ip, tenant);
	if (known && known <= mtu)
		return 0;
	page = path_mtu_page(cpu, &quote->ip, tenant);
	if (!bpf_map_lookup_elem(&gsrv6_path_mtus, &page))
		bpf_map_update_elem(&gsrv6_path_mtus, &page, &shared->no_buckets, BPF_NOEXIST);
	slot = path_mtu_slot(cpu, &quote->ip, tenant);
	if (!slot)
		return 0;
	until = bpf_jiffies64() + (__u64)PATH_MTU_SECONDS * control->jiffies_per_second;
	*slot = (struct path_mtu){ addr_at(&quote->ip.sa), addr_at(&quote->ip.da), until, mtu };
	shared->path_mtu_until = until;
	count_event(cpu, EVENT_PATH_MTU_LEARNED);
	return 0;
}

/* Whether the ICMPv6 message at frame offset @at has a right checksum (RFC 4443, 2.3). */
SUBPROG(icmp6_is_intact)(hook_context *ctx, struct cpu_state *cpu, __u32 at)
{
	const __u8 *ip6 = frame_ip6(ctx);
	__u32 end = ip6 ? ETHER_BYTES + IP6_BYTES + load16(ip6 + IP6_LENGTH) : 0;
	int addresses, message;

	if (end < at + ICMP_BYTES)
		return false;
	addresses = tc_checksum(ctx, cpu, ETHER_BYTES + IP6_SOURCE, ETHER_BYTES + IP6_BYTES);
	message = tc_checksum(ctx, cpu, at, end);
	return addresses >= 0 && message >= 0 &&
	       checksum_fold((__u64)addresses + message + net16(end - at) + net16(PROTO_ICMP6)) ==
		       0xffff;
}

/*
 * Takes the ICMPv6 message at pkt.chain. Returns whether it was about a tunnel of ours.
 * pkt: reads chain.
 */
SUBPROG(learn_path_mtu)(hook_context *ctx, struct cpu_state *cpu)
{
	struct quote quote = { 0 };
	__u32 icmp[ICMP_BYTES / 4];
	__u32 at, mtu;

	if (!cpu || cpu->pkt.chain.protocol != PROTO_ICMP6)
		return false;
	at = ETHER_BYTES + cpu->pkt.chain.at;
	if (hook_load(ctx, at, icmp, sizeof(icmp)) || *(__u8 *)icmp != ICMP6_TOO_BIG)
		return false;
	mtu = load32(icmp + 1);
	if (!tc_read_quote(ctx, cpu, &quote, at + ICMP_BYTES) || mtu < IP6_MINIMUM_MTU ||
	    mtu > 0xffff || quote.overhead >= mtu || !tc_icmp6_is_intact(ctx, cpu, at))
		return false;
	find_tenant(cpu, &quote);
	tc_keep_path_mtu(cpu, &quote, mtu - quote.overhead);
	return true;
}
