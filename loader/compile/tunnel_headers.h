#pragma once

#include "compile/draft.h"

/* Gives a tunnel new headers, unless it has lost its last user. */
int tunnel_encode(struct draft *draft, arena_ref ref);
