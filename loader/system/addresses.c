#include "system/addresses.h"

#include "base/error.h"
#include "system/link.h"
#include "system/netlink.h"

static int append_in_scope(const struct nlmsghdr *message, void *list, __u8 scope)
{
	const struct ifaddrmsg *header = mnl_nlmsg_get_payload(message);
	const struct nlattr *attributes[IFA_LOCAL + 1];
	struct node_address address = {
		.ifindex = header->ifa_index,
		.family = header->ifa_family == AF_INET ? FAMILY_IP4 : FAMILY_IP6,
		.length = header->ifa_prefixlen,
		.preferred = !(header->ifa_flags & (IFA_F_TEMPORARY | IFA_F_DEPRECATED)),
	};

	if ((header->ifa_family != AF_INET && header->ifa_family != AF_INET6) ||
	    header->ifa_scope != scope || header->ifa_flags & IFA_F_DADFAILED)
		return 0;
	netlink_parse(message, sizeof(*header), attributes, IFA_LOCAL);

	/* On a point-to-point link IFA_ADDRESS is the far end's. */
	const void *bytes = mnl_attr_get_payload(attributes[IFA_LOCAL] ?: attributes[IFA_ADDRESS]);

	address.addr =
		address.family == FAMILY_IP4 ? addr_from_ipv4(load32(bytes)) : addr_load(bytes);
	return list_append(list, &address, sizeof(address));
}

static int append_global(const struct nlmsghdr *message, void *list)
{
	return append_in_scope(message, list, RT_SCOPE_UNIVERSE);
}

static int append_link_local(const struct nlmsghdr *message, void *list)
{
	return append_in_scope(message, list, RT_SCOPE_LINK);
}

static int dump_addresses(int (*append)(const struct nlmsghdr *, void *), struct list *out)
{
	struct netlink_request request;
	int err;

	netlink_start(&request, RTM_GETADDR, 0, sizeof(struct ifaddrmsg));
	err = netlink_dump(&request, append, out);
	return err ? fail_system(err, "cannot list the addresses of this node") : 0;
}

int addresses_list(struct list *out)
{
	return dump_addresses(append_global, out);
}

int addresses_list_link_local(struct list *out)
{
	return dump_addresses(append_link_local, out);
}

struct addr addresses_choose(const struct list *addresses, enum family family, __u32 ifindex,
			     bool anywhere)
{
	struct addr best = { 0 };
	int best_rank = anywhere ? -1 : 1;

	list_for_each(const struct node_address, address, addresses) {
		int rank = 4 * (address->ifindex == ifindex) +
			   2 * (address->ifindex == LOOPBACK_IFINDEX) + address->preferred;

		if (address->family == family && rank > best_rank) {
			best = address->addr;
			best_rank = rank;
		}
	}
	return best;
}
