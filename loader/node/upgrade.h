/*
 * Swapping this binary's programs in, while packets flow.
 *
 * Everything is loaded and built first. Then the old anchor is held as PROGRAM_FORMER, the new one
 * takes its place, and the hooks follow one by one. Old and new maps hold the same configuration
 * meanwhile, and nothing changes it for as long as PROGRAM_FORMER is there.
 */
#pragma once

#include "store/maps.h"

/* @node was opened for writing. Maps that lack room for a CPU are migrated like an older layout. */
int upgrade_run(struct node *node);

/* Ends an upgrade that was interrupted. node_open() does so for whoever may write. */
int upgrade_finish(struct node *node);
