/* Giving a struct node its maps and programs: those of an anchor, or new ones. */
#pragma once

#include "store/maps.h"

/*
 * Gives @node this binary's tc programs, attached nowhere. Unless it has `control`, it also gets
 * empty maps in place of all but its counters, and of those too if they lack room for a CPU.
 */
int node_load(struct node *node);

/* Opens the maps that are bound to the program @anchor. Another layout may lack some. */
int node_maps_adopt(struct node_maps *maps, int anchor);

/* The same for an anchor that the loopback device holds. */
int node_maps_open(enum program anchor, struct node_maps *maps);

/* Sets node->control. */
int node_map_control(struct node *node);

/* Sets node->cpu_count and node->counter_rows from its maps. */
int node_measure(struct node *node);

void node_close_programs(struct node *node);
