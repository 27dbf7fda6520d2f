/* The model's segment lists: how one SID moves a packet on to its next segment. */
#pragma once

#include "oracle_ip.h"

struct move {
	const struct oracle_node *node;
	const struct oracle_sid *sid;
	struct oracle_result *result; /* for notes */
	struct packet packet;	      /* changed in place, also by a move that is then refused */
	struct cursor cursor;	      /* at a whole routing header, or at the upper layer */

	bool finished;	/* no segment is left, and nothing was changed */
	bool adjacent;	/* the CRH entry names the neighbour on LINK_SIDE */
	size_t pointer; /* of a Parameter Problem */
};

/* Returns a drop reason, or NULL. */
const char *oracle_move(struct move *move);

/* Whether PSP and USP may remove this routing header. */
bool oracle_may_pop(const struct oracle_node *node, const uint8_t *header);

void oracle_note(struct oracle_result *result, const char *note);
