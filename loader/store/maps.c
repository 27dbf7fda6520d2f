#include "store/maps.h"

#include <string.h>

#include "base/cleanup.h"

struct node_maps node_maps_none(void)
{
	struct node_maps maps;

	memset(&maps, -1, sizeof(maps));
	return maps;
}

void node_maps_close(struct node_maps *maps)
{
	for (int map = 0; map < NODE_MAP_COUNT; map++)
		close_descriptor(&maps->all[map]);
	*maps = node_maps_none();
}

void node_advance_generation(const struct node *node, bool other_bank)
{
	__u32 *generation = &node->control->generation;
	__u32 seen = __atomic_load_n(generation, __ATOMIC_SEQ_CST);

	while (!__atomic_compare_exchange_n(generation, &seen, (seen + 2) ^ other_bank, false,
					    __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST))
		;
}
