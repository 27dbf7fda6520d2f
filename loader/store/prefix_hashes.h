/* The hash tables in front of large tries; maps/prefix_hash.h describes them. */
#pragma once

#include "store/bank.h"

/* Builds them for a fresh bank, or else strikes out the slots that its staged changes outdate. */
int prefix_hashes_stage(struct bank *bank);
