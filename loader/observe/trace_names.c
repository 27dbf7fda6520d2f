#include "observe/trace_names.h"

#include "base/compare.h"
#include "base/error.h"
#include "model/model.h"
#include "node/transaction.h"

struct reading {
	const struct trace_filter *filter;
	struct trace_names names;
	__u8 sid_length;
};

static int compare_counters(const void *a, const void *b)
{
	const struct path_name *first = a, *second = b;

	return compare_numbers(first->counter, second->counter);
}

static int add_path(void *data, const struct object *object)
{
	struct reading *reading = data;
	struct path_name name = { .counter = object->counter };

	memcpy(name.policy, as_path(object)->policy, sizeof(name.policy));
	memcpy(name.id, as_path(object)->id, sizeof(name.id));
	return list_append(&reading->names.paths, &name, sizeof(name)) ? fail_memory() : 0;
}

static int offer_sid(void *data, const struct object *object)
{
	struct reading *reading = data;
	const struct sid *sid = as_sid(object);

	if (sid->length >= reading->sid_length &&
	    addr_equal(addr_prefix(reading->filter->sid, sid->length), sid->addr)) {
		reading->sid_length = sid->length;
		reading->names.sid_counter = object->counter;
	}
	return 0;
}

static int read_tables(struct reading *reading)
{
	AUTO_TRANSACTION struct transaction txn = { 0 };
	int err = transaction_open(NODE_READ, &txn);

	if (err)
		return err;
	reading->names.generation = txn.node->control->generation;
	err = model_visit(tables_model(txn.tables), KIND_PATH, add_path, reading);
	if (!err && (reading->filter->conditions & TRACE_IF_SID))
		err = model_visit(tables_model(txn.tables), KIND_SID, offer_sid, reading);
	return err;
}

int trace_names_read(const struct trace_filter *filter, struct trace_names *names)
{
	struct reading reading = { .filter = filter };
	int err = read_tables(&reading);

	if (err) {
		trace_names_free(&reading.names);
		return err;
	}
	list_sort(&reading.names.paths, sizeof(struct path_name), compare_counters);
	trace_names_free(names);
	*names = reading.names;
	return 0;
}

void trace_names_free(struct trace_names *names)
{
	list_free(&names->paths);
}

const struct path_name *trace_names_path(const struct trace_names *names, __u32 counter)
{
	const struct path_name key = { .counter = counter };

	if (!counter || !names->paths.count)
		return NULL;
	return bsearch(&key, names->paths.items, names->paths.count, sizeof(key), compare_counters);
}
