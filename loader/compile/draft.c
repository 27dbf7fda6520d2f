#include "compile/draft.h"

#include "compile/selector_lists.h"

void draft_init(struct draft *draft, struct node *node, struct store_meta *meta, bool whole)
{
	*draft = (struct draft){ .counters.meta = meta };
	if (whole)
		bank_init_fresh(&draft->bank, node, meta);
	else
		bank_init_live(&draft->bank, node, meta);
	draft->bank.meta.serial++;
}

void draft_free(struct draft *draft)
{
	bank_free(&draft->bank);
	counter_plan_free(&draft->counters);
	list_free(&draft->stale);
	list_free(&draft->watched);
	hash_free(&draft->origins);
	hash_free(&draft->devices);
	selector_lists_free(draft);
}

int draft_former(struct draft *draft, const struct object *object, const struct object **out)
{
	*out = NULL;
	return draft->former ? model_get(draft->former, object, out) : 0;
}
