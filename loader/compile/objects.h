/* From one object to its map entries. */
#pragma once

#include "compile/draft.h"

/* Stages the step from @before to @after, which have one key. Either may be NULL. */
int compile_change(struct draft *draft, const struct object *before, const struct object *after);
