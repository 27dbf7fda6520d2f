#include "system/link.h"

#include <net/if.h>
#include <net/if_arp.h>
#include <stdio.h>

#include "base/error.h"
#include "system/netlink.h"

static void read_kind(const struct nlattr *info, struct link *link)
{
	const struct nlattr *attributes[IFLA_INFO_DATA + 1], *vrf[IFLA_VRF_TABLE + 1];

	netlink_parse_nest(info, attributes, IFLA_INFO_DATA);
	snprintf(link->kind, sizeof(link->kind), "%s", netlink_string(attributes[IFLA_INFO_KIND]));
	link->veth = !strcmp(link->kind, "veth");
	link->vlan = !strcmp(link->kind, "vlan");
	if (strcmp(link->kind, "vrf"))
		return;
	netlink_parse_nest(attributes[IFLA_INFO_DATA], vrf, IFLA_VRF_TABLE);
	link->vrf_table = netlink_u32(vrf[IFLA_VRF_TABLE]);
}

static void read_xdp(const struct nlattr *xdp, struct link *link)
{
	const struct nlattr *attributes[IFLA_XDP_MAX + 1];

	netlink_parse_nest(xdp, attributes, IFLA_XDP_MAX);
	link->native_xdp = netlink_u32(attributes[IFLA_XDP_DRV_PROG_ID]);
	link->generic_xdp = netlink_u32(attributes[IFLA_XDP_SKB_PROG_ID]);
}

static int read_link(const struct nlmsghdr *message, void *out)
{
	const struct ifinfomsg *header = mnl_nlmsg_get_payload(message);
	const struct nlattr *attributes[IFLA_MAX + 1], *mac, *netns;
	struct link *link = out;

	netlink_parse(message, sizeof(*header), attributes, IFLA_MAX);
	mac = attributes[IFLA_ADDRESS];
	netns = attributes[IFLA_LINK_NETNSID];
	*link = (struct link){
		.ifindex = header->ifi_index,
		.mtu = netlink_u32(attributes[IFLA_MTU]),
		.parent = netlink_u32(attributes[IFLA_LINK]),
		.master = netlink_u32(attributes[IFLA_MASTER]),
		.parent_netns = netns ? (int)netlink_u32(netns) : -1,
		.up = header->ifi_flags & IFF_UP,
		.ethernet = header->ifi_type == ARPHRD_ETHER,
	};
	snprintf(link->name, sizeof(link->name), "%s", netlink_string(attributes[IFLA_IFNAME]));
	if (mac && mnl_attr_get_payload_len(mac) == sizeof(link->mac))
		memcpy(link->mac, mnl_attr_get_payload(mac), sizeof(link->mac));
	read_kind(attributes[IFLA_LINKINFO], link);
	read_xdp(attributes[IFLA_XDP], link);
	return 0;
}

static int append_link(const struct nlmsghdr *message, void *list)
{
	struct link link;

	read_link(message, &link);
	return list_append(list, &link, sizeof(link));
}

static void start_request(struct netlink_request *request, __u16 type, __u32 ifindex)
{
	struct ifinfomsg *header = netlink_start(request, type, 0, sizeof(*header));

	header->ifi_index = (int)ifindex;
	mnl_attr_put_u32(&request->header, IFLA_EXT_MASK, RTEXT_FILTER_SKIP_STATS);
}

static int compare_links(const void *a, const void *b)
{
	__u32 left = ((const struct link *)a)->ifindex, right = ((const struct link *)b)->ifindex;

	return (left > right) - (left < right);
}

int link_list(struct list *out)
{
	struct netlink_request request;
	int err;

	start_request(&request, RTM_GETLINK, 0);
	err = netlink_dump(&request, append_link, out);
	if (err)
		return fail_system(err, "cannot list the network devices");
	qsort(out->items, out->count, sizeof(struct link), compare_links);
	return 0;
}

const struct link *link_find(const struct list *links, __u32 ifindex)
{
	struct link key = { .ifindex = ifindex };

	return bsearch(&key, links->items, links->count, sizeof(key), compare_links);
}

__u32 link_vrf_table(const struct list *links, const struct link *link)
{
	const struct link *master = link->master ? link_find(links, link->master) : NULL;

	return master ? master->vrf_table : link->vrf_table;
}

int link_by_name(const char *name, struct link *out)
{
	struct netlink_request request;

	if (strlen(name) >= IFNAMSIZ)
		return -ENODEV;
	start_request(&request, RTM_GETLINK, 0);
	mnl_attr_put_strz(&request.header, IFLA_IFNAME, name);
	return netlink_send(&request, read_link, out);
}

int link_by_index(__u32 ifindex, struct link *out)
{
	struct netlink_request request;

	if (!ifindex)
		return -ENODEV;
	start_request(&request, RTM_GETLINK, ifindex);
	return netlink_send(&request, read_link, out);
}

int link_set_xdp(__u32 ifindex, bool native, int program, int expected)
{
	struct netlink_request request;
	struct nlattr *nest;

	start_request(&request, RTM_SETLINK, ifindex);
	nest = mnl_attr_nest_start(&request.header, IFLA_XDP);
	mnl_attr_put_u32(&request.header, IFLA_XDP_FD, program);
	mnl_attr_put_u32(&request.header, IFLA_XDP_EXPECTED_FD, expected);
	mnl_attr_put_u32(&request.header, IFLA_XDP_FLAGS,
			 XDP_FLAGS_REPLACE | (native ? XDP_FLAGS_DRV_MODE : XDP_FLAGS_SKB_MODE));
	mnl_attr_nest_end(&request.header, nest);
	return netlink_send(&request, NULL, NULL);
}
