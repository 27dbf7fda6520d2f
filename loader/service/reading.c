#include "service/reading.h"

#include "node/revision.h"

static struct revision revision;
static bool has_learned;

int reading_take(const struct node *node)
{
	revision_forget(&revision);
	return node ? revision_take(node, &revision) : 0;
}

bool reading_is_current(void)
{
	return revision_is_current(&revision);
}

void reading_note_learning(const struct node *node)
{
	has_learned = !reading_take(node);
}

bool reading_take_learning(void)
{
	bool had = has_learned;

	has_learned = false;
	return had;
}
