/* The model: its order, its keys, its directory, and how little it reads of a source. */
#include <errno.h>

#include "base/hash.h"
#include "../support/config_support.h"

#define STORED_COUNTER 77

/* A source over a plain model, which counts the objects that it hands out. */
struct store {
	struct model *model;
	unsigned int reads;
	__u32 unlisted; /* added to every count */
	bool broken;
	object_sink sink;
	void *sink_data;
};

static int hand_out(void *data, const struct object *object)
{
	struct store *store = data;
	struct object *copy = object_clone(object);

	store->reads++;
	copy->line = 0;
	copy->counter = STORED_COUNTER;
	return store->sink(store->sink_data, copy);
}

static struct store *aim(struct store *store, object_sink sink, void *sink_data)
{
	store->sink = sink;
	store->sink_data = sink_data;
	return store;
}

static int fetch(void *data, const struct object_key *key, object_sink sink, void *sink_data)
{
	struct store *store = aim(data, sink, sink_data);
	const struct object *found = NULL;

	if (store->broken)
		return fail_system(EIO, "cannot read the store");
	assert_done(model_get_key(store->model, key, &found));
	return found ? hand_out(store, found) : 0;
}

static int fetch_all(void *data, enum kind kind, object_sink sink, void *sink_data)
{
	struct store *store = aim(data, sink, sink_data);

	return model_visit(store->model, kind, hand_out, store);
}

static int fetch_paths(void *data, const char *policy, object_sink sink, void *sink_data)
{
	struct store *store = aim(data, sink, sink_data);
	struct policy found;
	int err = 0;

	assert_done(model_policy(store->model, policy, &found));
	for (__u32 i = 0; !err && i < found.count; i++)
		err = hand_out(store, &found.paths[i]->object);
	return err;
}

static int count(void *data, enum kind kind, __u32 *out)
{
	struct store *store = data;

	assert_done(model_count(store->model, kind, out));
	*out += store->unlisted;
	return 0;
}

static int sid_lengths(void *data, bool used[129])
{
	(void)data;
	used[32] = used[48] = used[128] = true;
	return 0;
}

struct fixture {
	struct store store;
	struct model *view;
};

static int set_up(void **state)
{
	struct fixture *f = calloc(1, sizeof(*f));
	struct model_source source = { fetch,	    fetch_all, fetch_paths, count,
				       sid_lengths, NULL,      &f->store };

	f->store.model = model_of("sid add fc00:1::/32,fc00:2::/32,fc00:3::/32 action End\n"
				  "remote add fc00:1:1::/48,fc00:2::/32\n"
				  "sid add fc00:1::9 action End context 4\n"
				  "crh add 70000 fc00::1\ncrh add 80000 fc00::1\n"
				  "policy add used segs fc00::1\npolicy add idle segs fc00::2\n"
				  "route add 10.0.0.0/8 policy used\n");
	*state = f;
	return model_new(&source, &f->view);
}

static int tear_down(void **state)
{
	struct fixture *f = *state;

	model_free(f->view);
	model_free(f->store.model);
	free(f);
	return 0;
}

static int describe_change(void *out, const struct change *change)
{
	if (change->before && change->after)
		assert_int_equal(change->after->counter, STORED_COUNTER);
	if (change->before)
		text_printf(out, "-%s ", OBJECT_LABEL(change->before));
	if (change->after)
		text_printf(out, "+%s ", OBJECT_LABEL(change->after));
	return 0;
}

static void assert_changes(struct model *model, const char *expected)
{
	AUTO_TEXT struct text changes = { 0 };

	for (enum kind kind = 0; kind < KIND_COUNT; kind++)
		assert_done(model_changes(model, kind, describe_change, &changes));
	assert_string_equal(text_string(&changes), expected);
}

static void an_add_reads_only_what_it_names(void **state)
{
	struct fixture *f = *state;

	assert_done(read_string(f->view, "sid add fc00:4::/32 action End"));
	assert_int_equal(f->store.reads, 0);
	assert_done(read_string(f->view,
				"route add ::/0 policy idle\npolicy replace idle segs fc00::3"));
	/* The paths of the policy, which has one. */
	assert_int_equal(f->store.reads, 1);
	assert_refused(read_string(f->view, "sid add fc00:1::/48 action End"), "already exists");
	assert_refused(read_string(f->view, "policy add used segs fc00::1"), "already exists");
	assert_changes(f->view, "+sid fc00:4:: -policy idle +policy idle +route ::/0 ");
}

static void changes_are_net(void **state)
{
	struct fixture *f = *state;
	__u32 sids = 0;

	assert_done(read_string(f->view, "sid replace fc00:1::/32 action End\n"
					 "sid del fc00:2::\nsid add fc00:2::/32 action End\n"
					 "sid add fc00:5:: action End\nsid del fc00:5::,fc00:3::\n"
					 "remote del fc00:2::\nremote flush\npolicy del idle\n"));
	assert_changes(f->view, "-sid fc00:3:: -remote fc00:2:: -remote fc00:1:1:: -policy idle ");
	assert_done(model_count(f->view, KIND_SID, &sids));
	assert_int_equal(sids, 3);
	assert_dump(f->view, "sid add fc00:1::/32 action End\nsid add fc00:2::/32 action End\n"
			     "sid add fc00:1::9/128 action End context 4\n"
			     "crh add 70000 fc00::1\ncrh add 80000 fc00::1\n"
			     "policy add used path main segs fc00::1 mode encap.red encoding auto\n"
			     "route add 10.0.0.0/8 policy used\n");
}

