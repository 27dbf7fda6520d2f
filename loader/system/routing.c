#include "system/routing.h"

#include <fcntl.h>
#include <linux/fib_rules.h>
#include <stdio.h>

#include "system/netlink.h"

/* Returns the address's length in bits. */
static __u8 put_address(struct nlmsghdr *message, __u16 type, enum family family, struct addr addr)
{
	__u8 bytes[16], size = family == FAMILY_IP4 ? 4 : 16;

	addr_store(bytes, addr);
	mnl_attr_put(message, type, size, bytes);
	return 8 * size;
}

static struct addr get_address(const struct nlattr *attribute, enum family family)
{
	const void *bytes = mnl_attr_get_payload(attribute);

	return family == FAMILY_IP4 ? addr_from_ipv4(load32(bytes)) : addr_load(bytes);
}

static int read_route(const struct nlmsghdr *message, void *out)
{
	const struct rtmsg *header = mnl_nlmsg_get_payload(message);
	const struct nlattr *attributes[RTA_METRICS + 1], *metrics[RTAX_MTU + 1];

	netlink_parse(message, sizeof(*header), attributes, RTA_METRICS);
	netlink_parse_nest(attributes[RTA_METRICS], metrics, RTAX_MTU);
	*(struct kernel_route *)out = (struct kernel_route){
		.ifindex = netlink_u32(attributes[RTA_OIF]),
		.mtu = netlink_u32(metrics[RTAX_MTU]),
		.local = header->rtm_type == RTN_LOCAL,
	};
	return 0;
}

int routing_lookup(const struct route_query *query, struct kernel_route *out)
{
	struct netlink_request request;
	struct rtmsg *header = netlink_start(&request, RTM_GETROUTE, 0, sizeof(*header));
	struct nlmsghdr *message = &request.header;

	header->rtm_family = query->family == FAMILY_IP4 ? AF_INET : AF_INET6;
	header->rtm_dst_len = put_address(message, RTA_DST, query->family, query->destination);
	if (!addr_is_zero(query->source))
		header->rtm_src_len = put_address(message, RTA_SRC, query->family, query->source);
	if (query->arrives_on)
		mnl_attr_put_u32(message, RTA_IIF, query->arrives_on);
	return netlink_send(&request, read_route, out);
}

int routing_lookup6(struct addr destination, struct kernel_route *out)
{
	return routing_lookup(
		&(struct route_query){ .destination = destination, .family = FAMILY_IP6 }, out);
}

static __u16 first_port(const struct nlattr *range)
{
	return range ? ((const struct fib_rule_port_range *)mnl_attr_get_payload(range))->start : 0;
}

static __u8 optional_u8(const struct nlattr *attribute)
{
	return attribute ? mnl_attr_get_u8(attribute) : 0;
}

static int append_rule(const struct nlmsghdr *message, void *list)
{
	const struct fib_rule_hdr *header = mnl_nlmsg_get_payload(message);
	const struct nlattr *attributes[FRA_MAX + 1];

	if (header->family != AF_INET && header->family != AF_INET6)
		return 0;
	netlink_parse(message, sizeof(*header), attributes, FRA_MAX);

	struct rule rule = {
		.family = header->family == AF_INET ? FAMILY_IP4 : FAMILY_IP6,
		.priority = netlink_u32(attributes[FRA_PRIORITY]),
		.table = netlink_u32(attributes[FRA_TABLE]),
		.sport = first_port(attributes[FRA_SPORT_RANGE]),
		.dport = first_port(attributes[FRA_DPORT_RANGE]),
		.ip_protocol = optional_u8(attributes[FRA_IP_PROTO]),
		.action = header->action,
		.owner = optional_u8(attributes[FRA_PROTOCOL]),
		.from_loopback = !strcmp(netlink_string(attributes[FRA_IIFNAME]), "lo"),
	};

	if (attributes[FRA_SRC])
		rule.source = get_address(attributes[FRA_SRC], rule.family);
	return list_append(list, &rule, sizeof(rule));
}

int routing_list_rules(struct list *out)
{
	struct netlink_request request;

	netlink_start(&request, RTM_GETRULE, 0, sizeof(struct fib_rule_hdr));
	return netlink_dump(&request, append_rule, out);
}

static void put_port(struct nlmsghdr *message, __u16 type, __u16 port)
{
	struct fib_rule_port_range range = { port, port };

	if (port)
		mnl_attr_put(message, type, sizeof(range), &range);
}

