#include "node/migrate.h"

#include "attach/local.h"
#include "compile/lines.h"
#include "hooks/programs.h"
#include "store/counters.h"

/* The old data plane's live bank. */
struct origin {
	const struct node_maps *maps;
	struct mapping control, meta;
	struct layout_offsets offsets;
	struct bank bank; /* only its number, serial, lists of lines and arena are set */
};

static void origin_free(struct origin *origin)
{
	mapping_close(&origin->control);
	mapping_close(&origin->meta);
	arena_free(&origin->bank.arena);
}

static int fail_damaged(void)
{
	return fail_system(0, "the old data plane is damaged; `unload` removes it");
}

static int copy_out(const struct mapping *from, size_t at, void *to, size_t bytes)
{
	if (at + bytes > from->bytes)
		return fail_damaged();
	memcpy(to, (const __u8 *)from->memory + at, bytes);
	return 0;
}

#define COPY_OUT(from, at, to) copy_out(from, at, to, sizeof(*(to)))

static int find_lines(struct origin *origin)
{
	const struct layout_offsets *offsets = &origin->offsets;
	struct bank *bank = &origin->bank;
	int err = COPY_OUT(&origin->meta, offsets->serial_at[bank->number], &bank->meta.serial);

	if (!err && offsets->list_count > STORE_KINDS)
		err = fail_damaged();
	for (size_t i = 0; !err && i < offsets->list_count; i++)
		err = COPY_OUT(&origin->meta,
			       offsets->lists_at[bank->number] + i * offsets->list_bytes,
			       &bank->meta.lines[i].first);
	return err;
}

static int origin_open(struct origin *origin)
{
	const struct node_maps *maps = origin->maps;
	struct control_head head;
	int err = mapping_open(maps->control, &origin->control);

	err = err ?: mapping_open(maps->book, &origin->meta);
	err = err ?: COPY_OUT(&origin->control, 0, &head);
	err = err ?: COPY_OUT(&origin->meta, offsetof(struct meta_head, offsets), &origin->offsets);
	if (err)
		return err;
	origin->bank.number = head.generation & 1;
	arena_init_foreign(&origin->bank.arena, maps->arena);
	return find_lines(origin);
}

/* Flows keep their labels and paths, and a source that the node chose for itself stays. */
static int carry_control(const struct origin *origin, struct control *control)
{
	const struct layout_offsets *offsets = &origin->offsets;
	int err = COPY_OUT(&origin->control, offsets->seed_at, &control->seed);

	if (err)
		return err;
	return COPY_OUT(&origin->control, offsets->source_at[origin->bank.number],
			&control->settings[control->generation & 1].source);
}

/* Counter ids stay, so a path that is down stays down. */
static int carry_liveness(const struct origin *origin, struct tables *tables)
{
	AUTO_MAPPING struct mapping old = { 0 };
	int err;

	if (origin->maps->liveness < 0)
		return 0;
	err = mapping_open(origin->maps->liveness, &old);
	return err ?: COPY_OUT(&old, 0, tables_liveness(tables));
}

/* Gives zeros where the device has no blob. */
static int find_blob(const struct origin *origin, const char *name, struct index_value *out)
{
	struct {
		__u32 prefixlen;
		__u8 bank, space;
		char name[256];
	} key = { .bank = origin->bank.number, .space = origin->offsets.blob_space };
	struct index_value value[32] = { 0 };
	struct bpf_map_info index;
	int err = map_describe(origin->maps->index, &index);

	if (err)
		return err;
	if (index.key_size > sizeof(key) || index.value_size > sizeof(value))
		return fail_damaged();
	key.prefixlen = (index.key_size - sizeof(key.prefixlen)) * 8;
	memcpy(key.name, name, strlen(name));
	err = bpf_map_lookup_elem(origin->maps->index, &key, value);
	if (err && err != -ENOENT)
		return fail_system(err, "cannot read the old state of %s", name);
	*out = value[0];
	return 0;
}

static int carry_blob(struct origin *origin, struct tables *tables, const char *name)
{
	struct index_value place = { 0 };
	const void *blob;
	int err = find_blob(origin, name, &place);

	if (err || !place.ref)
		return err;
	blob = arena_at(&origin->bank.arena, place.ref);
	return blob ? tables_set_blob(tables, name, blob, place.count) : -EIO;
}

static int carry_device(struct origin *origin, struct tables *tables,
			const struct link_snapshot *snapshot, const struct device *device)
{
	struct device_state state;
	int err = carry_blob(origin, tables, device->name);

	err = err ?: device_state_read(tables, device->name, &state);
	if (err || !device_link(snapshot, device->name, &state))
		return err;
	return device_publish(tables, snapshot, device, &state);
}

static int carry_devices(struct origin *origin, struct node *node, struct tables *tables,
			 struct model *model)
{
	AUTO_SNAPSHOT struct link_snapshot snapshot = { 0 };
	CLEANUP(object_list_free) struct object_list devices = { 0 };
	int err = link_snapshot_take(&snapshot) ?: model_list(model, KIND_DEVICE, &devices);

	/*
	 * A killed `load` leaves a device's saved state with no line. It is copied, so it can be
	 * undone.
	 */
	list_for_each(const struct link, link, &snapshot.links)
		err = err ?: carry_blob(origin, tables, link->name);
	for (size_t i = 0; !err && i < devices.count; i++)
		err = carry_device(origin, tables, &snapshot, as_device(devices.items[i]));
	return err ?: local_sync(node, tables, &snapshot);
}

int migrate(const struct node_maps *old, struct node *node)
{
	CLEANUP(origin_free) struct origin origin = { .maps = old };
	CLEANUP(model_release) struct model *model = NULL;
	CLEANUP(tables_release) struct tables *tables = NULL;
	int err = origin_open(&origin) ?: lines_snapshot(&origin.bank, &model);

	err = err ?: carry_control(&origin, node->control) ?: counters_provide_like(node, old);
	err = err ?: tables_open(node, &tables) ?: tables_adopt(tables, model);
	err = err ?: carry_liveness(&origin, tables);
	err = err ?: carry_devices(&origin, node, tables, model) ?: migrate_stats(old, &node->maps);
	if (err)
		error_prefix("cannot migrate, so the old data plane stays: ");
	return err;
}

int migrate_stats(const struct node_maps *old, const struct node_maps *heir)
{
	AUTO_MAPPING struct mapping meta = { 0 };
	struct bpf_map_info old_cpus, heir_cpus;
	int err = map_describe(old->cpus, &old_cpus) ?: map_describe(heir->cpus, &heir_cpus);

	if (err || old_cpus.id == heir_cpus.id)
		return err;
	err = counters_inherit(old, heir) ?: mapping_open(heir->book, &meta);
	return err ?: counters_stats(old, &((struct meta_head *)meta.memory)->inherited);
}
