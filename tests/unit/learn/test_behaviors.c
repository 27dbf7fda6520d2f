/* Between SIDs and what the protocols say about them. */
#include "../support/config_support.h"

#include "advertise/own.h"
#include "wire/behaviors.h"

static const struct addr gsid = { 0x8000000a000b000c, 0x0001000200000000 };

static struct advertised_sid advertise(const char *words)
{
	const struct code_points codes = code_points_of(&(struct node_settings){ 0 });
	AUTO_FREE struct object *object = NULL;
	char line[256];

	snprintf(line, sizeof(line), "remote add 8000:a:b:c:1:2:: %s", words);
	assert_done(config_parse_line(line, &object));
	return advertised_of_sid(as_sid(object), &codes);
}

static void assert_remote(struct advertised_sid advertised, const char *expected)
{
	AUTO_TEXT struct text line = { 0 };
	struct sid remote;

	assert_done(remote_of_advertised(&advertised, &remote));
	assert_done(object_check(&remote.object));
	assert_done(config_format(&remote.object, &line));
	assert_string_equal(text_string(&line) + strlen("remote add 8000:a:b:c:1:2::"), expected);
}

static struct advertised_sid with(__u16 code, __u8 block, __u8 node, __u8 function, __u8 argument)
{
	return (struct advertised_sid){ .addr = gsid,
					.behavior = code,
					.has_structure = true,
					.structure = { block, node, function, argument } };
}

