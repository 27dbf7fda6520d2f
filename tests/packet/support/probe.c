#include "probe.h"

#include <arpa/inet.h>
#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <linux/if_link.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#define XXH_INLINE_ALL
#include <xxhash.h>

#include "base/error.h"
#include "model/model.h"
#include "node/open.h"
#include "store/liveness.h"
#include "system/tc.h"
#include "tables/tables.h"
#include "testing.h"

#define TEST_CHECKSUM_COMPLETE 4 /* BPF_F_TEST_SKB_CHECKSUM_COMPLETE, from Linux 6.11 on */

static struct probe {
	struct node *node;
	struct tables *tables;
	struct shared_state *shared;
	__u32 tick_jiffies;
	int programs[2]; /* by enum hook */
	/* Every SID and path, in the order of a tally's counters. */
	const struct object *counted[PROBE_COUNTERS];
	size_t counted_count;
} probe;

static void require(int err)
{
	if (err)
		fail_msg("%s", error_text());
}

static int open_program(uint32_t id, const char *name)
{
	struct bpf_prog_info info = { 0 };
	uint32_t size = sizeof(info);
	int program = bpf_prog_get_fd_by_id(id);

	assert_int_equal(bpf_obj_get_info_by_fd(program, &info, &size), 0);
	assert_string_equal(info.name, name);
	return program;
}

static void open_programs(int ifindex)
{
	struct list filters = { 0 };
	uint32_t xdp = 0, tc = 0;

	assert_int_equal(bpf_xdp_query_id(ifindex, XDP_FLAGS_DRV_MODE, &xdp), 0);
	assert_int_equal(tc_list_filters(ifindex, TC_INGRESS, &filters), 0);
	list_for_each(struct tc_filter, filter, &filters)
		tc = filter->program_id ? filter->program_id : tc;
	list_free(&filters);
	probe.programs[HOOK_XDP] = open_program(xdp, "gsrv6_xdp");
	probe.programs[HOOK_TC] = open_program(tc, "gsrv6_tc");
}

static int add_counted(void *data, const struct object *object)
{
	(void)data;
	if (probe.counted_count < PROBE_COUNTERS)
		probe.counted[probe.counted_count++] = object;
	return 0;
}

void probe_open(int ifindex)
{
	require(node_open(NODE_WRITE, &probe.node));
	require(tables_open(probe.node, &probe.tables));
	require(model_visit(tables_model(probe.tables), KIND_PATH, add_counted, NULL));
	require(model_visit(tables_model(probe.tables), KIND_SID, add_counted, NULL));
	probe.shared = mmap(NULL, sizeof(*probe.shared), PROT_READ | PROT_WRITE, MAP_SHARED,
			    probe.node->maps.shared, 0);
	assert_ptr_not_equal(probe.shared, MAP_FAILED);
	open_programs(ifindex);
	probe.tick_jiffies = probe.node->control->tick_jiffies;
	/* Otherwise the clock would divert some packets to have their neighbour verified. */
	probe.node->control->verify_jiffies = 0;
	/* The same for the slow path, on which a destination stays until it has been surveyed. */
	probe.node->control->survey_interval = 0;
}

void probe_close(void)
{
	if (probe.node && probe.node->control->tick_jiffies != probe.tick_jiffies)
		probe_hold_clock(false);
	for (size_t i = 0; i < ARRAY_SIZE(probe.programs); i++)
		if (probe.programs[i])
			close(probe.programs[i]);
	if (probe.shared)
		munmap(probe.shared, sizeof(*probe.shared));
	if (probe.tables)
		tables_close(probe.tables);
	if (probe.node)
		node_close(probe.node);
	probe = (struct probe){ 0 };
}

