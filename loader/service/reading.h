/* Which revision of the node the services' plans were read from. For the worker's thread only. */
#pragma once

#include "store/maps.h"

/* Needs the node's lock. With NULL, no revision is current. */
int reading_take(const struct node *node);
bool reading_is_current(void);

/* After a commit of learned objects to a node whose reading was current: no command made it. */
void reading_note_learning(const struct node *node);
/* Whether there has been such a commit since the last call. */
bool reading_take_learning(void);
