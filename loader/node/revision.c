#include "node/revision.h"

#include "hooks/filters.h"

static __u32 generation_now(const struct revision *revision)
{
	const struct control *control = revision->control.memory;

	return control ? __atomic_load_n(&control->generation, __ATOMIC_SEQ_CST) : 0;
}

int revision_take(const struct node *node, struct revision *out)
{
	struct revision revision = { 0 };
	int err = filter_find(&loopback_link, PROGRAM_ANCHOR, &revision.anchor);

	err = err ?: mapping_open(node->maps.control, &revision.control);
	if (err)
		return err;
	revision.generation = generation_now(&revision);
	*out = revision;
	return 0;
}

void revision_forget(struct revision *revision)
{
	mapping_close(&revision->control);
	*revision = (struct revision){ 0 };
}

bool revision_is_current(const struct revision *revision)
{
	__u32 anchor;

	return generation_now(revision) == revision->generation &&
	       !filter_find(&loopback_link, PROGRAM_ANCHOR, &anchor) && anchor == revision->anchor;
}
