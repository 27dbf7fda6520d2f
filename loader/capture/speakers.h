/* The BGP speakers of a capture, and what each has announced. */
#pragma once

#include "capture/bgp_streams.h"
#include "learn/rib.h"

/* Set the first four members; the rest starts as zero. */
struct speakers {
	struct rib *rib;
	struct notes *notes;
	struct code_points codes;
	/* Where it is set, this gets a `vpn` for each route target that is heard. */
	struct model *tables;
	bool tables_changed;
	struct hash sources;
	struct hash targets;
};

/* For struct bgp_streams, with a struct speakers as @data. */
int speakers_take(void *data, const struct captured_message *message);
void speakers_free(struct speakers *speakers);
