#include "observe/trace.h"

#include <fcntl.h>
#include <pthread.h>
#include <semaphore.h>
#include <signal.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <time.h>

#include "hooks/filters.h"
#include "hooks/programs.h"
#include "node/open.h"
#include "store/chunks.h"

#define NANOSECONDS 1000000000LL
#define LEASE_NANOSECONDS (2 * NANOSECONDS)
#define RENEWAL_NANOSECONDS (NANOSECONDS / 4)
#define RING_BYTES (4U << 20)
#define RING_SLOT (&(const __u32){ 0 })

struct trace {
	struct node *node; /* not locked */
	struct shared_state *shared;
	struct trace_filter filter;
	struct trace_names names;
	int ring_map;
	struct ring_buffer *ring;
	trace_visitor visit;
	void *data;
	__s64 clock_offset; /* from CLOCK_MONOTONIC to the time of day */
	pthread_t renewer;
	sem_t finish; /* posted to end the renewer */
	bool running;
	struct trace_losses losses;
};

static __s64 now(clockid_t clock)
{
	struct timespec time;

	clock_gettime(clock, &time);
	return time.tv_sec * NANOSECONDS + time.tv_nsec;
}

/*
 * Releases the node's lock, and marks this process as the one reader by a record lock on the same
 * file. flock() does not see that lock, and it goes with its process. The file is read-only, so it
 * can only be a shared one.
 */
static int claim(const struct node *node)
{
	struct flock other = { .l_type = F_WRLCK }, own = { .l_type = F_RDLCK };

	if (fcntl(node->lock, F_OFD_GETLK, &other))
		return fail_system(errno, "cannot look for another trace");
	if (other.l_type != F_UNLCK) {
		error_record(0, "another trace is running in this network namespace; end it first");
		return -EBUSY;
	}
	if (fcntl(node->lock, F_OFD_SETLK, &own) || flock(node->lock, LOCK_UN))
		return fail_system(errno, "cannot become this network namespace's trace");
	return 0;
}

static int follow_configuration(struct trace *trace)
{
	int err = 0;

	if (trace->names.generation != trace->node->control->generation)
		err = trace_names_read(&trace->filter, &trace->names);
	trace->shared->trace.filter.sid_counter = trace->names.sid_counter;
	return err;
}

static int take_event(void *data, void *bytes, size_t size)
{
	struct trace *trace = data;
	const struct trace_event *event = bytes;
	struct trace_record record = { .event = event, .packet = (const __u8 *)(event + 1) };

	if (size < sizeof(*event) || size - sizeof(*event) != event->captured)
		return -EPROTO;
	/* Where the configuration cannot be read, trace_check() says so. */
	if (event->path_counter && !follow_configuration(trace))
		record.path = trace_names_path(&trace->names, event->path_counter);
	record.time = event->time + trace->clock_offset;
	return trace->visit(trace->data, &record) ? 0 : -ECANCELED;
}

static int open_ring(struct trace *trace)
{
	trace->ring_map =
		bpf_map_create(BPF_MAP_TYPE_RINGBUF, "gsrv6_ring", 0, 0, RING_BYTES, NULL);
	if (trace->ring_map < 0)
		return fail_privileged(trace->ring_map, "create the trace's ring");
	trace->ring = ring_buffer__new(trace->ring_map, take_event, trace, NULL);
	return trace->ring ? 0 : fail_system(errno, "cannot map the trace's ring");
}

int trace_open(const struct trace_filter *filter, trace_visitor visit, void *data,
	       struct trace **out)
{
	struct trace *trace = malloc(sizeof(*trace));
	int err;

	if (!trace)
		return fail_system(ENOMEM, "cannot trace");
	*trace = (struct trace){ .filter = *filter, .ring_map = -1, .visit = visit, .data = data };
	err = node_open(NODE_WRITE, &trace->node) ?: claim(trace->node);
	err = err ?: trace_names_read(filter, &trace->names) ?: open_ring(trace);
	if (!err)
		err = array_map(trace->node->maps.shared, sizeof(*trace->shared),
				(void **)&trace->shared);
	if (err)
		trace_close(trace);
	else
		*out = trace;
	return err;
}

