/* The addresses of this node. A failure records a message. */
#pragma once

#include "addr.h"
#include "base/list.h"

struct node_address {
	struct addr addr;
	__u32 ifindex;
	enum family family;
	__u8 length;	/* of its subnet */
	bool preferred; /* neither temporary nor deprecated */
};

/* Fills a list of struct node_address with those of global scope. */
int addresses_list(struct list *out);
/* The same for the addresses of link scope. */
int addresses_list_link_local(struct list *out);

/* The best one on @ifindex, else on the loopback device, else with @anywhere on any; or zero. */
struct addr addresses_choose(const struct list *addresses, enum family family, __u32 ifindex,
			     bool anywhere);
