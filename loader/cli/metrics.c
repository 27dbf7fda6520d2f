#include "cli/metrics.h"

#include "attach/devices.h"
#include "base/address.h"
#include "base/unicode.h"
#include "bgp/status.h"
#include "cli/counter_names.h"
#include "cli/transaction.h"
#include "model/routing.h"
#include "model/vocabulary.h"
#include "tables/path_state.h"

/* The samples of one metric, which must follow its header without a break. */
struct metric {
	FILE *stream;
	char name[64];
	bool has_labels; /* the sample being written */
};

/* A name that ends in _total is a counter's. */
static struct metric metric_begin(FILE *stream, const char *name, const char *help)
{
	struct metric metric = { .stream = stream };

	snprintf(metric.name, sizeof(metric.name), "gsrv6_%s", name);
	fprintf(stream, "# HELP %s %s\n# TYPE %s %s\n", metric.name, help, metric.name,
		strstr(name, "_total") ? "counter" : "gauge");
	return metric;
}

static void write_escaped(FILE *stream, const char *text)
{
	while (*text) {
		uint32_t code;
		size_t length = utf8_decode(text, &code);

		if (!length)
			fputs(REPLACEMENT_CHARACTER, stream);
		else if (code == '"' || code == '\\' || code == '\n')
			fprintf(stream, "\\%c", code == '\n' ? 'n' : *text);
		else
			fwrite(text, 1, length, stream);
		text += length ?: 1;
	}
}

static void label(struct metric *metric, const char *key, const char *value)
{
	if (metric->has_labels)
		fprintf(metric->stream, ",%s=\"", key);
	else
		fprintf(metric->stream, "%s{%s=\"", metric->name, key);
	write_escaped(metric->stream, value);
	fputc('"', metric->stream);
	metric->has_labels = true;
}

/* Left out where it is 0. */
static void label_number(struct metric *metric, const char *key, __u32 value)
{
	char text[16];

	snprintf(text, sizeof(text), "%u", value);
	if (value)
		label(metric, key, text);
}

/* Ends a sample, which has at least one label. */
static void sample(struct metric *metric, __u64 value)
{
	fprintf(metric->stream, "} %llu\n", value);
	metric->has_labels = false;
}

static void write_named(struct metric metric, const char *key, const struct counter_name *names,
			const __u64 *values)
{
	for (; names->name; names++) {
		label(&metric, key, names->name);
		sample(&metric, values[names->index]);
	}
}

static int write_stats(FILE *stream, const struct tables *tables)
{
	struct stats stats;
	int err = tables_stats(tables, &stats);

	if (err)
		return err;
	write_named(metric_begin(stream, "drops_total", "Packets dropped, by reason."), "reason",
		    drop_names, stats.drops);
	write_named(metric_begin(stream, "events_total", "What the data plane did besides."),
		    "event", event_names, stats.events);
	return 0;
}

static void label_sid(struct metric *metric, const struct object *object)
{
	const struct sid *sid = as_sid(object);

	label(metric, "sid", ADDR_TEXT(sid->addr));
	label_number(metric, "context", sid->context);
	label(metric, "action", action_word(sid->behavior.action));
}

static void label_path(struct metric *metric, const struct object *object)
{
	label(metric, "policy", as_path(object)->policy);
	label(metric, "path", as_path(object)->id);
}

static void label_psid(struct metric *metric, const struct object *object)
{
	label(metric, "psid", ADDR_TEXT(as_psid(object)->addr));
	if (*as_psid(object)->name)
		label(metric, "name", as_psid(object)->name);
}

static const struct counted {
	enum kind kind;
	void (*label)(struct metric *metric, const struct object *object);
	const char *what;
} counted_kinds[] = {
	{ KIND_SID, label_sid, "that a local SID processed, as they arrived" },
	{ KIND_PATH, label_path, "steered into a policy's path, as they left" },
	{ KIND_PSID, label_psid, "that carried a Path Segment" },
};

static int write_counters(FILE *stream, struct tables *tables, const struct counted *counted,
			  const struct object_list *list, bool bytes)
{
	char name[32], help[128];
	struct metric metric;

	snprintf(name, sizeof(name), "%s_%s_total", kind_name(counted->kind),
		 bytes ? "bytes" : "packets");
	snprintf(help, sizeof(help), "%s %s.", bytes ? "Bytes of IP packets" : "Packets",
		 counted->what);
	metric = metric_begin(stream, name, help);
	for (size_t i = 0; i < list->count; i++) {
		struct counter counter;
		int err = tables_counter(tables, list->items[i], &counter);

		if (err)
			return err;
		counted->label(&metric, list->items[i]);
		sample(&metric, bytes ? counter.bytes : counter.packets);
	}
	return 0;
}

static int write_kind(FILE *stream, struct tables *tables, const struct counted *counted)
{
	CLEANUP(object_list_free) struct object_list list = { 0 };
	int err = model_list(tables_model(tables), counted->kind, &list);

	err = err ?: write_counters(stream, tables, counted, &list, false);
	return err ?: write_counters(stream, tables, counted, &list, true);
}

static int write_path_gauge(struct metric metric, struct tables *tables,
			    const struct object_list *paths, bool active)
{
	const struct liveness *liveness = tables_liveness(tables);

	for (size_t i = 0; i < paths->count; i++) {
		const struct path *path = as_path(paths->items[i]);
		struct path_state state;
		int err = path_state(tables_model(tables), liveness, path, &state);

		if (err)
			return err;
		label_path(&metric, &path->object);
		sample(&metric, active ? state.active : state.up);
	}
	return 0;
}

