/* Serves /metrics over HTTP. */
#pragma once

#include <stdio.h>

#include "config/command_words.h"
#include "tables/tables.h"

/* Called in the worker's thread, with the node's shared lock. */
typedef int page_writer(FILE *stream, struct tables *tables);

/* Needs the worker. Listens on @address alone, until the process ends. */
int exporter_start(const struct listen_address *address, page_writer *write);
