/*
 * From the model to the maps. The maps are the only storage: they hold what packets need, and
 * every object's line of text. Whatever changes them needs the node's exclusive lock.
 */
#pragma once

#include "base/list.h"
#include "model/model.h"
#include "store/maps.h"

struct tables;

/* @node must outlive the result. Changes nothing. */
int tables_open(struct node *node, struct tables **out);
void tables_close(struct tables *tables);

/* For CLEANUP(tables_release). */
static inline void tables_release(struct tables **tables)
{
	tables_close(*tables);
}

/*
 * The stored configuration, read on demand. Its changes are stored by tables_commit(). The model
 * and its objects last until the next tables_commit(), whatever that returns.
 */
struct model *tables_model(struct tables *tables);

/* Stores all the changes of tables_model(), or none, at the cost of what they affect. */
int tables_commit(struct tables *tables);

/* A commit was cut short. Packets may meet a part of it until the next one, even an empty one. */
bool tables_need_repair(const struct tables *tables);

/* Says whether tables_commit() would accept the changes. A shared lock is enough. */
int tables_dry_run(struct tables *tables);

/*
 * Compiles @model, which the next tables_commit() makes the whole configuration in one step. It
 * does not need @model by then. The stored devices stay, unless @model has one of the same name.
 * So does what is learned, which is added to @model.
 */
int tables_replace(struct tables *tables, struct model *model);

/* Lets tables_replace() accept lines that name a missing device, or need a missing source. */
void tables_set_lenient(struct tables *tables);

/* Fills empty tables with @model, whose objects keep the counters that they name. */
int tables_adopt(struct tables *tables, struct model *model);

/* Returns once every packet that is being processed is done. */
int tables_wait(struct tables *tables);

/* Checks every reference and encoding, with no node and no privileges. @report gets each fault. */
int tables_check(struct model *model, line_reporter report, void *data);

/* After a failed change: the line of the object at fault in its file, or 0. */
__u32 tables_error_line(const struct tables *tables);
/* Makes that the line of @object, for a failure before the commit. */
void tables_blame(struct tables *tables, const struct object *object);

/* ---- what `run` has learned, as of the last commit ---- */

int tables_learned(struct tables *tables, object_sink sink, void *sink_data);
__u32 tables_learned_count(const struct tables *tables);

/* ---- what the configuration uses ---- */

/* The source in use, the features and the P flag. */
const struct settings *tables_settings(const struct tables *tables);

/* For liveness.h. It lasts as long as @tables. */
struct liveness *tables_liveness(const struct tables *tables);

/* The kernel tables other than main, in ascending order. The caller frees *@ids. */
int tables_kernel_tables(struct tables *tables, __u32 **ids, size_t *count);

/* ---- counters, summed over all CPUs ---- */

/* Gives zeros for an object that has no counter. */
int tables_counter(struct tables *tables, const struct object *object, struct counter *out);
int tables_stats(const struct tables *tables, struct stats *out);

/* ---- devices: these take effect at once, apart from any commit, and survive `apply` ---- */

/*
 * Whether the devices' hooks and entries may disagree with the configuration. Every change that
 * concerns them sets this first, so it also tells of a command that was killed.
 */
bool tables_devices_dirty(const struct tables *tables);
void tables_set_devices_dirty(struct tables *tables, bool dirty);

/* Gives zeros where there is no such entry. */
int tables_get_device(struct tables *tables, __u32 ifindex, struct device_value *out);
int tables_set_device(struct tables *tables, __u32 ifindex, const struct device_value *value);
/* Sets or clears an enum device_flag in the entry, if there is one. */
int tables_flag_device(struct tables *tables, __u32 ifindex, __u8 flag, bool on);
/* Succeeds where there is no such entry. */
int tables_remove_device(struct tables *tables, __u32 ifindex);

/* Appends the index of each device whose entry has `is_unloaded` to a list of __u32. */
int tables_unloaded_devices(struct tables *tables, struct list *ifindexes);

/* Makes the programs look at the kernel's devices and addresses again; see maps/local.h. */
void tables_start_census(struct tables *tables);

/*
 * Unlike the others, this one takes effect with the next commit, or not at all. That commit also
 * looks up again every `oif` and `route ... dev` that names the device: its index may be new.
 */
int tables_stage_device(struct tables *tables, const char *name, __u32 ifindex,
			const struct device_value *value);

/*
 * Where an `oif` or `route ... dev` names the device but does not lead to @ifindex, sets *@stale
 * and has the next commit look it up again.
 */
int tables_rebind_device(struct tables *tables, const char *name, __u32 ifindex, bool *stale);

#define DEVICE_BLOB_BYTES 256

/* What attaching must remember about device @name, in at most DEVICE_BLOB_BYTES. */
int tables_set_blob(struct tables *tables, const char *name, const void *blob, size_t size);
/* Gives -ENOENT, with no message, where there is none. Pads a shorter blob with zeros. */
int tables_get_blob(struct tables *tables, const char *name, void *blob, size_t size);
int tables_remove_blob(struct tables *tables, const char *name);
