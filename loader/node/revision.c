#include "node/revision.h"

#include "hooks/filters.h"
#include "system/news.h"

/* Asks the kernel only after it has announced a change of tc filters. */
static int find_anchor(__u32 *out)
{
	static int tc_news = -1;
	static __u32 anchor;
	static bool known;
	int err = 0;

	if (tc_news < 0)
		tc_news = news_open(RTMGRP_TC);
	if (tc_news < 0)
		return tc_news;
	if (news_take(tc_news) || !known)
		err = filter_find(&loopback_link, PROGRAM_ANCHOR, &anchor);
	known = !err;
	*out = anchor;
	return err;
}

static __u32 generation_now(const struct revision *revision)
{
	const struct control *control = revision->control.memory;

	return control ? __atomic_load_n(&control->generation, __ATOMIC_SEQ_CST) : 0;
}

int revision_take(const struct node *node, struct revision *out)
{
	struct revision revision = { 0 };
	int err = find_anchor(&revision.anchor);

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

	return generation_now(revision) == revision->generation && !find_anchor(&anchor) &&
	       anchor == revision->anchor;
}
