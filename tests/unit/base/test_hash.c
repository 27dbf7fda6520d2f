/* The hash table's seed. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cmocka.h>

#include "base.h"
#include "base/hash.h"

#define CODE_FD 9

static const uint64_t seed[2] = { 0x0706050403020100, 0x0f0e0d0c0b0a0908 };

/* From `openssl mac` with c-rounds:1 and d-rounds:3, over the bytes 0, 1, 2 and so on. */
static void siphash_agrees_with_openssl(void **state __attribute__((unused)))
{
	static const struct {
		size_t bytes;
		uint64_t code;
	} vectors[] = {
		{ 0, 0xabac0158050fc4dc },  { 7, 0xd3927d989bb11140 },	{ 8, 0x369095118d299a8e },
		{ 15, 0xd320d86d2a519956 }, { 16, 0xcc4fdd1a7d908b66 }, { 31, 0x2370dd1f8c21d1bc },
	};
	unsigned char data[32];

	for (size_t i = 0; i < sizeof(data); i++)
		data[i] = i;
	for (size_t i = 0; i < ARRAY_SIZE(vectors); i++)
		assert_int_equal(siphash13(seed, data, vectors[i].bytes), vectors[i].code);
}

static void collisions_do_not_survive_another_seed(void **state __attribute__((unused)))
{
	const uint64_t other[2] = { seed[0] ^ 1, seed[1] };
	unsigned int load[256] = { 0 };

	for (uint32_t key = 0, found = 0; found < 256; key++) {
		if ((uint8_t)siphash13(seed, &key, sizeof(key)))
			continue;
		found++;
		assert_in_range(++load[(uint8_t)siphash13(other, &key, sizeof(key))], 1, 8);
	}
}

static uint64_t own_codes(void)
{
	return (uint64_t)hash_code("a", 1) << 32 | hash_code("b", 1);
}

static void each_process_has_its_own_seed(void **state __attribute__((unused)))
{
	uint64_t theirs;
	int ends[2];

	assert_int_equal(pipe(ends), 0);
	if (!fork()) {
		dup2(ends[1], CODE_FD);
		_exit(execl("/proc/self/exe", "test_hash", "codes", NULL));
	}
	close(ends[1]);
	assert_int_equal(read(ends[0], &theirs, sizeof(theirs)), sizeof(theirs));
	assert_int_not_equal(theirs, own_codes());
	close(ends[0]);
	wait(NULL);
}

static void order_does_not_depend_on_the_seed(void **state __attribute__((unused)))
{
	struct hash hash = { 0 };
	const int removed = 10;

	for (int key = 0; key < 1000; key++)
		*(int *)hash_obtain(&hash, &key, sizeof(key), sizeof(key)) = key;
	hash_remove(&hash, &removed, sizeof(removed));
	for (int i = 0; i < 999; i++)
		assert_int_equal(*(int *)hash_at(&hash, i), i == removed ? 999 : i);
	hash_free(&hash);
}

int main(int argc, char **argv __attribute__((unused)))
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(siphash_agrees_with_openssl),
		cmocka_unit_test(collisions_do_not_survive_another_seed),
		cmocka_unit_test(each_process_has_its_own_seed),
		cmocka_unit_test(order_does_not_depend_on_the_seed),
	};
	uint64_t codes = own_codes();

	if (argc > 1)
		return write(CODE_FD, &codes, sizeof(codes)) != sizeof(codes);
	return cmocka_run_group_tests(tests, NULL, NULL);
}