static void stored_users_protect_their_policy(void **state)
{
	struct fixture *f = *state;

	assert_refused(read_string(f->view, "policy del used"),
		       "policy used is in use by route 10.0.0.0/8");
	assert_refused(read_string(f->view, "policy add used segs fc00::1 mode inline"),
		       "IPv6 routes only");
	assert_done(read_string(f->view, "route flush"));
}

static void limits_count_what_is_stored(void **state)
{
	struct fixture *f = *state;

	f->store.unlisted = 131072 - 4;
	assert_refused(read_string(f->view, "sid add fc00:4:: action End"),
		       "too many local SIDs: the limit is 131072");
	assert_done(read_string(f->view, "sid replace fc00:1:: action End.DT4\n"
					 "sid del fc00:2::\nsid add fc00:4:: action End"));
}

static void assert_match(struct model *model, __u64 hi, __u32 context, const char *expected)
{
	struct sid_directory directory = model_directory(model);
	const struct sid *sid = directory.find_sid(directory.data, (struct addr){ hi, 9 }, context);

	assert_string_equal(sid ? OBJECT_LABEL(&sid->object) : "", expected);
}

static void the_directory_finds_the_longest_match(void **state)
{
	struct fixture *f = *state;
	struct model *models[] = { f->view, f->store.model };
	struct addr crh_addr = { 0xfc00ULL << 48, 1 };

	for (size_t i = 0; i < ARRAY_SIZE(models); i++) {
		struct sid_directory directory = model_directory(models[i]);

		assert_match(models[i], 0xfc00000100010005, 0, "remote fc00:1:1::");
		assert_match(models[i], 0xfc00000100000000, 0, "sid fc00:1::");
		assert_match(models[i], 0xfc00000100000000, 4, "sid fc00:1::9 context 4");
		assert_match(models[i], 0xfc00000200000000, 0, "sid fc00:2::");
		assert_match(models[i], 0xfc00000900000000, 0, "");
		assert_null(directory.find_crh(directory.data, crh_addr, 65535));
		assert_int_equal(directory.find_crh(directory.data, crh_addr, ~0U)->id, 70000);

		assert_done(read_string(models[i], "remote replace fc00:1:1::/64\ncrh del 70000"));
		assert_match(models[i], 0xfc00000100010005, 0, "sid fc00:1::");
		assert_match(models[i], 0xfc00000100010000, 0, "remote fc00:1:1::");
		assert_int_equal(directory.find_crh(directory.data, crh_addr, ~0U)->id, 80000);
		assert_done(model_directory_status(models[i]));
	}
}

static void a_failing_source_is_not_taken_for_an_empty_one(void **state)
{
	struct fixture *f = *state;
	int err;

	f->store.broken = true;
	err = read_string(f->view, "sid add fc00:1:: action End");
	assert_int_equal(err, -EIO);
	assert_int_equal(exit_status_of(err), EXIT_REFUSED);
	assert_match(f->view, 0xfc00000100000000, 0, "");
	assert_int_equal(model_directory_status(f->view), -EIO);
	assert_changes(f->view, "");
}

static void keys_have_their_stored_layout(void **state)
{
	static const __u8 expected[OBJECT_KEY_BYTES] = { 8, 0, 0, 1, 2, 1, 10, 20, [22] = 16 };
	AUTO_FREE struct object *route = NULL;
	struct object_key key;

	(void)state;
	assert_done(config_parse_line("route add 10.20.0.0/16 table 258 policy p", &route));
	key = object_key(route);
	assert_int_equal(key.length, 23);
	assert_memory_equal(key.bytes, expected, sizeof(expected));
}

static void the_hash_table_agrees_with_an_array(void **state)
{
	bool present[500] = { false };
	struct hash hash = { 0 };
	unsigned int seed = 1, total = 0;

	(void)state;
	for (int round = 0; round < 100000; round++) {
		int key = rand_r(&seed) % (int)ARRAY_SIZE(present);
		const int *found = hash_find(&hash, &key, sizeof(key));

		assert_int_equal(found ? *found : -1, present[key] ? key : -1);
		if (present[key])
			hash_remove(&hash, &key, sizeof(key));
		else
			*(int *)hash_obtain(&hash, &key, sizeof(key), sizeof(int)) = key;
		present[key] = !present[key];
		total += present[key] ? 1 : -1;
		assert_int_equal(hash.count, total);
	}
	hash_free(&hash);
}

#define WITH_STORE(test) cmocka_unit_test_setup_teardown(test, set_up, tear_down)

int main(void)
{
	const struct CMUnitTest tests[] = {
		WITH_STORE(an_add_reads_only_what_it_names),
		WITH_STORE(changes_are_net),
		WITH_STORE(stored_users_protect_their_policy),
		WITH_STORE(limits_count_what_is_stored),
		WITH_STORE(the_directory_finds_the_longest_match),
		WITH_STORE(a_failing_source_is_not_taken_for_an_empty_one),
		cmocka_unit_test(keys_have_their_stored_layout),
		cmocka_unit_test(the_hash_table_agrees_with_an_array),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
