/* The kernel's routes, routing rules and forwarding switches. */
#pragma once

#include "addr.h"
#include "base/list.h"

struct kernel_route {
	__u32 ifindex;
	__u32 mtu; /* 0 where the route has none of its own */
	bool local;
};

/* A packet to ask about. Without `arrives_on` it is the node's own, and `source` may be zero. */
struct route_query {
	struct addr destination, source;
	enum family family;
	__u32 arrives_on;
};

/* Where the kernel would send the packet. Fails where it would not. */
int routing_lookup(const struct route_query *query, struct kernel_route *out);

/* Where the kernel would send an IPv6 packet. Fails where it would not. */
int routing_lookup6(struct addr destination, struct kernel_route *out);

/* Zero stands for a selector that is absent. */
struct rule {
	struct addr source; /* one whole address */
	enum family family;
	__u32 priority;
	__u32 table;
	__u16 sport, dport;
	__u8 ip_protocol;
	__u8 action; /* FR_ACT_* */
	__u8 owner;  /* the routing protocol that made it */
	bool from_loopback;
};

/* Fills a list of struct rule with the rules of both families. */
int routing_list_rules(struct list *out);
int routing_add_rule(const struct rule *rule);
int routing_delete_rule(const struct rule *rule);

/* An `unreachable` default route. Zero stands for a selector that is absent. */
struct dead_end {
	struct addr source; /* one whole address; IPv6 only */
	enum family family;
	__u32 table;
	__u8 tos; /* IPv4 only */
	__u8 owner;
};

/* Succeeds where there is none. */
int routing_delete_dead_end(const struct dead_end *route);

/* A route of type `local` that was added by hand, so that the node takes a whole prefix. */
struct local_route {
	struct addr addr;
	enum family family;
	__u32 length, ifindex;
};

/* Fills a list of struct local_route. */
int routing_list_local(struct list *out);

/* net.ipv4 or net.ipv6 conf.@device.@name, if it is one digit. Negative where it cannot be read. */
int routing_setting(enum family family, const char *device, const char *name);

/* The kernel takes the higher of the device's setting and that of `all`. */
int routing_rp_filter(const char *device);

/* Whether net.ipv4 or net.ipv6 conf.@device.forwarding is 0. */
bool routing_forwarding_off(enum family family, const char *device);

/* Whether the kernel itself processes an SRH that arrives on @device for one of its addresses. */
bool routing_follows_srh(const char *device);