static void codes_are_those_of_the_registry(void **state __attribute__((unused)))
{
	static const struct {
		__u16 code;
		const char *words;
	} rows[] = {
		{ 1, "action End" },
		{ 4, "action End flavors psp,usp" },
		{ 7, "action End.X flavors usp" },
		{ 14, "action End.B6.Encaps" },
		{ 19, "action End.DT4" },
		{ 27, "action End.B6.Encaps.Red" },
		{ 39, "action End.T flavors psp,usp,usd" },
		{ 48, "flavors next-csid,psp,usd lblen 64 nflen 32" },
		{ 57, "action End.X flavors next-csid,psp,usd lblen 64 nflen 32" },
		{ 64, "action End.DT46 flavors next-csid lblen 64 nflen 32" },
		{ 91, "action End.T flavors next-csid,usp,usd lblen 64 nflen 32" },
		{ 97, "action End.XLBS block fc00::/32 flavors next-csid lblen 64 nflen 32" },
		{ 101, "flavors coc lblen 64 index after-csid" },
		{ 106, "action End.X flavors coc,psp lblen 64" },
		{ 120, "action End.DT46 flavors coc lblen 64" },
		{ 129, "flavors coc,psp,usd lblen 64" },
		{ 130, "flavors coc,usp,usd lblen 64" },
		{ 140, "action End.LBS block fc00::/64 flavors coc lblen 64" },
		{ 5, "action End.X flavors vlsid nflen 64" },
		{ BEHAVIOR_OPAQUE, "lblen 64 nflen 32" },
		{ BEHAVIOR_OPAQUE, "action End flavors crh" },
		{ BEHAVIOR_OPAQUE, "action End.B6.Encaps flavors psp" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(rows); i++)
		assert_int_equal(advertise(rows[i].words).behavior, rows[i].code);
}

static void each_code_has_a_behavior_of_its_own(void **state __attribute__((unused)))
{
	const struct code_points codes = { 0 };
	int known = 0;

	for (__u32 code = 0; code <= BEHAVIOR_OPAQUE; code++) {
		struct sid sid = { .has_action = true };

		if (!behavior_of_code(code, &sid.behavior))
			continue;
		known++;
		assert_int_equal(advertised_of_sid(&sid, &codes).behavior, code);
	}
	/* End, End.X and End.T in 8 mixes and 8 other actions, in 3 packings; 4 swaps; and 98. */
	assert_int_equal(known, (3 * 8 + 8) * 3 + 4 + 1);
}

static void a_structure_counts_only_where_it_is_usable(void **state __attribute__((unused)))
{
	struct advertised_sid with_argument = with(101, 64, 16, 16, 32);

	with_argument.addr.lo |= 3;
	assert_remote(with_argument,
		      "/96 action End flavors replace-csid lblen 64 nflen 32 nodelen 16");
	assert_remote(with(32768, 64, 16, 16, 32), "/96 lblen 64 nflen 32 nodelen 16");
	assert_remote(with(102, 64, 16, 16, 0), "/128 action End flavors psp");
	assert_remote(with(101, 48, 16, 32, 32), "/128 action End");
	assert_remote(with(101, 96, 16, 16, 0), "/128 action End");
	assert_remote(with(43, 96, 0, 0, 32), "/128 action End");
	assert_remote(with(140, 64, 16, 16, 32), "/128");
}

static void some_sids_are_discarded(void **state __attribute__((unused)))
{
	struct advertised_sid odd = with(101, 64, 16, 8, 40);
	struct sid remote;

	odd.compressible = true;
	assert_refused(remote_of_advertised(&odd, &remote), "24 bits");
	odd.has_structure = false;
	assert_refused(remote_of_advertised(&odd, &remote), "no structure");
	odd = (struct advertised_sid){ .addr.hi = 0xff02ULL << 48 };
	assert_refused(remote_of_advertised(&odd, &remote), "ff02::");
}

static void the_c_flag_marks_what_replace_csid_can_pack(void **state __attribute__((unused)))
{
	assert_true(advertise("flavors coc lblen 64").compressible);
	assert_true(advertise("flavors coc16 lblen 80").compressible);
	assert_true(advertise("action End.DT4 lblen 64 nflen 32").compressible);
	assert_false(advertise("action End lblen 48 nflen 48").compressible);
	assert_false(advertise("flavors next-csid lblen 64 nflen 32").compressible);
	assert_false(advertise("action End").compressible);
}

static void the_longest_locator_describes_a_sid(void **state __attribute__((unused)))
{
	AUTO_MODEL struct model *model =
		model_of("locator add 8000:a:b:c::/64\n"
			 "locator add 8000:a:b:c:100::/72 algorithm 128\n"
			 "sid add 8000:a:b:c:100:1:: action End flavors coc lblen 64\n"
			 "sid add 8000:a:b:c:100:2:: action End flavors coc lblen 64 nodelen 12\n"
			 "sid add fc00::1 action End context 5 flavors vlsid nflen 32\n"
			 "sid add fc00::2,fc00::4 action End.X nh6 fe80::1 oif east\n"
			 "sid add fc00::3 action End.X nh6 fe80::1 oif west\n");
	CLEANUP(own_node_free) struct own_node own = { 0 };
	const struct own_sid *sids;
	size_t first_link;

	assert_done(own_node_read(model, &own));
	assert_int_equal(own.sids.count, 5);
	sids = own.sids.items;
	assert_int_equal(sids[0].advertised.algorithm, 128);
	assert_memory_equal(&sids[0].advertised.structure, "\x40\x08\x18\x20", 4);
	assert_memory_equal(&sids[1].advertised.structure, "\x40\x0c\x14\x20", 4);
	first_link = own_group_size(&own, 2);
	assert_int_equal(first_link, sids[2].advertised.addr.lo == 2 ? 2 : 1);
	assert_int_equal(own_group_size(&own, 2 + first_link), 3 - first_link);
}

/* RFC 9252, 3.1: the SID fc00::N, its flags, then its behaviour. */
static void assert_service(const struct own_routes *routes, size_t index, __u8 n, __u8 behavior)
{
	const struct bgp_announcement *all = routes->announcements.items;
	const __u8 expected[19] = { 0xfc, [15] = n, [18] = behavior };

	assert_non_null(memmem(all[index].attributes.data, all[index].attributes.length, expected,
			       sizeof(expected)));
}

static void a_prefix_gets_the_service_of_its_family(void **state __attribute__((unused)))
{
	AUTO_MODEL struct model *model = model_of(
		"sid add fc00::4 action End.DT4 table 1\n"
		"sid add fc00::6 action End.DT6 table 1\n"
		"vpn add table 1 rd 1:1 export 1:1 service fc00::6,fc00::4 prefixes 10.0.0.0/8,2001:db8::/32\n"
		"vpn add table 2 rd 1:2 export 1:2 service fc00::9 prefixes 10.0.0.0/8\n"
		"vpn add table 3 rd 1:3 export 1:3 service fc00::6 prefixes 10.0.0.0/8\n");
	CLEANUP(own_routes_free) struct own_routes routes = { 0 };

	assert_done(own_vpn_routes(model, &routes));
	assert_int_equal(routes.announcements.count, 3);
	assert_service(&routes, 0, 4, 19);
	assert_service(&routes, 1, 6, 18);
	assert_service(&routes, 2, 9, 20);
	assert_int_equal(routes.left_out, 1);
	assert_string_equal(text_string(&routes.why),
			    "10.0.0.0/8 of vpn table 3 is left out: no service SID delivers IPv4");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(codes_are_those_of_the_registry),
		cmocka_unit_test(each_code_has_a_behavior_of_its_own),
		cmocka_unit_test(a_structure_counts_only_where_it_is_usable),
		cmocka_unit_test(some_sids_are_discarded),
		cmocka_unit_test(the_c_flag_marks_what_replace_csid_can_pack),
		cmocka_unit_test(the_longest_locator_describes_a_sid),
		cmocka_unit_test(a_prefix_gets_the_service_of_its_family),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
