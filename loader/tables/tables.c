/* Opening the tables, and reading from them. */
#include "tables/private.h"

#include <sys/mman.h>

#include "base/error.h"
#include "compile/lines.h"
#include "store/liveness.h"
#include "store/shared.h"

int tables_redraft(struct tables *tables, struct draft *draft)
{
	CLEANUP(model_release) struct model *stored = NULL;
	int err;

	draft_init(draft, tables->node, tables->meta, true);
	err = lines_snapshot(&tables->live, &stored);
	err = err ?: draft_compile(draft, stored, stored);
	err = err ?: draft_finish(draft);
	draft->model = draft->former = NULL;
	return err;
}

int tables_reread(struct tables *tables)
{
	bank_free(&tables->live);
	draft_free(&tables->recovered);
	bank_init_live(&tables->live, tables->node, tables->meta);
	tables->view = &tables->live;
	tables->broken = 0;
	if (tables->live.meta.dirty) {
		tables->view = &tables->recovered.bank;
		tables->broken = tables_redraft(tables, &tables->recovered);
	}
	return tables->broken;
}

int tables_open(struct node *node, struct tables **out)
{
	struct tables *tables = calloc(1, sizeof(*tables));
	int err;

	if (!tables)
		return fail_memory();
	tables->node = node;
	counters_init(&tables->counters, node);
	err = array_map(node->maps.book, sizeof(*tables->meta), (void **)&tables->meta);
	err = err ?: liveness_open(node, &tables->liveness);
	err = err ?: tables_reread(tables);
	err = err ?: lines_view(&tables->view, &tables->model);
	if (err)
		tables_close(tables);
	else
		*out = tables;
	return err;
}

void tables_close(struct tables *tables)
{
	if (!tables)
		return;
	model_free(tables->model);
	list_free(&tables->staged_devices);
	draft_free(&tables->replacement);
	draft_free(&tables->recovered);
	bank_free(&tables->live);
	counters_free(&tables->counters);
	liveness_close(tables->liveness);
	if (tables->meta)
		munmap(tables->meta, sizeof(*tables->meta));
	free(tables);
}

struct model *tables_model(struct tables *tables)
{
	return tables->model;
}

bool tables_need_repair(const struct tables *tables)
{
	return tables->view != &tables->live;
}

int tables_learned(struct tables *tables, object_sink sink, void *sink_data)
{
	return tables->broken ?: lines_learned(tables->view, sink, sink_data);
}

__u32 tables_learned_count(const struct tables *tables)
{
	return lines_learned_count(tables->view);
}

const struct settings *tables_settings(const struct tables *tables)
{
	return &tables->view->settings;
}

struct liveness *tables_liveness(const struct tables *tables)
{
	return tables->liveness;
}

int tables_kernel_tables(struct tables *tables, __u32 **ids, size_t *count)
{
	struct list found = { 0 };
	int err = tables->broken ?: kernel_tables_list(tables->view, &found);

	if (err) {
		list_free(&found);
		return err;
	}
	*ids = found.items;
	*count = found.count;
	return 0;
}

int tables_counter(struct tables *tables, const struct object *object, struct counter *out)
{
	return counters_read(&tables->counters, object->counter, out);
}

int tables_stats(const struct tables *tables, struct stats *out)
{
	return counters_stats(&tables->node->maps, out);
}

int tables_wait(struct tables *tables)
{
	return arena_wait(&tables->live.arena, tables->live.stored);
}