static int run_with(__u32 flags, enum hook hook, int ifindex, struct packet *frame, int *verdict)
{
	const struct packet in = *frame;
	struct xdp_md xdp = { .data_end = in.length, .ingress_ifindex = ifindex };
	struct __sk_buff skb = { .ifindex = ifindex, .ingress_ifindex = ifindex };
	LIBBPF_OPTS(bpf_test_run_opts, run, .data_in = in.bytes, .data_size_in = in.length,
		    .data_out = frame->bytes, .data_size_out = sizeof(frame->bytes),
		    .ctx_in = hook == HOOK_XDP ? (void *)&xdp : (void *)&skb,
		    .ctx_size_in = hook == HOOK_XDP ? sizeof(xdp) : sizeof(skb), .flags = flags);
	int err = bpf_prog_test_run_opts(probe.programs[hook], &run);

	if (!err)
		frame->length = run.data_size_out;
	*verdict = (int)run.retval;
	return err;
}

int probe_run(enum hook hook, int ifindex, struct packet *frame)
{
	int verdict, err = run_with(0, hook, ifindex, frame, &verdict);

	if (err)
		fail_msg("a test run of %zu bytes: %s", frame->length, strerror(-err));
	return verdict;
}

int probe_run_with_sum(int ifindex, struct packet frame, int *verdict)
{
	return run_with(TEST_CHECKSUM_COMPLETE, HOOK_TC, ifindex, &frame, verdict);
}

void probe_tally(struct tally *tally)
{
	*tally = (struct tally){ .count = probe.counted_count };
	require(tables_stats(probe.tables, &tally->stats));
	for (size_t i = 0; i < probe.counted_count; i++)
		require(tables_counter(probe.tables, probe.counted[i], &tally->counters[i]));
}

size_t probe_sid_counter(const char *address)
{
	struct in6_addr wire;
	size_t best = PROBE_COUNTERS;
	int best_length = -1;

	assert_int_equal(inet_pton(AF_INET6, address, &wire), 1);
	for (size_t i = 0; i < probe.counted_count; i++) {
		const struct sid *sid = as_sid(probe.counted[i]);

		if (sid->object.kind == KIND_SID && sid->length > best_length &&
		    addr_equal(sid->addr, addr_prefix(addr_load(&wire), sid->length))) {
			best = i;
			best_length = sid->length;
		}
	}
	if (best == PROBE_COUNTERS)
		fail_msg("%s is no local SID", address);
	return best;
}

size_t probe_path_counter(const char *policy)
{
	for (size_t i = 0; i < probe.counted_count; i++)
		if (probe.counted[i]->kind == KIND_PATH &&
		    !strcmp(as_path(probe.counted[i])->policy, policy))
			return i;
	fail_msg("there is no policy %s", policy);
	return 0;
}

const struct object *probe_counted(size_t index)
{
	return probe.counted[index];
}

void probe_set_path(const char *policy, const char *id, bool up)
{
	struct path like = { .object.kind = KIND_PATH };
	const struct object *path = NULL;

	snprintf(like.policy, sizeof(like.policy), "%s", policy);
	snprintf(like.id, sizeof(like.id), "%s", id);
	require(model_get(tables_model(probe.tables), &like.object, &path));
	if (path)
		liveness_set(tables_liveness(probe.tables), path->counter, up);
	else
		fail_msg("policy %s has no path %s", policy, id);
}

__u64 probe_shared_digest(void)
{
	return XXH3_64bits(probe.shared, sizeof(*probe.shared));
}

void probe_empty_caches(void)
{
	probe.node->control->generation += 2;
}

void probe_hold_clock(bool hold)
{
	probe.node->control->tick_jiffies = hold ? UINT32_MAX : probe.tick_jiffies;
	probe_empty_caches();
}

/* For the main table, and for each tenant that the node's configuration names. */
static void set_icmp_clocks(__u64 full_at)
{
	__u32 *tenants = NULL;
	size_t count = 0;

	require(tables_kernel_tables(probe.tables, &tenants, &count));
	for (size_t i = 0; i <= count; i++) {
		__u32 tenant = i < count ? tenants[i] : 0;

		assert_int_equal(
			bpf_map_update_elem(probe.node->maps.icmp, &tenant, &full_at, BPF_ANY), 0);
	}
	free(tenants);
}

void probe_refill_icmp_limit(void)
{
	set_icmp_clocks(0);
}

void probe_exhaust_icmp_limit(void)
{
	set_icmp_clocks(INT64_MAX / 2);
}
