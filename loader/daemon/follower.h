/* Gives the services new plans when the configuration, the data plane or an address changes. */
#pragma once

/* Needs the worker and the services. */
int follower_start(void);
