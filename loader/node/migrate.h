/* From the maps of any older layout, or for fewer CPUs, to new ones, through what maps/stable.h
 * promises. */
#pragma once

#include "store/maps.h"

/*
 * Fills @node's new maps with the configuration and devices of @old, which go on forwarding.
 */
int migrate(const struct node_maps *old, struct node *node);

/* Sets what @heir inherits to all that @old has counted, unless they are the same maps. */
int migrate_stats(const struct node_maps *old, const struct node_maps *heir);
