/* What is kept about devices outside any commit. Each change is one update of one entry. */
#include "tables/private.h"

#include "base/error.h"
#include "compile/lines.h"
#include "store/index.h"

/* Drops whatever a failed write left staged. */
static int write_live(struct tables *tables, int err)
{
	err = err ?: bank_write(&tables->live);
	if (err) {
		bank_free(&tables->live);
		bank_init_live(&tables->live, tables->node, tables->meta);
	}
	return err;
}

/* An absent entry reads as zeros. */
static bool is_absent(const struct device_value *device)
{
	static const struct device_value zeros;

	return !memcmp(device, &zeros, sizeof(zeros));
}

/* Removes the entry where @device is NULL. */
static int change_device(struct tables *tables, __u32 ifindex, const struct device_value *device)
{
	struct lpm_key key = bank_name_key(&tables->live, NAME_DEVICE, ifindex);
	struct trie *names = &tables->live.tries[TRIE_NAMES];
	union name_value value = { 0 }, stored;
	int err = trie_get(names, key, &stored);

	if (device)
		value.device = *device;
	if (err ||
	    (device && !is_absent(device) && !memcmp(device, &stored.device, sizeof(*device))))
		return err;
	err = write_live(tables, device ? trie_put(names, key, &value) : trie_remove(names, key));
	if (!err)
		tables_start_census(tables);
	return err;
}

void tables_start_census(struct tables *tables)
{
	__atomic_add_fetch(&tables->node->control->device_changes, 1, __ATOMIC_SEQ_CST);
	bank_flush_caches(&tables->live);
}

int tables_unloaded_devices(struct tables *tables, struct list *ifindexes)
{
	struct trie *names = &tables->live.tries[TRIE_NAMES];
	AUTO_LIST struct list keys = { 0 };
	int err = trie_list(names, bank_name_key(&tables->live, NAME_DEVICE, 0), TRIE_SPACE_BITS,
			    &keys);

	list_for_each(const struct lpm_key, key, &keys) {
		union name_value value;

		err = err ?: trie_get(names, *key, &value);
		if (!err && value.device.is_unloaded &&
		    list_append(ifindexes, &key->id, sizeof(key->id)))
			err = fail_memory();
	}
	return err;
}

int tables_get_device(struct tables *tables, __u32 ifindex, struct device_value *out)
{
	struct lpm_key key = bank_name_key(&tables->live, NAME_DEVICE, ifindex);
	union name_value value;
	int err = trie_get(&tables->live.tries[TRIE_NAMES], key, &value);

	if (!err)
		*out = value.device;
	return err;
}

int tables_set_device(struct tables *tables, __u32 ifindex, const struct device_value *value)
{
	return change_device(tables, ifindex, value);
}

int tables_flag_device(struct tables *tables, __u32 ifindex, __u8 flag, bool on)
{
	struct lpm_key key = bank_name_key(&tables->live, NAME_DEVICE, ifindex);
	union name_value value;
	int err = trie_get(&tables->live.tries[TRIE_NAMES], key, &value);

	if (err || is_absent(&value.device))
		return err;
	value.device.flags = on ? value.device.flags | flag : value.device.flags & ~flag;
	return change_device(tables, ifindex, &value.device);
}

int tables_remove_device(struct tables *tables, __u32 ifindex)
{
	return change_device(tables, ifindex, NULL);
}

int tables_stage_device(struct tables *tables, const char *name, __u32 ifindex,
			const struct device_value *value)
{
	struct staged_device staged = { .ifindex = ifindex, .value.device = *value };

	memcpy(staged.name, name, strnlen(name, sizeof(staged.name) - 1));
	return list_append(&tables->staged_devices, &staged, sizeof(staged)) ? fail_memory() : 0;
}

struct binding {
	struct bank *bank;
	__u32 ifindex;
	bool stale;
};

static int check_binding(void *data, struct object *user)
{
	struct binding *binding = data;
	__u32 ifindex = 0;
	int err = lines_ifindex(binding->bank, user, &ifindex);

	binding->stale |= ifindex != binding->ifindex;
	free(user);
	return err;
}

