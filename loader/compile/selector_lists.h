/* The routes with selectors, as one list for each prefix. A draft writes each list once. */
#pragma once

#include "compile/draft.h"

int selector_lists_add(struct draft *draft, const struct route *route, arena_ref tunnel);
int selector_lists_remove(struct draft *draft, const struct route *route);

/* Stages the lists that have changed. Fails where one is too long. */
int selector_lists_finish(struct draft *draft);

void selector_lists_free(struct draft *draft);
