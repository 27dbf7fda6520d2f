/* The routing rules that the programs need on an old kernel; maps/layout.h says why. */
#pragma once

#include <linux/types.h>
#include <stdbool.h>
#include <stddef.h>

struct node;

/*
 * Adds the rules that this kernel needs to reach @tables. Without them a lookup would fall through
 * to the main table, so this comes before anything that lets a packet use one of @tables.
 */
int rules_add(struct node *node, const __u32 *tables, size_t count);

/* Makes our rules exactly those that @tables need. */
int rules_sync(struct node *node, const __u32 *tables, size_t count);

/* Whether every rule that @tables need is there. */
int rules_are_whole(struct node *node, const __u32 *tables, size_t count, bool *out);

/* Removes the two `unreachable` routes that the programs of map layout 1 needed. */
int rules_remove_old_routes(void);

/* The same, and every rule of ours. */
int rules_remove(void);