int tables_rebind_device(struct tables *tables, const char *name, __u32 ifindex, bool *stale)
{
	struct binding binding = { .bank = &tables->live, .ifindex = ifindex };
	int err = lines_naming(binding.bank, name, check_binding, &binding);

	if (err || !binding.stale)
		return err;
	*stale = true;
	return tables_stage_device(tables, name, 0, &(struct device_value){ 0 });
}

bool tables_devices_dirty(const struct tables *tables)
{
	return tables->meta->devices_dirty;
}

void tables_set_devices_dirty(struct tables *tables, bool dirty)
{
	__atomic_store_n(&tables->meta->devices_dirty, dirty, __ATOMIC_SEQ_CST);
}

/* Removes the entry where @size is 0. */
static int stage_blob(struct bank *bank, struct lpm_key key, const void *blob, size_t size)
{
	struct index_value old, value = { .count = size };
	int err = index_get(bank, key, &old);

	if (!err && size)
		err = arena_add(&bank->arena, blob, size, size, &value.ref);
	if (err)
		return err;
	bank->meta.garbage += old.count;
	return index_set(bank, key, value);
}

int tables_set_blob(struct tables *tables, const char *name, const void *blob, size_t size)
{
	struct bank *live = &tables->live;

	if (size > DEVICE_BLOB_BYTES)
		return fail_system(EMSGSIZE, "cannot record device %s", name);
	return write_live(tables,
			  stage_blob(live, index_text_key(live, INDEX_BLOB, name), blob, size));
}

int tables_remove_blob(struct tables *tables, const char *name)
{
	return tables_set_blob(tables, name, NULL, 0);
}

static int find_blob(struct bank *bank, struct lpm_key key, const void **blob, size_t *size)
{
	struct index_value value;
	int err = index_get(bank, key, &value);

	if (err || !value.ref)
		return err ?: -ENOENT;
	*blob = arena_at(&bank->arena, value.ref);
	*size = value.count;
	return *blob ? 0 : -EIO;
}

int tables_get_blob(struct tables *tables, const char *name, void *blob, size_t size)
{
	struct bank *live = &tables->live;
	const void *stored;
	size_t stored_size;
	int err = find_blob(live, index_text_key(live, INDEX_BLOB, name), &stored, &stored_size);

	if (err)
		return err;
	memset(blob, 0, size);
	memcpy(blob, stored, stored_size < size ? stored_size : size);
	return 0;
}

static int carry_entry(struct bank *live, struct bank *fresh, struct lpm_key key)
{
	union name_value value;
	int err = trie_get(&live->tries[TRIE_NAMES], key, &value);

	key.bank = fresh->number;
	return err ?: trie_put(&fresh->tries[TRIE_NAMES], key, &value);
}

static int carry_blob(struct bank *live, struct bank *fresh, struct lpm_key key)
{
	const void *blob;
	size_t size;
	int err = find_blob(live, key, &blob, &size);

	if (err)
		return err == -ENOENT ? 0 : err;
	key.bank = fresh->number;
	return stage_blob(fresh, key, blob, size);
}

int tables_carry_devices(struct tables *tables, struct bank *fresh)
{
	AUTO_LIST struct list entries = { 0 };
	AUTO_LIST struct list blobs = { 0 };
	struct bank *live = &tables->live;
	struct lpm_key first_entry = bank_name_key(live, NAME_DEVICE, 0);
	struct lpm_key first_blob = index_text_key(live, INDEX_BLOB, "");
	int err = trie_list(&live->tries[TRIE_NAMES], first_entry, TRIE_SPACE_BITS, &entries);

	err = err ?: trie_list(&live->tries[TRIE_INDEX], first_blob, TRIE_SPACE_BITS, &blobs);
	list_for_each(const struct lpm_key, key, &entries)
		err = err ?: carry_entry(live, fresh, *key);
	list_for_each(const struct lpm_key, key, &blobs)
		err = err ?: carry_blob(live, fresh, *key);
	return err;
}
