/*
 * The process's one libevent loop. Only the main thread may use it. A callback must not block, and
 * must do a bounded amount of work, or S-BFD's timers run late.
 */
#pragma once

#include <stdint.h>

#include <event2/event.h>
#include <event2/event_struct.h>

#define MICROSECOND 1000ULL
#define MILLISECOND (1000 * MICROSECOND)
#define SECOND (1000 * MILLISECOND)

#define UNUSED __attribute__((unused))
/* The first two parameters of an event's callback, for those that need neither. */
#define EVENT_ARGS evutil_socket_t event_fd UNUSED, short event_flags UNUSED

/* Valid from loop_open() until the process ends. */
extern struct event_base *loop;

int loop_open(void);

/* Returns the @result given to loop_stop(), with the error_text() of that moment. */
int loop_run(void);
void loop_stop(int result);

/* Nanoseconds of CLOCK_MONOTONIC. Any thread may call it. */
uint64_t loop_now(void);

/* Assigns and adds a persistent @event, which must not be pending. event_del() undoes it. */
int loop_watch(struct event *event, int fd, short flags, event_callback_fn ready, void *data);

/* evtimer_add() in nanoseconds: after @delay, or at loop_now() @due. Neither expires early. */
void timer_after(struct event *timer, uint64_t delay);
void timer_at(struct event *timer, uint64_t due);
