#include "flows.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/error.h"

int flows_read(const struct frame *frame, struct flows *flows)
{
	*flows = (struct flows){ .frame = *frame };
	if (fread(&flows->count, sizeof(flows->count), 1, stdin) != 1 || !flows->count ||
	    fread(flows->offsets, sizeof(flows->offsets), 1, stdin) != 1)
		return fail_input("the input has no flows");
	for (int i = 0; i < FLOW_FIELDS; i++)
		if (flows->offsets[i] > frame->length - sizeof(__be16))
			return fail_input("offset %u is outside the frame", flows->offsets[i]);
	flows->table = calloc(flows->count, sizeof(*flows->table));
	if (!flows->table)
		return fail_system(ENOMEM, "cannot hold %u flows", flows->count);
	if (fread(flows->table, sizeof(*flows->table), flows->count, stdin) != flows->count)
		return fail_input("the input has fewer than %u flows", flows->count);
	return 0;
}

void flows_free(struct flows *flows)
{
	free(flows->table);
}
