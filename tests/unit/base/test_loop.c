/* The event loop's timers. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include <cmocka.h>

#include "base/error.h"
#include "service/loop.h"

#define TIMERS 1009 /* a prime, so that any stride visits them all */

static struct timer {
	struct event event;
	uint64_t due;
} timers[TIMERS];
static int expired_count;

/* Those whose index is a multiple of 3 are cancelled. */
static void note(EVENT_ARGS, void *data)
{
	struct timer *timer = data;

	assert_true(loop_now() >= timer->due);
	assert_int_not_equal((timer - timers) % 3, 0);
	timer->due = UINT64_MAX;
	expired_count++;
}

static void timers_expire_once_and_never_early(void **state UNUSED)
{
	for (int i = 0; i < TIMERS; i++) {
		evtimer_assign(&timers[i].event, loop, note, &timers[i]);
		timer_at(&timers[i].event, i * 389 % TIMERS);
	}
	for (int step = 0; step < TIMERS; step++) {
		struct timer *moved = &timers[step * 211 % TIMERS];

		moved->due = loop_now() + step * 20011ULL;
		timer_at(&moved->event, moved->due);
	}
	for (int i = 0; i < TIMERS; i += 3)
		evtimer_del(&timers[i].event);
	assert_int_equal(loop_run(), 0);
	assert_int_equal(expired_count, 672);
}

static void stay_busy(EVENT_ARGS, void *turns)
{
	assert_true(++*(long *)turns < 10000000);
}

static void give_up(EVENT_ARGS, void *data UNUSED)
{
	loop_stop(fail_input("time is up"));
	error_record(0, "a later failure");
}

static void a_busy_descriptor_does_not_starve_a_timer(void **state UNUSED)
{
	struct event readable, timer;
	int fd = eventfd(1, 0);
	long turns = 0;

	assert_int_equal(loop_watch(&readable, fd, EV_READ, stay_busy, &turns), 0);
	evtimer_assign(&timer, loop, give_up, NULL);
	timer_after(&timer, 5 * MILLISECOND);
	assert_int_equal(loop_run(), -EINVAL);
	assert_string_equal(error_text(), "time is up");
	assert_true(turns > 0);
	event_del(&readable);
	close(fd);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(timers_expire_once_and_never_early),
		cmocka_unit_test(a_busy_descriptor_does_not_starve_a_timer),
	};

	return loop_open() ? 1 : cmocka_run_group_tests(tests, NULL, NULL);
}
