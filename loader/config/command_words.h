/* The words of the commands that make no object. */
#pragma once

#include <netinet/in.h>

#include "model/objects.h"

struct probe_words {
	char policy[NAME_BYTES];
	char path[NAME_BYTES]; /* or empty, for all */
	__u32 count;
	__u32 interval; /* in milliseconds */
};

/* Fills in the defaults. */
int config_parse_probe(int count, char *const *words, struct probe_words *out);

/* Zero stands for a word that is left out. */
struct trace_words {
	struct addr sid, psid;
	bool drops;
	__u32 count;
	const char *file; /* one of the words */
};

int config_parse_trace(int count, char *const *words, struct trace_words *out);

struct listen_address {
	union {
		struct sockaddr any;
		struct sockaddr_in ip4;
		struct sockaddr_in6 ip6;
	};
	const char *text; /* as typed, or NULL where none was given */
};

struct run_words {
	struct listen_address metrics;
};

/* The result points into @words. */
int config_parse_run(int count, char *const *words, struct run_words *out);
