/* REPLACE-CSID with the index directly after the CSID, where the G-SRv6 slides draw it. */
#include "../support/row.h"

#define B32 "2001:db8:0:a:"
#define B16 "2001:db8:b:"
#define LAST "2001:db8:c::1"
#define FULL32 "5:1:4:1:3:1:2:1"
#define HALF32 "0:0:0:0:3:1:2:1"
#define FULL16 "900:800:700:600:500:400:300:200"

static int configure(void **state)
{
	lab_create(state);
	lab_apply("sid add " B32 "1:1:: action End flavors coc lblen 64 index after-csid\n"
		  "sid add " B32 "1:2:: action End flavors coc,psp lblen 64 index after-csid\n"
		  "sid add " B16 "100:: action End flavors coc16 lblen 48 index after-csid\n"
		  "sid add 2001:db8:0:2:: action End flavors coc16 lblen 47 index after-csid\n");
	return 0;
}

#define CHECK_HOP(entries, da, sl, next_da, next_sl)                                           \
	CHECK(.in = routed(da, 64, sl, entries), .out = routed(next_da, 63, next_sl, entries), \
	      .to = LINK_CORE, .sids = { da })

static void the_index_counts_down_behind_the_csid(void **state)
{
	(void)state;
	CHECK_HOP(FULL32, B32 "1:1::", 1, B32 "2:1:c000:0", 0);
	CHECK_HOP(FULL32, B32 "1:1:c000:0", 0, B32 "3:1:8000:0", 0);
	CHECK_HOP(FULL32, B32 "1:1:8000:0", 0, B32 "4:1:4000:0", 0);
	CHECK_HOP(FULL32, B32 "1:1:4000:0", 0, B32 "5:1::", 0);
	CHECK_HOP(FULL16, B16 "100::", 1, B16 "200:e000::", 0);
	CHECK_HOP(FULL16, B16 "100:e000::", 0, B16 "300:c000::", 0);
	CHECK_HOP(FULL16, B16 "100:2000::", 0, B16 "900::", 0);
	/* Bits 63 to 65. */
	CHECK_HOP(FULL16, "2001:db8:0:2::", 1, "2001:db8:0:401:c000::", 0);
	CHECK_HOP(FULL16, "2001:db8:0:3::", 0, "2001:db8:0:c00:c000::", 0);
}

static void the_last_bits_are_no_index(void **state)
{
	(void)state;
	CHECK_HOP(FULL32, B32 "1:1:3fff:ffff", 1, B32 "2:1:ffff:ffff", 0);
	CHECK_PARAMETER_PROBLEM(routed(B32 "1:1:0:3", 64, 0, FULL32), REASON_UPPER_LAYER, 4, 64);
}

static void a_run_ends_as_with_the_index_last(void **state)
{
	(void)state;
	CHECK_HOP(LAST " " HALF32, B32 "1:1:8000:0", 1, LAST, 0);
	CHECK(.in = routed(B32 "1:2:c000:0", 64, 0, HALF32), .to = LINK_CORE,
	      .out = ip6(SENDER6, B32 "3:1:8000:0", 63, customer6(64)), .sids = { B32 "1:2::" });
	CHECK_PARAMETER_PROBLEM(routed(B32 "1:1:8000:0", 64, 0, HALF32), REASON_UPPER_LAYER, 4, 64);
	CHECK_PARAMETER_PROBLEM(routed(B32 "1:1:4000:0", 64, 1, FULL32), REASON_BAD_SRH, 0,
				AT_SEGMENTS_LEFT);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_index_counts_down_behind_the_csid),
		cmocka_unit_test(the_last_bits_are_no_index),
		cmocka_unit_test(a_run_ends_as_with_the_index_last),
	};

	return cmocka_run_group_tests(tests, configure, lab_destroy);
}
