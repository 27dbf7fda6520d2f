/* The IS-IS routers of a capture, and the newest LSPs of each. */
#pragma once

#include "capture/notes.h"
#include "learn/rib.h"

/* Set the first three members; the rest starts as zero. */
struct routers {
	struct rib_source *source;
	struct notes *notes;
	struct code_points codes;
	struct hash by_system_id;
};

/* Takes an LSP that was captured at @seconds. A malformed one is noted, and is no failure. */
int routers_take(struct routers *routers, const __u8 *pdu, size_t length, __s64 seconds);
void routers_free(struct routers *routers);
