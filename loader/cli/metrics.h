/* A node's counters in Prometheus's text format, version 0.0.4. */
#pragma once

#include <stdio.h>

#include "tables/tables.h"

/* Needs the node's shared lock. Write errors stay in @stream, for its owner to find. */
int metrics_write(FILE *stream, struct tables *tables);
