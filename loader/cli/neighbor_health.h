/* What `status` says about BGP. */
#pragma once

#include "observe/health.h"

/* Appends to @health's warnings. */
int neighbor_check_health(struct tables *tables, struct health *health);
