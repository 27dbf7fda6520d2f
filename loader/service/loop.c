#include "service/loop.h"

#include <time.h>

#include "service/log.h"

struct event_base *loop;

static int stop_result;
static struct saved_error stop_error;

static void log_libevent(int severity UNUSED, const char *message)
{
	static struct log_limit limit;

	log_limited(&limit, "libevent", "%s", message);
}

int loop_open(void)
{
	/* By default libevent reads a coarse clock once a turn: too rough for 10 ms probes. */
	const int flags = EVENT_BASE_FLAG_PRECISE_TIMER | EVENT_BASE_FLAG_NO_CACHE_TIME |
			  EVENT_BASE_FLAG_IGNORE_ENV;
	struct event_config *config = event_config_new();

	if (!config)
		return fail_system(ENOMEM, "cannot make an event loop");
	event_set_log_callback(log_libevent);
	event_config_set_flag(config, flags);
	loop = event_base_new_with_config(config);
	event_config_free(config);
	return loop ? 0 : fail_system(errno, "cannot make an event loop");
}

int loop_run(void)
{
	if (event_base_dispatch(loop) < 0)
		return fail_system(errno, "cannot wait for events");
	error_restore(&stop_error);
	return stop_result;
}

void loop_stop(int result)
{
	stop_result = result;
	stop_error = error_save();
	event_base_loopbreak(loop);
}

uint64_t loop_now(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * SECOND + now.tv_nsec;
}

int loop_watch(struct event *event, int fd, short flags, event_callback_fn ready, void *data)
{
	event_assign(event, loop, fd, flags | EV_PERSIST, ready, data);
	return event_add(event, NULL) ? fail_system(errno, "cannot wait for a socket") : 0;
}

void timer_after(struct event *timer, uint64_t delay)
{
	/* Both this division and libevent's clock round down, by up to a microsecond each. */
	uint64_t microseconds = delay / MICROSECOND + 2;
	const struct timeval timeout = { microseconds / 1000000, microseconds % 1000000 };

	/* Without its timer, a session would hang unnoticed. */
	if (evtimer_add(timer, &timeout))
		loop_stop(fail_system(ENOMEM, "cannot set a timer"));
}

void timer_at(struct event *timer, uint64_t due)
{
	uint64_t now = loop_now();

	timer_after(timer, due > now ? due - now : 0);
}
