#include "store/liveness.h"

#include <sys/mman.h>

#include "store/chunks.h"

int liveness_open(const struct node *node, struct liveness **out)
{
	return array_map(node->maps.liveness, sizeof(**out), (void **)out);
}

void liveness_close(struct liveness *liveness)
{
	if (liveness)
		munmap(liveness, sizeof(*liveness));
}

void liveness_set(struct liveness *liveness, __u32 counter, bool up)
{
	__u64 *word = &liveness->down[counter % COUNTER_IDS / 64];
	__u64 bit = 1ULL << counter % 64;

	if (up)
		__atomic_fetch_and(word, ~bit, __ATOMIC_SEQ_CST);
	else
		__atomic_fetch_or(word, bit, __ATOMIC_SEQ_CST);
}

bool liveness_path_is_up(const struct liveness *liveness, const struct path *path)
{
	return !liveness || !path->sbfd.discriminator ||
	       !liveness_is_down(liveness, path->object.counter);
}
