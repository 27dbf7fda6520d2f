/* A route's selectors: their validity, their order and their text. */
#pragma once

#include "model/object.h"

int selectors_check(const struct route *route);

/* Below 0 where @a takes precedence over @b, and 0 only where they are equal. */
int selectors_compare(const struct selectors *a, const struct selectors *b);

/* The value of one selector. */
struct object_text selector_text(const struct selectors *selectors, enum selector selector);

/* The name that a dump gives to an IP protocol, or NULL. */
const char *ip_protocol_word(__u8 protocol);
