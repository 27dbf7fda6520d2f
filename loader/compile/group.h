/* What a tunnel points at: the headers of its only path, or a group of paths to choose from. */
#pragma once

#include "compile/draft.h"

/* Adds the records to the arena. The draft must hold every SID and path already. */
int group_add(struct draft *draft, const struct stored_tunnel *tunnel,
	      const struct sid_directory *directory, arena_ref *out);
