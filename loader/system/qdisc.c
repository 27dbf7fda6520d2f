#include "system/qdisc.h"

#include <linux/pkt_sched.h>
#include <stdio.h>

#include "system/netlink.h"

static int append_qdisc(const struct nlmsghdr *message, void *list)
{
	const struct tcmsg *header = mnl_nlmsg_get_payload(message);
	struct qdisc qdisc = { .ifindex = header->tcm_ifindex };
	const struct nlattr *attributes[TCA_KIND + 1];

	netlink_parse(message, sizeof(*header), attributes, TCA_KIND);
	snprintf(qdisc.kind, sizeof(qdisc.kind), "%s", netlink_string(attributes[TCA_KIND]));
	/* A default one has no handle. `mq` only holds the qdisc of each queue. */
	if (!header->tcm_handle || header->tcm_parent == TC_H_CLSACT || !strcmp(qdisc.kind, "mq") ||
	    !strcmp(qdisc.kind, "noqueue"))
		return 0;
	return list_append(list, &qdisc, sizeof(qdisc));
}

int qdisc_list_added(struct list *out)
{
	struct netlink_request request;

	netlink_start(&request, RTM_GETQDISC, 0, sizeof(struct tcmsg));
	return netlink_dump(&request, append_qdisc, out);
}