static int write_path_states(FILE *stream, struct tables *tables)
{
	CLEANUP(object_list_free) struct object_list paths = { 0 };
	int err = model_list(tables_model(tables), KIND_PATH, &paths);

	if (!err)
		err = write_path_gauge(metric_begin(stream, "policy_up", "Whether a path is up."),
				       tables, &paths, false);
	if (err)
		return err;
	return write_path_gauge(
		metric_begin(stream, "policy_active", "Whether a path carries traffic."), tables,
		&paths, true);
}

static int write_device(struct metric *metric, struct tables *tables,
			const struct link_snapshot *snapshot, const struct device *device)
{
	struct device_state state;
	const struct link *link;
	int err = device_state_read(tables, device->name, &state);

	if (err)
		return err;
	link = device_link(snapshot, device->name, &state);
	label(metric, "dev", device->name);
	label(metric, "mode", attach_mode_word(state.mode));
	label(metric, "edge", device->edge ? "true" : "false");
	label_number(metric, "table", device->table);
	sample(metric, link && link->up);
	return 0;
}

static int write_devices(FILE *stream, struct tables *tables)
{
	CLEANUP(object_list_free) struct object_list list = { 0 };
	AUTO_SNAPSHOT struct link_snapshot snapshot = { 0 };
	struct metric metric =
		metric_begin(stream, "device_up", "Whether a loaded device exists and is up.");
	int err = link_snapshot_take(&snapshot);

	err = err ?: model_list(tables_model(tables), KIND_DEVICE, &list);
	for (size_t i = 0; !err && i < list.count; i++)
		err = write_device(&metric, tables, &snapshot, as_device(list.items[i]));
	return err;
}

enum neighbor_series {
	SERIES_UP,
	SERIES_UPTIME,
	SERIES_ROUTES,
	SERIES_STALE,
	SERIES_ADVERTISED,
	SERIES_MALFORMED,
	SERIES_SESSIONS,
	SERIES_COUNT,
};

static const struct {
	const char *name, *help;
} neighbor_series[SERIES_COUNT] = {
	[SERIES_UP] = { "neighbor_up", "Whether a BGP session is established." },
	[SERIES_UPTIME] = { "neighbor_uptime_seconds", "How long it has been established." },
	[SERIES_ROUTES] = { "neighbor_routes", "Routes held from a neighbor." },
	[SERIES_STALE] = { "neighbor_stale_routes", "Those of them that are stale." },
	[SERIES_ADVERTISED] = { "neighbor_advertised_routes", "Routes advertised to a neighbor." },
	[SERIES_MALFORMED] = { "neighbor_malformed_updates_total", "Malformed updates received." },
	[SERIES_SESSIONS] = { "neighbor_sessions_total", "BGP sessions that were established." },
};

static void write_neighbor(struct metric *metric, enum neighbor_series series,
			   struct bgp_statuses *statuses, const struct neighbor *neighbor)
{
	const struct bgp_status *status = bgp_status_of(statuses, neighbor);
	const __u64 values[SERIES_COUNT] = {
		[SERIES_UP] = status->state == BGP_ESTABLISHED,
		[SERIES_UPTIME] = status->uptime,
		[SERIES_ROUTES] = status->routes,
		[SERIES_STALE] = status->stale,
		[SERIES_ADVERTISED] = status->advertised,
		[SERIES_MALFORMED] = status->malformed,
		[SERIES_SESSIONS] = status->establishments,
	};

	/* Only `run` knows the others, and a zero would read as a counter's reset. */
	if (series != SERIES_UP && status->state > BGP_ESTABLISHED)
		return;
	label(metric, "neighbor", HOST_TEXT(&neighbor->address));
	sample(metric, values[series]);
}

static int write_neighbors(FILE *stream, struct model *model)
{
	CLEANUP(object_list_free) struct object_list list = { 0 };
	AUTO_STATUSES struct bgp_statuses statuses = { 0 };
	int err = model_list(model, KIND_NEIGHBOR, &list);

	for (enum neighbor_series series = 0; !err && series < SERIES_COUNT; series++) {
		struct metric metric = metric_begin(stream, neighbor_series[series].name,
						    neighbor_series[series].help);

		for (size_t i = 0; i < list.count; i++)
			write_neighbor(&metric, series, &statuses, as_neighbor(list.items[i]));
	}
	return err;
}

static int write_object_counts(FILE *stream, struct model *model)
{
	struct metric metric = metric_begin(stream, "objects",
					    "Objects, configured or learned, by their command.");

	for (enum kind kind = 0; kind < KIND_COUNT; kind++) {
		__u32 count;
		int err;

		if (kind == KIND_SETTINGS)
			continue;
		err = model_count(model, kind, &count);
		if (err)
			return err;
		label(&metric, "kind", kind_name(kind));
		sample(&metric, count);
	}
	return 0;
}

int metrics_write(FILE *stream, struct tables *tables)
{
	int err = write_stats(stream, tables);

	for (size_t i = 0; !err && i < ARRAY_SIZE(counted_kinds); i++)
		err = write_kind(stream, tables, &counted_kinds[i]);
	err = err ?: write_path_states(stream, tables);
	err = err ?: write_devices(stream, tables);
	err = err ?: write_neighbors(stream, tables_model(tables));
	return err ?: write_object_counts(stream, tables_model(tables));
}

int command_metrics(const struct invocation *call)
{
	AUTO_TRANSACTION struct transaction txn = { 0 };
	int err = cli_expect_no_words(call) ?: cli_open_or_check(call, NODE_READ, &txn);

	return err || !txn.node ? err : metrics_write(call->printer->stream, txn.tables);
}
