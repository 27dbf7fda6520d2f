/*
 * The members of the kernel's own structs that the programs read, to learn what no helper tells:
 * whether routes have changed, which fields of a packet the routing rules look at, and which
 * devices and addresses there are. The loader finds their offsets in the kernel's BTF.
 * bpf/lookup/view.h and local.h say what happens without them.
 */
#pragma once

#include "base.h"

/* clang-format off */
/* X(symbol, struct, member, bytes); 0 bytes is a pointer. */
#define KERNEL_FIELDS(X)                                                        \
	X(XDP_QUEUE, "xdp_buff", "rxq", 0)                                      \
	X(QUEUE_DEVICE, "xdp_rxq_info", "dev", 0)                               \
	X(SKB_DEVICE, "sk_buff", "dev", 0)                                      \
	X(DEVICE_NET, "net_device", "nd_net.net", 0)                            \
	X(NET_DEVICES, "net", "dev_base_head.next", 0)                          \
	X(NET_DEVICE_CHANGES, "net", "dev_base_seq", 4)                         \
	X(NET_ADDRESS4_CHANGES, "net", "ipv4.dev_addr_genid", 4)                \
	X(NET_ADDRESS6_CHANGES, "net", "ipv6.dev_addr_genid", 4)                \
	X(DEVICE_NEXT, "net_device", "dev_list.next", 0)                        \
	X(DEVICE_INDEX, "net_device", "ifindex", 4)                             \
	X(DEVICE_MAC, "net_device", "dev_addr", 0)                              \
	X(DEVICE_OPS, "net_device", "rtnl_link_ops", 0)                         \
	X(OPS_KIND, "rtnl_link_ops", "kind", 0)                                 \
	X(DEVICE_VLANS, "net_device", "vlan_info", 0)                           \
	X(VLANS_COUNT, "vlan_info", "grp.nr_vlan_devs", 4)                      \
	X(DEVICE_LOWER, "net_device", "adj_list.lower.next", 0)                 \
	X(ADJACENT_NEXT, "netdev_adjacent", "list.next", 0)                     \
	X(ADJACENT_DEVICE, "netdev_adjacent", "dev", 0)                         \
	X(DEVICE_IP4, "net_device", "ip_ptr", 0)                                \
	X(ADDRESS4_FIRST, "in_device", "ifa_list", 0)                           \
	X(ADDRESS4_NEXT, "in_ifaddr", "ifa_next", 0)                            \
	X(ADDRESS4, "in_ifaddr", "ifa_local", 4)                                \
	X(ADDRESS4_LENGTH, "in_ifaddr", "ifa_prefixlen", 1)                     \
	X(ADDRESS4_BROADCAST, "in_ifaddr", "ifa_broadcast", 4)                  \
	X(DEVICE_IP6, "net_device", "ip6_ptr", 0)                               \
	X(ADDRESS6_FIRST, "inet6_dev", "addr_list.next", 0)                     \
	X(ADDRESS6_NEXT, "inet6_ifaddr", "if_list.next", 0)                     \
	X(ADDRESS6, "inet6_ifaddr", "addr", 16)                                 \
	X(ADDRESS6_LENGTH, "inet6_ifaddr", "prefix_len", 4)                     \
	X(IP4_CHANGES, "net", "ipv4.rt_genid", 4)                               \
	X(IP4_HASH_POLICY, "net", "ipv4.sysctl_fib_multipath_hash_policy", 1)   \
	X(IP4_HAS_RULES, "net", "ipv4.fib_has_custom_rules", 1)                 \
	X(IP4_RULES, "net", "ipv4.rules_ops", 0)                                \
	X(IP6_ADDITIONS, "net", "ipv6.fib6_sernum", 4)                          \
	X(IP6_STATISTICS, "net", "ipv6.rt6_stats", 0)                           \
	X(IP6_DELETIONS, "rt6_statistics", "fib_discarded_routes", 4)           \
	X(IP6_HASH_POLICY, "net", "ipv6.sysctl.multipath_hash_policy", 1)       \
	X(IP6_HAS_RULES, "net", "ipv6.fib6_has_custom_rules", 1)                \
	X(IP6_RULES, "net", "ipv6.fib6_rules_ops", 0)                           \
	X(RULES_CHANGES, "fib_rules_ops", "fib_rules_seq", 4)                   \
	X(RULES_FIRST, "fib_rules_ops", "rules_list.next", 0)                   \
	X(RULE_NEXT, "fib_rule", "list.next", 0)                                \
	X(RULE_PRIORITY, "fib_rule", "pref", 4)                                 \
	X(RULE_PROTOCOL, "fib_rule", "ip_proto", 1)                             \
	X(RULE_SPORTS, "fib_rule", "sport_range", 4)                            \
	X(RULE_DPORTS, "fib_rule", "dport_range", 4)                            \
	X(RULE4_SOURCE_LENGTH, "fib4_rule", "src_len", 1)                       \
	X(RULE6_SOURCE_LENGTH, "fib6_rule", "src.plen", 4)                      \
	X(IP6_SOURCE_ROUTES, "net", "ipv6.fib6_routes_require_src", 4)          \
	X(RULE6_LABEL_MASK, "fib6_rule", "flowlabel_mask", 4)
/* clang-format on */

enum kernel_field {
#define X(symbol, type, member, bytes) KERNEL_##symbol,
	KERNEL_FIELDS(X)
#undef X
	KERNEL_FIELD_COUNT,
};

/* The offset of a member for a feature that this kernel lacks. It reads as zero. */
#define KERNEL_FIELD_ABSENT 0xffff

struct kernel_fields {
	__u16 offsets[KERNEL_FIELD_COUNT];
	__u16 found; /* all of them, and the programs may read the kernel's memory */
};
