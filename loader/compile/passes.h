/* From a model to a finished draft. */
#pragma once

#include "compile/draft.h"

/* Adds all of @model to a whole draft, or else its changes. */
int draft_compile(struct draft *draft, struct model *model, struct model *former);

/* Encodes the tunnels that the objects have left stale. The last step of compiling. */
int draft_finish(struct draft *draft);
