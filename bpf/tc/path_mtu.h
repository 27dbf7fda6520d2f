/*
 * Learning from a Packet Too Big about a tunnel (RFC 2473, 6.7). The quoted packet does not say
 * which tenant sent it, so the limit is kept, and the sender's next large packet gets the error.
 */
#pragma once

#include "lib/parse.h"

#define PATH_MTU_SECONDS 600 /* RFC 8201, 4 */
#define MAX_QUOTED_HEADERS 3

INLINE int quoted_addresses(hook_context *ctx, __u32 at, __u8 protocol, struct path_mtu_key *key)
{
	__u64 words[4];

	if (protocol == PROTO_IP4 && !hook_load(ctx, at + IP4_SOURCE, words, 8)) {
		key->source = addr_from_ipv4(load32(words));
		key->destination = addr_from_ipv4(load32((__u8 *)words + 4));
		return 0;
	}
	if (protocol != PROTO_IP6 || hook_load(ctx, at + IP6_SOURCE, words, sizeof(words)))
		return -1;
	key->source = addr_load(words);
	key->destination = addr_load(words + 2);
	return 0;
}

/* The bytes that this node added to the packet quoted at frame offset @quote, or 0. */
INLINE __u32 quoted_overhead(hook_context *ctx, const struct settings *settings, __u32 quote,
			     struct path_mtu_key *key)
{
	__u64 words[(SRH_LIST + SRH_ENTRY_BYTES) / 8];
	__u8 *header = (__u8 *)words;
	__u32 at = IP6_BYTES;
	__u8 protocol;

	if (quoted_addresses(ctx, quote, PROTO_IP6, key) ||
	    hook_load(ctx, quote + IP6_NEXT, &protocol, 1))
		return 0;
	for (int i = 0;
	     i < MAX_QUOTED_HEADERS && (protocol == PROTO_ROUTING || protocol_is_options(protocol));
	     i++) {
		if (hook_load(ctx, quote + at, words, sizeof(words)))
			return 0;
		if (protocol == PROTO_ROUTING && (settings->features & FEATURE_INLINE) &&
		    header[RH_NEXT] != PROTO_IP4 && header[RH_NEXT] != PROTO_IP6 &&
		    header[RH_NEXT] != PROTO_DESTINATION_OPTIONS) {
			key->destination = addr_load(header + SRH_LIST);
			return EXTENSION_BYTES(header[RH_LENGTH]);
		}
		protocol = header[RH_NEXT];
		at += EXTENSION_BYTES(header[RH_LENGTH]);
	}
	if (!addr_equal(key->source, settings->source) ||
	    quoted_addresses(ctx, quote + at, protocol, key))
		return 0;
	return at;
}

/*
 * Takes the ICMPv6 message at pkt.chain. Returns whether it was about a tunnel of ours.
 * pkt: reads chain.
 */
SUBPROG(learn_path_mtu)(hook_context *ctx, struct cpu_state *cpu)
{
	struct shared_state *shared = shared_get();
	struct control *control = control_get();
	struct path_mtu entry = { 0 };
	const struct path_mtu *known;
	struct path_mtu_key key;
	__u32 icmp[ICMP_BYTES / 4];
	__u64 now = bpf_jiffies64();
	__u32 at, overhead, mtu;

	if (!cpu || !shared || !control || cpu->pkt.chain.protocol != PROTO_ICMP6)
		return false;
	at = ETHER_BYTES + cpu->pkt.chain.at;
	if (hook_load(ctx, at, icmp, sizeof(icmp)) || *(__u8 *)icmp != ICMP6_TOO_BIG)
		return false;
	mtu = load32(icmp + 1);
	overhead = quoted_overhead(ctx, &control->settings[view_bank(cpu)], at + ICMP_BYTES, &key);
	if (!overhead || mtu < IP6_MINIMUM_MTU || mtu > 0xffff || overhead >= mtu)
		return false;
	entry.mtu = mtu - overhead;
	entry.until = now + (__u64)PATH_MTU_SECONDS * control->jiffies_per_second;
	known = bpf_map_lookup_elem(&gsrv6_path_mtus, &key);
	if (known && now < known->until && known->mtu <= entry.mtu)
		return true;
	bpf_map_update_elem(&gsrv6_path_mtus, &key, &entry, BPF_ANY);
	shared->path_mtu_until = entry.until;
	count_event(cpu, EVENT_PATH_MTU_LEARNED);
	return true;
}
