/*
 * Which paths are up. The state goes by a path's counter id, so it outlasts `apply`, `upgrade` and
 * whoever wrote it. A path starts up when it gains `sbfd`, and one without is always up.
 */
#pragma once

#include "model/model.h"
#include "store/maps.h"

/*
 * The mapping needs no lock and may outlive @node. An upgrade to another layout leaves it behind,
 * like node->control. See also tables_liveness().
 */
int liveness_open(const struct node *node, struct liveness **out);
/* Takes NULL too. */
void liveness_close(struct liveness *liveness);

/* One atomic store, which the next packet of every route obeys. @counter is object.counter. */
void liveness_set(struct liveness *liveness, __u32 counter, bool up);

/* @liveness is NULL where there is no node; every path is then up. */
bool liveness_path_is_up(const struct liveness *liveness, const struct path *path);
