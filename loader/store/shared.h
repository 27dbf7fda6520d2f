/* Entries that several objects share. @change is 1 for a new user and -1 for a lost one. */
#pragma once

#include "store/bank.h"

/* Counts a user of the first @length bits of @addr in gsrv6_guards. */
int guard_count(struct bank *bank, enum guard_space space, __u32 id, struct addr addr, __u32 length,
		int change);

/* Makes edge devices drop what is addressed to the first @length bits of @addr. */
int edge_filter_count(struct bank *bank, struct addr addr, __u32 length, int change);

/* A kernel table as the programs name it: 0 for main. */
__u32 kernel_table(__u32 table);
int kernel_table_count(struct bank *bank, __u32 table, int change);

/* Appends the kernel tables in use to a list of __u32. */
int kernel_tables_list(struct bank *bank, struct list *tables);

/* The one record with these contents; next hops are cached by its reference. */
int adjacency_obtain(struct bank *bank, const struct adjacency *adjacency, arena_ref *out);
