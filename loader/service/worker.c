#include "service/worker.h"

#include <fcntl.h>
#include <pthread.h>
#include <stdlib.h>
#include <unistd.h>

/* Pipes that carry the addresses of jobs. `run` has too few jobs ever to fill one. */
static int submitted[2], finished[2];
static struct event finished_event;

static void pass(const int *ends, void *job)
{
	if (write(ends[1], &job, sizeof(job)) != sizeof(job))
		abort();
}

static struct job *take(const int *ends)
{
	void *job;

	if (read(ends[0], &job, sizeof(job)) != sizeof(job))
		abort();
	return job;
}

static void *work(void *unused)
{
	for (;;) {
		struct job *job = take(submitted);

		job->result = job->work(job->data);
		job->error = error_save();
		pass(finished, job);
	}
	return unused;
}

static void finish(EVENT_ARGS, void *ends)
{
	struct job *job = take(ends);

	error_restore(&job->error);
	job->done(job->data, job->result);
}

int worker_start(void)
{
	pthread_t thread;
	int err;

	if (pipe2(submitted, O_CLOEXEC) || pipe2(finished, O_CLOEXEC))
		return fail_system(errno, "cannot make the worker's pipes");
	err = pthread_create(&thread, NULL, work, NULL);
	if (err)
		return fail_system(err, "cannot start the worker's thread");
	pthread_detach(thread);
	return loop_watch(&finished_event, finished[0], EV_READ, finish, finished);
}

void worker_submit(struct job *job)
{
	pass(submitted, job);
}
