/* All the services of `run`, as one. */
#pragma once

#include "service/service.h"

/* A plan for each service. */
struct plans;

/* For the worker's thread. One service's failure is kept in the result, and stops no other. */
int services_read(struct node *node, struct tables *tables, struct plans **out);

void services_start(void);
/* Takes over @plans, which is NULL where there is no data plane. */
void services_configure(struct plans *plans);
/* Whether a service could not read its last plan. */
bool services_lack_plans(void);
void services_stop(void);
