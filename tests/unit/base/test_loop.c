/* The event loop's timers. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "service/loop.h"

#define TIMERS 1009 /* a prime, so that any stride visits them all */

static struct timer timers[TIMERS];
static struct loop *loop;
static uint64_t last_due;
static int expired_count;

/* Those whose index is a multiple of 3 are cancelled, or else expire in the order of the index. */
static void note(void *data)
{
	const struct timer *timer = data;
	ptrdiff_t index = timer - timers;

	assert_true(timer->due > last_due);
	assert_int_not_equal(index % 3, 0);
	last_due = timer->due;
	expired_count++;
	if (index == TIMERS - 2)
		loop_stop(loop, 0);
}

static void timers_expire_once_and_in_order(void **state __attribute__((unused)))
{
	assert_int_equal(loop_open(&loop), 0);
	for (int i = 0; i < TIMERS; i++) {
		timers[i] = (struct timer){ .expired = note, .data = &timers[i] };
		timer_set(loop, &timers[i], i * 389 % TIMERS);
	}
	for (int step = 0; step < TIMERS; step++) {
		int moved = step * 211 % TIMERS;

		timer_set(loop, &timers[moved], moved);
	}
	for (int step = 0; step < 2 * TIMERS; step++)
		if (step * 47 % TIMERS % 3 == 0)
			timer_cancel(loop, &timers[step * 47 % TIMERS]);
	assert_int_equal(loop_run(loop), 0);
	assert_int_equal(expired_count, 672);
	loop_close(loop);
}

int main(void)
{
	const struct CMUnitTest tests[] = { cmocka_unit_test(timers_expire_once_and_in_order) };

	return cmocka_run_group_tests(tests, NULL, NULL);
}
