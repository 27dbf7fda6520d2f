/* The kernel's routes and rules that the programs rely on; layout.h says why. */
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

/* Adds the probe routes, and makes our rules exactly those that @tables need. */
int rules_sync(struct node *node, const __u32 *tables, size_t count);
int rules_remove(void);

/* Whether the probe routes are there. */
int rules_have_probes(bool *out);
