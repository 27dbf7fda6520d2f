/* A frame that becomes each flow in turn. flows.py writes the table. */
#pragma once

#include <string.h>

#include "tool.h"

/* Every flow has this many, changed or not, so that all rows cost their sender the same. */
#define FLOW_FIELDS 8

struct flow {
	__be16 fields[FLOW_FIELDS];
};

struct flows {
	struct frame frame;
	__u16 offsets[FLOW_FIELDS];
	struct flow *table;
	unsigned int count, next;
};

/* Reads from standard input the number of flows, their fields' offsets in @frame, and the table. */
int flows_read(const struct frame *frame, struct flows *flows);

void flows_free(struct flows *flows);

/* Makes flows->frame the next flow. The first follows the last. */
static inline void flows_advance(struct flows *flows)
{
	const struct flow *flow = &flows->table[flows->next];

	for (int i = 0; i < FLOW_FIELDS; i++)
		memcpy(flows->frame.bytes + flows->offsets[i], &flow->fields[i], sizeof(__be16));
	if (++flows->next == flows->count)
		flows->next = 0;
}
