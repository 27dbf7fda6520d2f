/* NEXT-CSID (RFC 9800, 4.1). */
#include "../support/row.h"

#define B "2001:db8:"
#define B48 "2001:db8:32:"
#define LAST "2001:db8:c::1"

static int configure(void **state)
{
	lab_create(state);
	lab_apply("sid add " B "100:: action End flavors next-csid\n"
		  "sid add " B "101:: action End.X nh6 fd00:3::2 flavors next-csid\n"
		  "sid add " B "102:: action End.T table 100 flavors next-csid\n"
		  "sid add " B "103:: action End.DT6 table 100 lblen 32 nflen 16\n"
		  "sid add " B48 "1:1:: action End flavors next-csid lblen 48 nflen 32\n"
		  "sid add " B48 "1:2:: action End.X nh6 fd00:3::2 flavors next-csid"
		  " lblen 48 nflen 32\n"
		  "sid add " B "a123:4000:: action End flavors next-csid lblen 36\n"
		  "sid add " B "b:abc1:2345:6780:: action End flavors next-csid lblen 60 nflen 32\n"
		  "sid add " B "d:0:8000:8000:: action End flavors next-csid lblen 65\n"
		  "remote add " B "200::," B "300::," B "400::," B "500::," B "600::," B "700::," B
		  "800:: flavors next-csid\n"
		  "policy add short segs " B "200::," B "300::," B "400::\n"
		  "policy add long segs " B "200::," B "300::," B "400::," B "500::," B "600::," B
		  "700::," B "800::\n"
		  "policy add own segs " B "101::," B "200::," B "300::\n"
		  "route add 198.51.100.1 policy short\n"
		  "route add 198.51.100.2 policy long\n"
		  "route add 198.51.100.3 policy own\n");
	return 0;
}

static struct packet bare(const char *to, uint8_t hop_limit)
{
	return ip6(SENDER6, to, hop_limit, customer6(64));
}

/* A shift neither needs an SRH nor reads one, so not even a broken one matters. */
static void check_shift(const char *da, const char *next, enum link to)
{
	const struct packet payloads[] = {
		customer4(64),
		udp(8),
		options(IPPROTO_HOPOPTS, customer6(64)),
		srh(1, LAST, customer6(64)),
		srh(0, LAST, customer6(64)),
		srh(9, LAST, customer6(64)),
	};

	for (size_t i = 0; i < ARRAY_SIZE(payloads); i++)
		CHECK(.in = ip6(SENDER6, da, 64, payloads[i]),
		      .out = ip6(SENDER6, next, 63, payloads[i]), .to = to, .sids = { da });
}

static void csids_of_16_bits_shift(void **state)
{
	(void)state;
	check_shift(B "100:200:300:400:500:600", B "200:300:400:500:600:0", LINK_CORE);
	check_shift(B "100:200::", B "200::", LINK_CORE);
	check_shift(B "100::1", B "0:0:0:0:1:0", LINK_CORE);
	check_shift(B "101:200:300::", B "200:300::", LINK_SIDE);
	check_shift(B "102:200:300::", B "200:300::", LINK_SIDE);
}

static void csids_of_32_bits_shift(void **state)
{
	(void)state;
	check_shift(B48 "1:1:2:1:ffff", B48 "2:1:ffff::", LINK_CORE);
	check_shift(B48 "1:2:2:1:0", B48 "2:1::", LINK_SIDE);
}

static void blocks_need_not_be_whole_bytes(void **state)
{
	(void)state;
	/* 36, 60 and 65 bits */
	check_shift(B "a123:4567:89ab:cdef:1357:9bdf", B "a567:89ab:cdef:1357:9bdf:0", LINK_CORE);
	check_shift(B "b:abc1:2345:6789:abcd:ef01", B "b:abc9:abcd:ef01::", LINK_CORE);
	check_shift(B "d:0:8000:ffff:8000:1", B "d:0:ffff:8000:1:0", LINK_CORE);
}

static void a_zero_argument_takes_the_next_entry(void **state)
{
	static const char *const sids[] = { B "100::", B48 "1:1::", B "a123:4000::" };
	const char *entries = LAST " " B "200:300::";

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(sids); i++) {
		CHECK(.in = routed(sids[i], 64, 2, entries),
		      .out = routed(B "200:300::", 63, 1, entries), .to = LINK_CORE,
		      .sids = { sids[i] });
		CHECK_PARAMETER_PROBLEM(routed(sids[i], 64, 3, entries), REASON_BAD_SRH, 0,
					AT_SEGMENTS_LEFT);
		CHECK_PARAMETER_PROBLEM(routed(sids[i], 64, 0, LAST), REASON_UPPER_LAYER, 4, 64);
		CHECK_PARAMETER_PROBLEM(bare(sids[i], 64), REASON_UPPER_LAYER, 4, 40);
	}
	CHECK(.in = routed(B "101::", 64, 1, LAST), .out = routed(LAST, 63, 0, LAST),
	      .to = LINK_SIDE, .sids = { B "101::" });
}

static void the_hop_limit_runs_out(void **state)
{
	(void)state;
	CHECK(.in = bare(B "100:200::", 2), .out = bare(B "200::", 1), .to = LINK_CORE,
	      .sids = { B "100::" });
	CHECK_TIME_EXCEEDED6(bare(B "100:200::", 1));
	CHECK_TIME_EXCEEDED6(bare(B48 "1:2:2:1:0", 0));
	CHECK_TIME_EXCEEDED6(routed(B "100:200::", 1, 1, LAST));
	CHECK_TIME_EXCEEDED6(routed(B "100::", 1, 1, LAST));
}

static void a_container_may_name_this_node_twice(void **state)
{
	(void)state;
	CHECK(.in = bare(B "100:101:200::", 64), .out = bare(B "200::", 62), .to = LINK_SIDE,
	      .fast = true, .sids = { B "100::", B "101::" });
	CHECK(.in = bare(B "100:103::", 64), .out = customer6(63), .to = LINK_SIDE, .fast = true,
	      .sids = { B "100::", B "103::" });
}

static struct packet customer(const char *to, uint8_t ttl)
{
	return ip4(SENDER4, to, ttl, udp(8));
}

static void the_headend_fills_containers(void **state)
{
	(void)state;
	CHECK(.in = customer("198.51.100.1", 64), .to = LINK_CORE, .policy = "short",
	      .out = ip6(TUNNEL_SOURCE, B "200:300:400::", 64, customer("198.51.100.1", 63)));
	CHECK(.in = customer("198.51.100.2", 64), .to = LINK_CORE, .policy = "long",
	      .out = ip6(TUNNEL_SOURCE, B "200:300:400:500:600:700", 64,
			 srh(1, B "800::", customer("198.51.100.2", 63))));
	CHECK(.in = customer("198.51.100.3", 64), .to = LINK_SIDE, .policy = "own",
	      .out = ip6(TUNNEL_SOURCE, B "200:300::", 63, customer("198.51.100.3", 63)),
	      .sids = { B "101::" });
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(csids_of_16_bits_shift),
		cmocka_unit_test(csids_of_32_bits_shift),
		cmocka_unit_test(blocks_need_not_be_whole_bytes),
		cmocka_unit_test(a_zero_argument_takes_the_next_entry),
		cmocka_unit_test(the_hop_limit_runs_out),
		cmocka_unit_test(a_container_may_name_this_node_twice),
		cmocka_unit_test(the_headend_fills_containers),
	};

	return cmocka_run_group_tests(tests, configure, lab_destroy);
}
