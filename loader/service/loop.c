#include "service/loop.h"

#include <limits.h>
#include <stdbool.h>
#include <time.h>

#include "base/cleanup.h"
#include "base/error.h"

#define EVENTS_PER_TURN 32
/* Keeps a backlog of timers from starving the descriptors. */
#define TIMERS_PER_TURN 64

struct loop {
	int epoll;
	bool stopped;
	int result;
	struct saved_error error;
	/* The root of a pairing heap. A first child's `previous` is its parent. */
	struct timer *first;
	struct epoll_event events[EVENTS_PER_TURN];
	int event_count;
};

int loop_open(struct loop **out)
{
	struct loop *loop = calloc(1, sizeof(*loop));
	int err;

	if (!loop)
		return fail_system(ENOMEM, "cannot make an event loop");
	loop->epoll = epoll_create1(EPOLL_CLOEXEC);
	if (loop->epoll >= 0) {
		*out = loop;
		return 0;
	}
	err = fail_system(errno, "cannot make an event loop");
	free(loop);
	return err;
}

void loop_close(struct loop *loop)
{
	if (loop)
		close(loop->epoll);
	free(loop);
}

void loop_stop(struct loop *loop, int result)
{
	loop->result = result;
	loop->error = error_save();
	loop->stopped = true;
}

uint64_t loop_now(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * SECOND + now.tv_nsec;
}

int loop_watch(struct loop *loop, struct watch *watch, uint32_t events)
{
	struct epoll_event event = { .events = events, .data.ptr = watch };

	if (!epoll_ctl(loop->epoll, EPOLL_CTL_ADD, watch->fd, &event) ||
	    (errno == EEXIST && !epoll_ctl(loop->epoll, EPOLL_CTL_MOD, watch->fd, &event)))
		return 0;
	return fail_system(errno, "cannot wait for a socket");
}

void loop_unwatch(struct loop *loop, struct watch *watch)
{
	epoll_ctl(loop->epoll, EPOLL_CTL_DEL, watch->fd, NULL);
	for (int i = 0; i < loop->event_count; i++)
		if (loop->events[i].data.ptr == watch)
			loop->events[i].data.ptr = NULL;
}

/* Takes two heaps, of which either may be empty. */
static struct timer *meld(struct timer *a, struct timer *b)
{
	struct timer *root = !a || (b && b->due < a->due) ? b : a;
	struct timer *child = root == a ? b : a;

	if (!root)
		return NULL;
	root->next = root->previous = NULL;
	if (!child)
		return root;
	child->previous = root;
	child->next = root->child;
	if (child->next)
		child->next->previous = child;
	root->child = child;
	return root;
}

/* In pairs from the left, and then those from the right. */
static struct timer *meld_siblings(struct timer *siblings)
{
	struct timer *pairs = NULL, *root = NULL;

	while (siblings) {
		struct timer *rest = siblings->next ? siblings->next->next : NULL;
		struct timer *pair = meld(siblings, siblings->next);

		pair->next = pairs;
		pairs = pair;
		siblings = rest;
	}
	while (pairs) {
		struct timer *rest = pairs->next;

		root = meld(root, pairs);
		pairs = rest;
	}
	return root;
}

void timer_cancel(struct loop *loop, struct timer *timer)
{
	if (timer == loop->first)
		loop->first = NULL;
	else if (!timer->previous)
		return;
	else if (timer->previous->child == timer)
		timer->previous->child = timer->next;
	else
		timer->previous->next = timer->next;
	if (timer->next)
		timer->next->previous = timer->previous;
	loop->first = meld(loop->first, meld_siblings(timer->child));
	timer->child = timer->next = timer->previous = NULL;
}

void timer_set(struct loop *loop, struct timer *timer, uint64_t due)
{
	timer_cancel(loop, timer);
	timer->due = due;
	loop->first = meld(loop->first, timer);
}

/* Whole milliseconds, so that timers which are close together share one wake-up. */
static int time_to_wait(const struct loop *loop)
{
	uint64_t now = loop_now(), wait;

	if (!loop->first)
		return -1;
	if (loop->first->due <= now)
		return 0;
	wait = (loop->first->due - now + MILLISECOND - 1) / MILLISECOND;
	return wait < INT_MAX ? (int)wait : INT_MAX;
}

static int serve_watches(struct loop *loop)
{
	loop->event_count =
		epoll_wait(loop->epoll, loop->events, EVENTS_PER_TURN, time_to_wait(loop));
	if (loop->event_count < 0 && errno != EINTR)
		return fail_system(errno, "cannot wait for events");
	for (int i = 0; i < loop->event_count; i++) {
		const struct watch *watch = loop->events[i].data.ptr;

		if (watch)
			watch->ready(watch->data);
	}
	return 0;
}

static void serve_timers(struct loop *loop)
{
	uint64_t now = loop_now();

	for (int i = 0; i < TIMERS_PER_TURN && loop->first && loop->first->due <= now; i++) {
		struct timer *timer = loop->first;

		timer_cancel(loop, timer);
		timer->expired(timer->data);
	}
}

int loop_run(struct loop *loop)
{
	while (!loop->stopped) {
		int err = serve_watches(loop);

		if (err)
			return err;
		serve_timers(loop);
	}
	error_restore(&loop->error);
	return loop->result;
}
