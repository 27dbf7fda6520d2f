/* The benchmark's own programs: the baselines that gsrv6 is compared with, and the sink. */
#include <stdbool.h>

#include <linux/bpf.h>
#include <linux/if_ether.h>
#include <linux/ipv6.h>
#include <linux/pkt_cls.h>

#include <bpf/bpf_endian.h>
#include <bpf/bpf_helpers.h>

#include "sink.h"

#define WORDS (SINK_COMPARED_BYTES / sizeof(__u64))
#define AF_INET6 10
#define UNUSED __attribute__((unused))

/* Set before loading, so that the verifier turns them into constants. */
const volatile __u32 egress;
const volatile __u32 expected_length;
const volatile __u32 compared_length;
const volatile __u64 expected[WORDS];
const volatile __u64 mask[WORDS];

/* The only writable variable, so the sender finds it at the start of the map. */
struct sink_lane lanes[SINK_LANES];

struct {
	__uint(type, BPF_MAP_TYPE_LPM_TRIE);
	__uint(map_flags, BPF_F_NO_PREALLOC);
	__uint(max_entries, 1 << 24);
	__type(key, struct prefix);
	__type(value, struct in6_addr);
} prefixes SEC(".maps");

SEC("xdp")
int floor_xdp(struct xdp_md *context UNUSED)
{
	return (int)bpf_redirect(egress, 0);
}

/* A node takes only frames for its own MAC address. This makes a numbered neighbour's that one. */
SEC("xdp")
int spacer_xdp(struct xdp_md *context)
{
	/* NOLINTBEGIN(performance-no-int-to-ptr) */
	struct ethhdr *ethernet = (void *)(long)context->data;
	const void *end = (void *)(long)context->data_end;
	/* NOLINTEND(performance-no-int-to-ptr) */

	if ((void *)(ethernet + 1) > end)
		return XDP_DROP;
	ethernet->h_dest[2] = ethernet->h_dest[3] = 0;
	return (int)bpf_redirect(egress, 0);
}

SEC("tc")
int floor_tc(struct __sk_buff *skb UNUSED)
{
	return (int)bpf_redirect(egress, 0);
}

SEC("tc")
int floor_peer(struct __sk_buff *skb UNUSED)
{
	return (int)bpf_redirect_peer(egress, 0);
}

SEC("xdp")
int pass_xdp(struct xdp_md *context UNUSED)
{
	return XDP_PASS;
}

SEC("tc")
int pass_tc(struct __sk_buff *skb UNUSED)
{
	return TC_ACT_UNSPEC;
}

/* The two lookups of a data plane with no cache, and none of its work on the packet. */
SEC("xdp")
int lookup_xdp(struct xdp_md *context)
{
	/* NOLINTBEGIN(performance-no-int-to-ptr) */
	struct ethhdr *ethernet = (void *)(long)context->data;
	const void *end = (void *)(long)context->data_end;
	/* NOLINTEND(performance-no-int-to-ptr) */
	const struct ipv6hdr *ip6 = (void *)(ethernet + 1);
	struct bpf_fib_lookup fib = { .family = AF_INET6, .ifindex = context->ingress_ifindex };
	struct prefix key = { .length = 128 };
	const struct in6_addr *next;

	if ((void *)(ip6 + 1) > end || ethernet->h_proto != bpf_htons(ETH_P_IPV6))
		return XDP_PASS;
	__builtin_memcpy(key.address, &ip6->daddr, sizeof(key.address));
	next = bpf_map_lookup_elem(&prefixes, &key);
	if (!next)
		return XDP_PASS;
	__builtin_memcpy(fib.ipv6_src, &ip6->saddr, sizeof(fib.ipv6_src));
	__builtin_memcpy(fib.ipv6_dst, next, sizeof(fib.ipv6_dst));
	if (bpf_fib_lookup(context, &fib, sizeof(fib), 0) != BPF_FIB_LKUP_RET_SUCCESS)
		return XDP_DROP;
	__builtin_memcpy(ethernet->h_dest, fib.dmac, ETH_ALEN);
	__builtin_memcpy(ethernet->h_source, fib.smac, ETH_ALEN);
	return (int)bpf_redirect(fib.ifindex, 0);
}

static __always_inline void count(const __u64 *frame, __u32 length, __u8 last_byte)
{
	struct sink_lane *lane = &lanes[last_byte % SINK_LANES];
	bool multicast = *(const __u8 *)frame & 1;
	__u64 difference = length ^ expected_length;

	/* The nodes' own MLD reports and router solicitations. */
	if (multicast)
		return;
	for (__u32 i = 0; i < WORDS; i++)
		difference |= (frame[i] ^ expected[i]) & mask[i];
	__sync_fetch_and_add(difference ? &lane->wrong : &lane->arrived, 1);
}

static __always_inline __u32 readable(__u32 length)
{
	return length < compared_length ? 1 : compared_length;
}

SEC("xdp")
int sink_xdp(struct xdp_md *context)
{
	__u32 length = bpf_xdp_get_buff_len(context);
	__u64 frame[WORDS] = { 0 };
	__u8 last_byte = 0;

	bpf_xdp_load_bytes(context, 0, frame, readable(length));
	bpf_xdp_load_bytes(context, length - 1, &last_byte, 1);
	/* Sockets see it before sink_tc counts it. */
	if (lanes[last_byte % SINK_LANES].shown)
		return XDP_PASS;
	count(frame, length, last_byte);
	return XDP_DROP;
}

/* Frames from bpf_redirect_peer bypass XDP. */
SEC("tc")
int sink_tc(struct __sk_buff *skb)
{
	__u64 frame[WORDS] = { 0 };
	__u8 last_byte = 0;

	bpf_skb_load_bytes(skb, 0, frame, readable(skb->len));
	bpf_skb_load_bytes(skb, skb->len - 1, &last_byte, 1);
	count(frame, skb->len, last_byte);
	return TC_ACT_SHOT;
}

char LICENSE[] SEC("license") = "Dual BSD/GPL";
