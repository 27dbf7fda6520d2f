/* The maps that only the loader uses. */
#pragma once

#include "maps.bpf.h"
#include "store.h"

LPM_MAP(struct index_value) gsrv6_index MAP;
MAPPED_ARRAY(struct store_meta) gsrv6_book MAP;