void trace_close(struct trace *trace)
{
	if (!trace)
		return;
	trace_stop(trace);
	if (trace->shared)
		munmap(trace->shared, sizeof(*trace->shared));
	ring_buffer__free(trace->ring);
	close_descriptor(&trace->ring_map);
	trace_names_free(&trace->names);
	node_close(trace->node);
	free(trace);
}

bool trace_knows_sid(const struct trace *trace)
{
	return !(trace->filter.conditions & TRACE_IF_SID) || trace->names.sid_counter;
}

/* Returns whether tracing was on. A switch empties the caches, since they choose the path. */
static bool set_lease(const struct trace *trace, __u64 until)
{
	bool was_on =
		__atomic_exchange_n(&trace->node->control->trace_until, until, __ATOMIC_SEQ_CST);

	if (was_on != !!until)
		node_advance_generation(trace->node, false);
	return was_on;
}

static bool renew_lease(const struct trace *trace)
{
	return set_lease(trace, now(CLOCK_MONOTONIC) + LEASE_NANOSECONDS);
}

/* A thread of its own, so that a reader whose output is blocked still learns what it missed. */
static void *keep_renewing(void *data)
{
	struct trace *trace = data;

	while (true) {
		__s64 next = now(CLOCK_MONOTONIC) + RENEWAL_NANOSECONDS;
		const struct timespec deadline = { next / NANOSECONDS, next % NANOSECONDS };

		if (!sem_clockwait(&trace->finish, CLOCK_MONOTONIC, &deadline))
			return NULL;
		if (!renew_lease(trace))
			trace->losses.lapsed = true;
	}
}

/* Signals stay with the caller's thread, whose system calls they must interrupt. */
static int start_renewer(struct trace *trace)
{
	sigset_t all, former;
	int err;

	sem_init(&trace->finish, 0, 0);
	sigfillset(&all);
	pthread_sigmask(SIG_SETMASK, &all, &former);
	err = pthread_create(&trace->renewer, NULL, keep_renewing, trace);
	pthread_sigmask(SIG_SETMASK, &former, NULL);
	return err ? fail_system(err, "cannot start a thread") : 0;
}

/* Returns whether tracing was on. A change of the slot waits for every packet in hand. */
static bool switch_off(const struct trace *trace)
{
	bool was_on = set_lease(trace, 0);

	bpf_map_delete_elem(trace->node->maps.trace, RING_SLOT);
	return was_on;
}

int trace_start(struct trace *trace)
{
	int err;

	set_lease(trace, 0); /* a killed reader's */
	err = bpf_map_update_elem(trace->node->maps.trace, RING_SLOT, &trace->ring_map, BPF_ANY);
	if (err)
		return fail_privileged(err, "hand the trace's ring to the data plane");
	trace->shared->trace = (struct trace_state){ .filter = trace->filter };
	trace->shared->trace.filter.sid_counter = trace->names.sid_counter;
	trace->clock_offset = now(CLOCK_REALTIME) - now(CLOCK_MONOTONIC);
	renew_lease(trace);
	err = start_renewer(trace);
	if (err)
		switch_off(trace);
	trace->running = !err;
	return err;
}

struct trace_losses trace_stop(struct trace *trace)
{
	if (trace->running) {
		sem_post(&trace->finish);
		pthread_join(trace->renewer, NULL);
		sem_destroy(&trace->finish);
		trace->losses.lapsed |= !switch_off(trace);
		trace->losses.missed = trace->shared->trace.missed;
		trace->running = false;
	}
	return trace->losses;
}

int trace_descriptor(const struct trace *trace)
{
	return trace->ring_map;
}

int trace_read(struct trace *trace)
{
	int result = ring_buffer__consume(trace->ring);

	if (result < 0 && result != -ECANCELED)
		return fail_system(result, "cannot read the trace");
	return 0;
}

int trace_check(struct trace *trace)
{
	struct program_info anchor;
	__u32 id;
	int err = filter_find(&loopback_link, PROGRAM_ANCHOR, &id);

	if (err)
		return err;
	/* An anchor that has gone since it was found is being replaced; the next call will tell. */
	if (id && program_describe_id(id, &anchor))
		return 0;
	if (!id || !program_belongs_to(&anchor, trace->node))
		return fail_system(
			0, "the data plane that was being traced has been removed or migrated");
	return follow_configuration(trace);
}
