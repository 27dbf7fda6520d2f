/* Gives the services new plans when the configuration, the data plane or an address changes. */
#pragma once

#include "service/loop.h"

/* Needs the worker and the services. */
int follower_start(struct loop *loop);
