/* The clsact qdisc and its BPF filters. */
#pragma once

#include <linux/types.h>
#include <stdbool.h>

#include "base/list.h"

enum tc_hook {
	TC_INGRESS,
	TC_EGRESS,
};

struct tc_filter {
	__u32 ifindex;
	enum tc_hook hook;
	__u32 chain;
	__u32 handle; /* 0 for the entry that only announces a priority */
	__u16 priority;
	__u16 protocol; /* an EtherType, or 0 for all */
	__u16 class;	/* what the program reads as tc_classid; only written */
	/* Zero and empty for a filter of another kind. */
	__u32 program_id;
	char name[32];
};

enum tc_qdisc {
	TC_QDISC_NONE,
	TC_QDISC_CLSACT,
	TC_QDISC_INGRESS,
};

enum tc_qdisc tc_find_qdisc(__u32 ifindex);
int tc_delete_clsact(__u32 ifindex);

/* Fills a list of struct tc_filter, from every chain. */
int tc_list_filters(__u32 ifindex, enum tc_hook hook, struct list *out);

/*
 * Adds a direct-action filter, or replaces the one with that handle in one step. @with_clsact adds
 * the qdisc in the same step, which stays if only the filter is refused.
 */
int tc_put_filter(const struct tc_filter *filter, int program, bool with_clsact);
int tc_delete_filter(const struct tc_filter *filter);
