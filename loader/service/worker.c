#include "service/worker.h"

#include <fcntl.h>
#include <pthread.h>
#include <stdlib.h>
#include <unistd.h>

/* Pipes that carry the addresses of jobs. Each holds far more of them than `run` has. */
static int submitted[2], finished[2];
static struct watch finished_watch;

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

static void finish(void *ends)
{
	struct job *job = take(ends);

	error_restore(&job->error);
	job->done(job->data, job->result);
}

int worker_start(struct loop *loop)
{
	pthread_t thread;
	int err;

	if (pipe2(submitted, O_CLOEXEC) || pipe2(finished, O_CLOEXEC))
		return fail_system(errno, "cannot make the worker's pipes");
	err = pthread_create(&thread, NULL, work, NULL);
	if (err)
		return fail_system(err, "cannot start the worker's thread");
	pthread_detach(thread);
	finished_watch = (struct watch){ .fd = finished[0], .ready = finish, .data = finished };
	return loop_watch(loop, &finished_watch, EPOLLIN);
}

void worker_submit(struct job *job)
{
	pass(submitted, job);
}
