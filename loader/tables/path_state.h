/* Whether a path carries traffic. */
#pragma once

#include "store/liveness.h"

/*
 * 0 where @path can be encoded. Only a learned one is stored though it cannot: that is bad input,
 * with the reason in error_text().
 */
int path_check_usable(struct model *model, const struct path *path);

struct path_state {
	bool up;     /* it is usable, and S-BFD has not found it down */
	bool active; /* it is up, and none that is preferred is */
};

/* @liveness is NULL where there is no node. */
int path_state(struct model *model, const struct liveness *liveness, const struct path *path,
	       struct path_state *out);
