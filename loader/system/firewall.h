/* The firewall's chains that act on what the kernel forwards. */
#pragma once

#include "addr.h"
#include "base/list.h"

struct firewall_chain {
	char name[128];	    /* such as "chain forward of table inet filter" */
	bool sees[2];	    /* by enum family */
	bool is_source_nat; /* else it is on the forward hook, with rules or a policy that drops */
};

/*
 * Fills a list of struct firewall_chain from nftables and legacy iptables. It leaves out what the
 * kernel does not show, which without CAP_NET_ADMIN is all. So the only failure is -ENOMEM.
 */
int firewall_list_forwarding(struct list *out);

/* The part of it that legacy iptables has. */
int firewall_list_legacy(struct list *out);
