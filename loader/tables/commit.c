/* Changing the tables: every change is drafted in full before any of it is written. */
#include "tables/private.h"

#include "base/error.h"
#include "compile/lines.h"
#include "compile/objects.h"
#include "hooks/egress.h"
#include "hooks/rules.h"
#include "store/liveness.h"
#include "store/shared.h"

#define AUTO_DRAFT CLEANUP(draft_free)
#define AUTO_MODEL CLEANUP(model_release)

/* Less garbage than this leaves a small configuration within its first chunk. */
#define GARBAGE_FLOOR (ARENA_CHUNK_BYTES / 4)

__u32 tables_error_line(const struct tables *tables)
{
	return tables->error_line;
}

void tables_blame(struct tables *tables, const struct object *object)
{
	tables->error_line = object->line;
}

/* Sets up the liveness bits, routing rules and counters that the draft's entries refer to. */
static int prepare(struct tables *tables, struct draft *draft)
{
	AUTO_LIST struct list ids = { 0 };
	int err = kernel_tables_list(&draft->bank, &ids);

	list_for_each(const __u32, counter, &draft->watched)
		liveness_set(tables->liveness, *counter, true);
	err = err ?: rules_add(tables->node, ids.items, ids.count);
	return err ?: counter_plan_prepare(&draft->counters, &tables->counters);
}

/* Adds the staged device entries to @bank, and the egress hooks if it begins to need them. */
static int prepare_devices(struct tables *tables, struct bank *bank)
{
	bool egress = egress_needed(&bank->settings);
	int err = 0;

	list_for_each(const struct staged_device, staged, &tables->staged_devices) {
		struct lpm_key key = bank_name_key(bank, NAME_DEVICE, staged->ifindex);

		if (!err && staged->ifindex)
			err = trie_put(&bank->tries[TRIE_NAMES], key, &staged->value);
	}
	/* A new table may be that of a VRF device which has no entry yet. */
	if (bank->settings.tenants != tables_settings(tables)->tenants)
		tables_set_devices_dirty(tables, true);
	if (err || egress == egress_needed(tables_settings(tables)))
		return err;
	tables_set_devices_dirty(tables, true);
	return egress ? egress_set_all(tables->node, &bank->settings) : 0;
}

/* Replaces the live bank by a whole draft, which has its devices' entries by now. */
static int publish(struct tables *tables, struct draft *draft)
{
	int err = prepare(tables, draft) ?: bank_publish(&draft->bank);

	if (!err)
		counter_plan_settle(&draft->counters, true);
	/* A failure here is harmless: the spare bank is cleared again before its next use. */
	bank_clear_spare(tables->node, tables->meta);
	return err;
}

/* Publishes a fresh compile of the stored lines. It may need fewer hooks than the live bank. */
static int republish(struct tables *tables, struct draft *draft)
{
	tables_set_devices_dirty(tables, true);
	return tables_carry_devices(tables, &draft->bank) ?: publish(tables, draft);
}

/* Makes the maps agree with the lines again after a commit that did not end. */
static int repair(struct tables *tables)
{
	int err;

	if (tables->broken || !tables_need_repair(tables))
		return tables->broken;
	err = republish(tables, &tables->recovered);
	return tables_reread(tables) ?: err;
}

/* A failure costs only memory, and the next commit tries again. */
static void collect_garbage(struct tables *tables)
{
	const struct bank_meta *meta = &tables->live.meta;
	AUTO_DRAFT struct draft draft = { 0 };

	if (meta->garbage < GARBAGE_FLOOR || 2 * meta->garbage < meta->used)
		return;
	if (!tables_redraft(tables, &draft))
		republish(tables, &draft);
	tables_reread(tables);
}

static int write_change(struct tables *tables, struct draft *draft)
{
	int err = prepare(tables, draft) ?: bank_commit(&draft->bank);

	if (!err)
		counter_plan_settle(&draft->counters, false);
	if (tables_reread(tables))
		return err;
	if (err)
		repair(tables);
	else
		collect_garbage(tables);
	return err;
}

/* Ends a change whose result is @err, with a new model of what is stored now. */
static int renew_model(struct tables *tables, int err)
{
	struct model *model;
	int failure = lines_view(&tables->view, &model);

	if (tables->staged_devices.count)
		tables_start_census(tables);
	list_free(&tables->staged_devices);
	draft_free(&tables->replacement);
	tables->replacement = (struct draft){ 0 };
	if (failure)
		return err ?: failure;
	model_free(tables->model);
	tables->model = model;
	return err;
}

