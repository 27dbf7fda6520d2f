/* The initiator's state machine, on a clock that the test moves. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "oam/sbfd_session.h"

#define MS 1000000ULL
/* With this chance, probes go at 0, 75, 150 ms and so on. */
#define CHANCE 0

static const struct sbfd_packet answer = { .state = SBFD_UP,
					   .my_discriminator = 7,
					   .your_discriminator = 99 };

static struct sbfd_session started(bool up)
{
	const struct sbfd_settings settings = {
		.reflector = 7, .multiplier = 3, .interval = 100 * MS, .holddown = 1000 * MS
	};
	struct sbfd_session session = { .discriminator = 99, .up = up };

	sbfd_session_configure(&session, &settings, 0, CHANCE);
	return session;
}

static void probe(struct sbfd_session *session, uint64_t now)
{
	uint8_t bytes[SBFD_BYTES];

	sbfd_session_probe(session, now, CHANCE, bytes);
}

/* Does on time all that is due up to @ms. Each probe gets @reply at once, unless that is NULL. */
static void run_until(struct sbfd_session *session, uint64_t ms, const struct sbfd_packet *reply)
{
	for (uint64_t now; (now = sbfd_session_due(session)) <= ms * MS;) {
		if (now != session->next_probe) {
			sbfd_session_expire(session);
			continue;
		}
		probe(session, now);
		if (reply)
			sbfd_session_receive(session, reply, now);
	}
}

static void assert_goes_down_at(struct sbfd_session *session, uint64_t ms)
{
	run_until(session, ms - 1, NULL);
	assert_true(session->up);
	run_until(session, ms, NULL);
	assert_false(session->up);
}

static void silence_takes_a_detection_time(void **state __attribute__((unused)))
{
	struct sbfd_session session = started(true);

	assert_goes_down_at(&session, 300);
	session = started(true);
	run_until(&session, 750, &answer);
	assert_goes_down_at(&session, 1050);
}

static void the_first_answer_is_not_held_down(void **state __attribute__((unused)))
{
	struct sbfd_session session = started(false);

	run_until(&session, 749, NULL);
	assert_false(session.up);
	run_until(&session, 750, &answer);
	assert_true(session.up);
}

static void a_gap_restarts_the_holddown(void **state __attribute__((unused)))
{
	struct sbfd_session session = started(true);

	run_until(&session, 0, &answer);
	run_until(&session, 749, NULL);
	run_until(&session, 1500, &answer);
	run_until(&session, 2249, NULL);
	run_until(&session, 3249, &answer);
	assert_false(session.up);
	run_until(&session, 3300, &answer);
	assert_true(session.up);
}

static void a_pause_does_not_count(void **state __attribute__((unused)))
{
	struct sbfd_session session = started(true);

	run_until(&session, 0, &answer);
	probe(&session, 5000 * MS);
	assert_goes_down_at(&session, 5300);

	session = started(true);
	run_until(&session, 75, NULL);
	probe(&session, 5150 * MS);
	assert_goes_down_at(&session, 5300);
}

static void unsent_probes_do_not_count(void **state __attribute__((unused)))
{
	struct sbfd_session session = started(true);

	for (uint64_t now = 0; now < 750 * MS; now += 75 * MS) {
		assert_int_equal(sbfd_session_due(&session), now);
		probe(&session, now);
		sbfd_session_excuse(&session, now);
	}
	assert_goes_down_at(&session, 1050);
}

static void only_its_own_answers_count(void **state __attribute__((unused)))
{
	struct sbfd_packet wrong[] = { answer, answer, answer, answer };

	wrong[0].demand = true;
	wrong[1].my_discriminator++;
	wrong[2].your_discriminator++;
	wrong[3].state = SBFD_DOWN;
	for (int i = 0; i < 4; i++) {
		struct sbfd_session session = started(true);

		run_until(&session, 300, &wrong[i]);
		assert_false(session.up);
	}
}

static void the_reflector_can_slow_it(void **state __attribute__((unused)))
{
	struct sbfd_packet replies[] = { answer, answer };

	replies[0].required_rx_us = 1000000;
	replies[1].state = SBFD_ADMIN_DOWN;
	for (int i = 0; i < 2; i++) {
		struct sbfd_session session = started(true);

		run_until(&session, 75, &replies[i]);
		assert_int_equal(session.next_probe, 825 * MS);
		assert_goes_down_at(&session, 3075);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(silence_takes_a_detection_time),
		cmocka_unit_test(the_first_answer_is_not_held_down),
		cmocka_unit_test(a_gap_restarts_the_holddown),
		cmocka_unit_test(a_pause_does_not_count),
		cmocka_unit_test(unsent_probes_do_not_count),
		cmocka_unit_test(only_its_own_answers_count),
		cmocka_unit_test(the_reflector_can_slow_it),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
