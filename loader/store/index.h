/* A bank's dictionary, and the lists that hang from it. */
#pragma once

#include "store/bank.h"

struct lpm_key index_key(const struct bank *bank, enum index_space space, const void *name,
			 size_t bytes);
struct lpm_key index_text_key(const struct bank *bank, enum index_space space, const char *name);
struct lpm_key index_address_key(const struct bank *bank, enum index_space space, struct addr addr);

/* A value of zeros stands for no entry, in both directions. */
int index_get(struct bank *bank, struct lpm_key key, struct index_value *out);
int index_set(struct bank *bank, struct lpm_key key, struct index_value value);

/* Adds @target to the list at @key. */
int index_link(struct bank *bank, struct lpm_key key, __u32 target);

/* Appends the targets of the list at @key to a list of __u32. */
int index_targets(struct bank *bank, struct lpm_key key, struct list *targets);

/* Sorts such a list, and leaves each target in it once. */
void targets_sort(struct list *targets);
