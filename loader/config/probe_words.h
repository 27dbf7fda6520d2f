/* The words of `probe`. */
#pragma once

#include "model/objects.h"

struct probe_words {
	char policy[NAME_BYTES];
	char path[NAME_BYTES]; /* or empty, for all */
	__u32 count;
	__u32 interval; /* in milliseconds */
};

/* Fills in the defaults. */
int config_parse_probe(int count, char *const *words, struct probe_words *out);
