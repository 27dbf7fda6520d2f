/* addr.h against the compiler's own 128-bit arithmetic. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "addr.h"

typedef unsigned __int128 u128;

static const struct addr samples[] = {
	{ 0, 0 },
	{ ~0ULL, ~0ULL },
	{ 1ULL << 63, 1 },
	{ 1, 1ULL << 63 },
	{ 0x0123456789abcdef, 0xfedcba9876543210 },
	{ 0x9e3779b97f4a7c15, 0xf39cc0605cedc835 },
};

static const struct addr *const samples_end = samples + ARRAY_SIZE(samples);

static u128 number(struct addr a)
{
	return (u128)a.hi << 64 | a.lo;
}

static void assert_is(struct addr a, u128 expected)
{
	assert_int_equal(a.hi, (uint64_t)(expected >> 64));
	assert_int_equal(a.lo, (uint64_t)expected);
}

static void shifts_and_masks(void **state __attribute__((unused)))
{
	for (const struct addr *a = samples; a < samples_end; a++) {
		for (int bits = 0; bits <= 128; bits++) {
			u128 tail = bits < 128 ? ~(u128)0 >> bits : 0;

			assert_is(addr_shift_left(*a, bits), bits < 128 ? number(*a) << bits : 0);
			assert_is(addr_shift_right(*a, bits), bits < 128 ? number(*a) >> bits : 0);
			assert_is(addr_prefix(*a, bits), number(*a) & ~tail);
			assert_is(addr_suffix(*a, bits), number(*a) & tail);
		}
	}
}

static void check_field(struct addr a, int start, int width)
{
	int shift = 128 - start - width;
	u128 mask = ((u128)1 << width) - 1;
	uint32_t value = 0xa5c3961e & mask;

	assert_int_equal(addr_field(a, start, width), number(a) >> shift & mask);
	assert_is(addr_with_field(a, start, width, value),
		  (number(a) & ~(mask << shift)) | (u128)value << shift);
}

static void fields(void **state __attribute__((unused)))
{
	for (const struct addr *a = samples; a < samples_end; a++) {
		for (int width = 1; width <= 32; width++)
			for (int start = 0; start + width <= 128; start++)
				check_field(*a, start, width);
	}
}

static void logic(void **state __attribute__((unused)))
{
	for (const struct addr *a = samples; a < samples_end; a++) {
		assert_int_equal(addr_is_zero(*a), !number(*a));
		for (const struct addr *b = samples; b < samples_end; b++) {
			assert_int_equal(addr_equal(*a, *b), a == b);
			assert_is(addr_or(*a, *b), number(*a) | number(*b));
			assert_is(addr_and_not(*a, *b), number(*a) & ~number(*b));
		}
	}
}

static void wire_order_at_an_odd_address(void **state __attribute__((unused)))
{
	for (const struct addr *a = samples; a < samples_end; a++) {
		uint8_t wire[17] = { 0 };

		addr_store(wire + 1, *a);
		for (int i = 0; i < 16; i++)
			assert_int_equal(wire[1 + i], (uint8_t)(number(*a) >> (120 - 8 * i)));
		assert_is(addr_load(wire + 1), number(*a));
	}
}

static void scopes_and_ipv4(void **state __attribute__((unused)))
{
	for (uint64_t first = 0; first <= 0xffff; first++) {
		struct addr a = { first << 48, 1 };

		assert_int_equal(addr_is_multicast(a), first >= 0xff00);
		assert_int_equal(addr_is_link_local(a), first >= 0xfe80 && first <= 0xfebf);
	}
	assert_is(addr_from_ipv4(0xc0000201), (u128)0xc0000201 << 96);
	assert_int_equal(addr_to_ipv4(samples[4]), 0x01234567);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(shifts_and_masks),
		cmocka_unit_test(fields),
		cmocka_unit_test(logic),
		cmocka_unit_test(wire_order_at_an_odd_address),
		cmocka_unit_test(scopes_and_ipv4),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
