/* What `neighbor show` adds to a neighbour's configuration. */
#pragma once

#include "bgp/status.h"
#include "cli/printer.h"

/* Prints members of the printer's open object. */
void neighbor_print_state(struct printer *printer, struct bgp_statuses *statuses,
			  const struct neighbor *neighbor);
