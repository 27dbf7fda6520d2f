/* `[sid SID] [psid SID] [drops] [count N] [write FILE]`. */
#pragma once

#include "model/objects.h"

/* Zero stands for a word that is left out. */
struct trace_words {
	struct addr sid, psid;
	bool drops;
	__u32 count;
	const char *file; /* one of the words */
};

int config_parse_trace(int count, char *const *words, struct trace_words *out);
