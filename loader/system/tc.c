#include "system/tc.h"

#include <linux/if_ether.h>
#include <linux/pkt_cls.h>
#include <linux/pkt_sched.h>
#include <stdio.h>

#include "base.h"
#include "system/netlink.h"

static struct tcmsg *start_request(struct netlink_request *request, __u16 type, __u16 flags,
				   __u32 ifindex, __u32 parent)
{
	struct tcmsg *header = netlink_start(request, type, flags, sizeof(*header));

	header->tcm_ifindex = (int)ifindex;
	header->tcm_parent = parent;
	return header;
}

static void start_qdisc_request(struct netlink_request *request, __u16 type, __u16 flags,
				__u32 ifindex, const char *kind)
{
	struct tcmsg *header = start_request(request, type, flags, ifindex, TC_H_CLSACT);

	/* Without a handle, even NLM_F_EXCL replaces a qdisc of another kind. */
	header->tcm_handle = TC_H_MAJ(TC_H_CLSACT);
	mnl_attr_put_strz(&request->header, TCA_KIND, kind);
}

static int request_qdisc(__u16 type, __u32 ifindex, const char *kind)
{
	struct netlink_request request;

	start_qdisc_request(&request, type, 0, ifindex, kind);
	return netlink_send(&request, NULL, NULL);
}

/* Both qdiscs take the same place, and asking for the wrong kind fails. */
enum tc_qdisc tc_find_qdisc(__u32 ifindex)
{
	if (!request_qdisc(RTM_GETQDISC, ifindex, "clsact"))
		return TC_QDISC_CLSACT;
	return request_qdisc(RTM_GETQDISC, ifindex, "ingress") ? TC_QDISC_NONE : TC_QDISC_INGRESS;
}

int tc_delete_clsact(__u32 ifindex)
{
	return request_qdisc(RTM_DELQDISC, ifindex, "clsact");
}

static __u32 hook_parent(enum tc_hook hook)
{
	return TC_H_MAKE(TC_H_CLSACT, hook == TC_EGRESS ? TC_H_MIN_EGRESS : TC_H_MIN_INGRESS);
}

static int append_filter(const struct nlmsghdr *message, void *list)
{
	const struct tcmsg *header = mnl_nlmsg_get_payload(message);
	const struct nlattr *attributes[TCA_CHAIN + 1], *options[TCA_BPF_ID + 1];
	struct tc_filter filter = {
		.handle = header->tcm_handle,
		.priority = TC_H_MAJ(header->tcm_info) >> 16,
		.protocol = net16(TC_H_MIN(header->tcm_info)),
	};

	netlink_parse(message, sizeof(*header), attributes, TCA_CHAIN);
	filter.chain = netlink_u32(attributes[TCA_CHAIN]);
	if (!strcmp(netlink_string(attributes[TCA_KIND]), "bpf")) {
		netlink_parse_nest(attributes[TCA_OPTIONS], options, TCA_BPF_ID);
		filter.program_id = netlink_u32(options[TCA_BPF_ID]);
		snprintf(filter.name, sizeof(filter.name), "%s",
			 netlink_string(options[TCA_BPF_NAME]));
	}
	return list_append(list, &filter, sizeof(filter));
}

int tc_list_filters(__u32 ifindex, enum tc_hook hook, struct list *out)
{
	struct netlink_request request;
	int err;

	start_request(&request, RTM_GETTFILTER, 0, ifindex, hook_parent(hook));
	err = netlink_dump(&request, append_filter, out);
	if (err)
		return err;
	list_for_each(struct tc_filter, filter, out) {
		filter->ifindex = ifindex;
		filter->hook = hook;
	}
	return 0;
}

static void start_filter_request(struct netlink_request *request, __u16 type, __u16 flags,
				 const struct tc_filter *filter)
{
	struct tcmsg *header =
		start_request(request, type, flags, filter->ifindex, hook_parent(filter->hook));

	header->tcm_handle = filter->handle;
	header->tcm_info =
		TC_H_MAKE((__u32)filter->priority << 16, net16(filter->protocol ?: ETH_P_ALL));
	mnl_attr_put_strz(&request->header, TCA_KIND, "bpf");
	mnl_attr_put_u32(&request->header, TCA_CHAIN, filter->chain);
}

int tc_put_filter(const struct tc_filter *filter, int program, bool with_clsact)
{
	struct netlink_request qdisc, request;
	struct nlattr *nest;

	start_filter_request(&request, RTM_NEWTFILTER, NLM_F_CREATE | NLM_F_REPLACE, filter);
	nest = mnl_attr_nest_start(&request.header, TCA_OPTIONS);
	mnl_attr_put_u32(&request.header, TCA_BPF_FD, program);
	mnl_attr_put_strz(&request.header, TCA_BPF_NAME, filter->name);
	mnl_attr_put_u32(&request.header, TCA_BPF_FLAGS, TCA_BPF_FLAG_ACT_DIRECT);
	if (filter->class)
		mnl_attr_put_u32(&request.header, TCA_BPF_CLASSID, filter->class);
	mnl_attr_nest_end(&request.header, nest);
	if (!with_clsact)
		return netlink_send(&request, NULL, NULL);
	start_qdisc_request(&qdisc, RTM_NEWQDISC, NLM_F_CREATE | NLM_F_EXCL, filter->ifindex,
			    "clsact");
	return netlink_send_pair(&qdisc, &request);
}

int tc_delete_filter(const struct tc_filter *filter)
{
	struct netlink_request request;

	start_filter_request(&request, RTM_DELTFILTER, 0, filter);
	return netlink_send(&request, NULL, NULL);
}
