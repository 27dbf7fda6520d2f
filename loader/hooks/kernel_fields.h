/* Finding the members of maps/kernel_fields.h in the running kernel. */
#pragma once

#include "layout.h"

/* Never fails: the programs do without, and `found` is then 0. */
struct kernel_fields kernel_fields_find(void);

/* Stores @fields where running programs may be reading. */
void kernel_fields_publish(struct kernel_fields *to, const struct kernel_fields *fields);
