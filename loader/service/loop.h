/* One thread's events: descriptors that are ready, and timers. No callback may block. */
#pragma once

#include <stdint.h>
#include <sys/epoll.h>

#define MICROSECOND 1000ULL
#define MILLISECOND (1000 * MICROSECOND)
#define SECOND (1000 * MILLISECOND)

struct loop;

/* A descriptor that the loop waits for. Its owner keeps it in place until loop_unwatch(). */
struct watch {
	int fd;
	/* Called again while the descriptor stays ready, so do a bounded amount of work. */
	void (*ready)(void *data);
	void *data;
};

/* Its owner sets the first two members, and keeps it in place while it is set. */
struct timer {
	void (*expired)(void *data);
	void *data;
	uint64_t due;
	struct timer *child, *next, *previous; /* the loop's */
};

int loop_open(struct loop **out);
void loop_close(struct loop *loop);

/* Returns after loop_stop(), with its @result: 0, or a failure whose line is recorded. */
int loop_run(struct loop *loop);
void loop_stop(struct loop *loop, int result);

/* Nanoseconds of CLOCK_MONOTONIC. */
uint64_t loop_now(void);

/* @events is EPOLLIN, EPOLLOUT, or 0 for errors alone. A second call replaces them. */
int loop_watch(struct loop *loop, struct watch *watch, uint32_t events);
/* Leaves the descriptor open. Any callback may call it, and then free the watch. */
void loop_unwatch(struct loop *loop, struct watch *watch);

/* Expires once, at loop_now() @due or later. Setting a timer that is set moves it. */
void timer_set(struct loop *loop, struct timer *timer, uint64_t due);
/* Does nothing to a timer that is not set. */
void timer_cancel(struct loop *loop, struct timer *timer);