static int compile_again(void *draft, struct object *object)
{
	int err = compile_change(draft, object, object);

	free(object);
	return err;
}

static int commit_changes(struct tables *tables)
{
	AUTO_MODEL struct model *former = NULL;
	AUTO_DRAFT struct draft draft;
	int err;

	draft_init(&draft, tables->node, tables->meta, false);
	err = lines_view(&tables->view, &former) ?: draft_compile(&draft, tables->model, former);
	list_for_each(const struct staged_device, staged, &tables->staged_devices)
		err = err ?: lines_naming(&tables->live, staged->name, compile_again, &draft);
	err = err ?: draft_finish(&draft);
	tables->error_line = err ? draft.error_line : 0;
	err = err ?: prepare_devices(tables, &draft.bank);
	return err ?: write_change(tables, &draft);
}

static int commit_replacement(struct tables *tables)
{
	struct draft *draft = &tables->replacement;
	int err = tables_carry_devices(tables, &draft->bank);

	err = err ?: prepare_devices(tables, &draft->bank);
	if (err)
		return err;
	err = publish(tables, draft);
	if (!err)
		tables->meta->source_is_provisional = draft->lenient && draft->sourceless;
	tables_reread(tables);
	return err;
}

int tables_commit(struct tables *tables)
{
	if (tables->replacement.bank.fresh)
		return renew_model(tables, commit_replacement(tables));
	return renew_model(tables, repair(tables) ?: commit_changes(tables));
}

static int keep_device(void *data, const struct object *device)
{
	struct draft *draft = data;
	const struct object *restated;
	int err = model_get(draft->model, device, &restated);

	return err || restated ? err : compile_change(draft, NULL, device);
}

/* Drafts @model as the whole configuration. */
static int draft_whole(struct tables *tables, struct model *model, struct draft *draft)
{
	AUTO_MODEL struct model *former = NULL;
	int err;

	draft_init(draft, tables->node, tables->meta, true);
	draft->lenient = tables->lenient;
	draft->renews_source = tables->meta->source_is_provisional;
	err = tables->broken ?: lines_view(&tables->view, &former);
	err = err ?: draft_compile(draft, model, former);
	if (!err && model != tables->model)
		err = model_visit(tables->model, KIND_DEVICE, keep_device, draft);
	err = err ?: draft_finish(draft);
	draft->model = draft->former = NULL;
	tables->error_line = err ? draft->error_line : 0;
	return err;
}

/* Compiles everything: an incremental compile writes to the index, which a reader may not. */
int tables_dry_run(struct tables *tables)
{
	AUTO_DRAFT struct draft draft = { 0 };

	return draft_whole(tables, tables->model, &draft);
}

/* At a limit, what is configured comes first. */
static int keep_learned(void *model, struct object *object)
{
	int err = model_learn(model, object);

	free(object);
	return err == -ENOSPC ? 0 : err;
}

void tables_set_lenient(struct tables *tables)
{
	tables->lenient = true;
}

int tables_replace(struct tables *tables, struct model *model)
{
	int err = tables_learned(tables, keep_learned, model);

	err = err ?: draft_whole(tables, model, &tables->replacement);
	return err ? renew_model(tables, err) : 0;
}

static int reserve_counter(void *meta, const struct object *object)
{
	if (object->counter >= COUNTER_IDS)
		return fail_system(0, "counter %u is missing", object->counter);
	counter_reserve(meta, object->counter);
	return 0;
}

int tables_adopt(struct tables *tables, struct model *model)
{
	AUTO_DRAFT struct draft draft;
	int err = 0;

	draft_init(&draft, tables->node, tables->meta, true);
	for (enum kind kind = 0; !err && kind < KIND_COUNT; kind++)
		err = model_visit(model, kind, reserve_counter, tables->meta);
	err = err ?: draft_compile(&draft, model, model) ?: draft_finish(&draft);
	err = err ?: republish(tables, &draft);
	return renew_model(tables, err ?: tables_reread(tables));
}

int tables_check(struct model *model, line_reporter report, void *data)
{
	AUTO_DRAFT struct draft draft;
	int err;

	draft_init(&draft, NULL, NULL, true);
	draft.report = report;
	draft.report_data = data;
	err = draft_compile(&draft, model, NULL);
	if (is_bad_input(err))
		return report(data, draft.error_line) ?: err;
	return err ?: draft_finish(&draft);
}