static int request_rule(__u16 type, __u16 flags, const struct rule *rule)
{
	struct netlink_request request;
	struct fib_rule_hdr *header = netlink_start(&request, type, flags, sizeof(*header));
	struct nlmsghdr *message = &request.header;

	header->family = rule->family == FAMILY_IP4 ? AF_INET : AF_INET6;
	header->action = rule->action;
	mnl_attr_put_u32(message, FRA_PRIORITY, rule->priority);
	mnl_attr_put_u8(message, FRA_PROTOCOL, rule->owner);
	if (!addr_is_zero(rule->source))
		header->src_len = put_address(message, FRA_SRC, rule->family, rule->source);
	if (rule->table)
		mnl_attr_put_u32(message, FRA_TABLE, rule->table);
	if (rule->ip_protocol)
		mnl_attr_put_u8(message, FRA_IP_PROTO, rule->ip_protocol);
	if (rule->from_loopback)
		mnl_attr_put_strz(message, FRA_IIFNAME, "lo");
	put_port(message, FRA_SPORT_RANGE, rule->sport);
	put_port(message, FRA_DPORT_RANGE, rule->dport);
	return netlink_send(&request, NULL, NULL);
}

int routing_add_rule(const struct rule *rule)
{
	return request_rule(RTM_NEWRULE, NLM_F_CREATE | NLM_F_EXCL, rule);
}

int routing_delete_rule(const struct rule *rule)
{
	return request_rule(RTM_DELRULE, 0, rule);
}

int routing_delete_dead_end(const struct dead_end *route)
{
	struct netlink_request request;
	struct rtmsg *header = netlink_start(&request, RTM_DELROUTE, 0, sizeof(*header));
	int err;

	header->rtm_family = route->family == FAMILY_IP4 ? AF_INET : AF_INET6;
	header->rtm_type = RTN_UNREACHABLE;
	header->rtm_protocol = route->owner;
	header->rtm_tos = route->tos;
	mnl_attr_put_u32(&request.header, RTA_TABLE, route->table);
	if (!addr_is_zero(route->source))
		header->rtm_src_len =
			put_address(&request.header, RTA_SRC, FAMILY_IP6, route->source);
	err = netlink_send(&request, NULL, NULL);
	return err == -ESRCH ? 0 : err;
}

static int append_local_route(const struct nlmsghdr *message, void *list)
{
	const struct rtmsg *header = mnl_nlmsg_get_payload(message);
	const struct nlattr *attributes[RTA_OIF + 1];
	struct local_route route = { .length = header->rtm_dst_len };

	if ((header->rtm_family != AF_INET && header->rtm_family != AF_INET6) ||
	    header->rtm_type != RTN_LOCAL || header->rtm_protocol == RTPROT_KERNEL)
		return 0;
	netlink_parse(message, sizeof(*header), attributes, RTA_OIF);
	route.family = header->rtm_family == AF_INET ? FAMILY_IP4 : FAMILY_IP6;
	route.ifindex = netlink_u32(attributes[RTA_OIF]);
	if (attributes[RTA_DST])
		route.addr = get_address(attributes[RTA_DST], route.family);
	return list_append(list, &route, sizeof(route));
}

int routing_list_local(struct list *out)
{
	struct netlink_request request;
	struct rtmsg *header = netlink_start(&request, RTM_GETROUTE, 0, sizeof(*header));
	int err;

	header->rtm_table = RT_TABLE_LOCAL;
	err = netlink_dump(&request, append_local_route, out);
	return err == -ENOENT ? 0 : err; /* a table that never had a route does not exist */
}

int routing_setting(enum family family, const char *device, const char *name)
{
	char path[80], value;

	snprintf(path, sizeof(path), "/proc/sys/net/ipv%d/conf/%s/%s", family == FAMILY_IP4 ? 4 : 6,
		 device, name);

	AUTO_CLOSE int fd = open(path, O_RDONLY | O_CLOEXEC);

	if (fd < 0 || read(fd, &value, 1) != 1)
		return -1;
	return value - '0';
}

bool routing_forwarding_off(enum family family, const char *device)
{
	return routing_setting(family, device, "forwarding") == 0;
}

bool routing_follows_srh(const char *device)
{
	return routing_setting(FAMILY_IP6, "all", "seg6_enabled") > 0 &&
	       routing_setting(FAMILY_IP6, device, "seg6_enabled") > 0;
}

int routing_rp_filter(const char *device)
{
	int all = routing_setting(FAMILY_IP4, "all", "rp_filter");
	int own = routing_setting(FAMILY_IP4, device, "rp_filter");

	return all > own ? all : own;
}
