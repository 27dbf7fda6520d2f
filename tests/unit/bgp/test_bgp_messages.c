/* Every BGP message but UPDATE. */
#include "../support/bgp_support.h"

/* Version 4, AS 65000, a hold time of 90 s and router 192.0.2.1. */
#define OPEN(parameters) "01 04 fde8 005a c0000201" parameters
#define CAPABILITIES(list) OPEN("{02 {" list "}}")

static void assert_notice(const struct bgp_notice *notice, const char *expected)
{
	__u8 bytes[2 + sizeof(notice->data)] = { notice->code, notice->subcode };

	memcpy(bytes + 2, notice->data, notice->data_bytes);
	assert_bytes(bytes, 2 + notice->data_bytes, expected);
}

static void headers_are_checked(void **state)
{
	static const struct {
		__u16 length;
		__u8 type;
		size_t longest;
		const char *notice;
	} rows[] = {
		{ 19, 4, 4096, NULL },	    { 20, 4, 4096, "0102 0014" },
		{ 29, 1, 4096, NULL },	    { 28, 1, 4096, "0102 001c" },
		{ 23, 2, 4096, NULL },	    { 22, 2, 4096, "0102 0016" },
		{ 21, 3, 4096, NULL },	    { 20, 3, 4096, "0102 0014" },
		{ 23, 5, 4096, NULL },	    { 22, 5, 4096, "0102 0016" },
		{ 4096, 2, 4096, NULL },    { 4097, 2, 4096, "0102 1001" },
		{ 65535, 2, 65535, NULL },  { 4097, 1, 65535, "0102 1001" },
		{ 19, 0, 4096, "0103 00" }, { 19, 6, 4096, "0103 06" },
	};
	struct bytes header = message_of("04");
	struct bgp_notice notice;
	enum bgp_type type;
	size_t length;

	(void)state;
	for (size_t i = 0; i < COUNT(rows); i++) {
		header.data[16] = rows[i].length >> 8;
		header.data[17] = rows[i].length;
		header.data[18] = rows[i].type;
		assert_int_equal(
			bgp_header_read(header.data, rows[i].longest, &type, &length, &notice),
			rows[i].notice ? -EINVAL : 0);
		if (rows[i].notice)
			assert_notice(&notice, rows[i].notice);
		else
			assert_true(type == rows[i].type && length == rows[i].length);
	}
	header = message_of("04");
	header.data[15] = 0xfe;
	assert_int_equal(bgp_header_read(header.data, 4096, &type, &length, &notice), -EINVAL);
	assert_notice(&notice, "0101");
}

static struct bgp_open read_open(const char *text)
{
	const struct bytes message = message_of(text);
	struct bgp_open open = { 0 };
	struct bgp_notice notice;

	assert_int_equal(bgp_open_read(message.data, message.count, &open, &notice), 0);
	return open;
}

static void capabilities_are_read(void **state)
{
	struct bgp_open open = read_open("01 04 5ba0 00b4 c0000201 {"
					 "02 {01 {0001 00 01} 01 {0002 00 49} 01 {4004 00 47}}"
					 "02 {02 {} 49 {02 7231 00} 06 {}}"
					 "02 {05 {0001 0001 0002  0001 0080 0002}}"
					 "02 {40 {c078 0002 49 80} 41 {fa56ea00}}}");

	(void)state;
	assert_int_equal(open.as, 4200000000);
	assert_int_equal(open.router_id, 0xc0000201);
	assert_int_equal(open.hold_time, 180);
	assert_int_equal(open.families, 1 << BGP_POLICY6 | 1 << BGP_LINK_STATE);
	assert_true(open.as4 && open.route_refresh && open.extended_messages && open.ipv6_next_hop);
	assert_true(open.graceful && open.restarting);
	assert_int_equal(open.restart_time, 120);

	open = read_open(OPEN("{}"));
	assert_int_equal(open.as, 65000);
	assert_false(open.families || open.as4 || open.route_refresh || open.graceful);
	assert_false(read_open(CAPABILITIES("05 {0001 0001 0002}")).ipv6_next_hop);
	assert_int_equal(read_open(OPEN("ff ff [02 [01 {0001 00 80}]]")).families, 1 << BGP_VPN4);
	assert_int_equal(read_open("01 04 fde8 0000 c0000201 {}").hold_time, 0);
}

static void a_bad_open_is_refused(void **state)
{
	static const char *const rows[][2] = {
		{ "01 03 fde8 005a c0000201 {}", "0201 0004" },
		{ "01 04 0000 005a c0000201 {}", "0202" },
		{ CAPABILITIES("41 {00000000}"), "0202" },
		{ "01 04 fde8 005a 00000000 {}", "0203" },
		{ OPEN("{01 {00}}"), "0204" },
		{ "01 04 fde8 0001 c0000201 {}", "0206" },
		{ "01 04 fde8 0002 c0000201 {}", "0206" },
		{ OPEN("{} 00"), "0200" },
		{ OPEN("03 02 00"), "0200" },
		{ OPEN("{02 01}"), "0200" },
		{ OPEN("ff ff [02 00]"), "0200" },
		{ CAPABILITIES("49 01"), "0200" },
		{ CAPABILITIES("01 {0001 00}"), "0200" },
		{ CAPABILITIES("05 {0001 0080 00}"), "0200" },
		{ CAPABILITIES("40 {0078 00}"), "0200" },
		{ CAPABILITIES("41 {fde8}"), "0200" },
	};

	(void)state;
	for (size_t i = 0; i < COUNT(rows); i++) {
		const struct bytes message = message_of(rows[i][0]);
		struct bgp_open open = { .as = 7 };
		struct bgp_notice notice;

		assert_int_equal(bgp_open_read(message.data, message.count, &open, &notice),
				 -EINVAL);
		assert_notice(&notice, rows[i][1]);
		assert_int_equal(open.as, 7);
	}
}

static void messages_are_written(void **state)
{
	const struct bgp_open open = {
		.as = 4200000000,
		.router_id = 0xc0000201,
		.hold_time = 90,
		.families = 1 << BGP_POLICY4 | 1 << BGP_VPN6,
		.as4 = true,
		.route_refresh = true,
		.extended_messages = true,
		.ipv6_next_hop = true,
		.graceful = true,
		.restarting = true,
		.restart_time = 5000,
	};
	struct text out = { 0 };

	(void)state;
	bgp_open_write(&open, &out);
	assert_written(&out, "01 04 5ba0 005a c0000201 {02 {01 {0001 00 49} 01 {0002 00 80} 02 {}"
			     "05 {0001 0080 0002} 06 {} 40 {8fff 0001 49 80  0002 80 80}"
			     "41 {fa56ea00}}}");
	bgp_keepalive_write(&out);
	assert_written(&out, "04");
	bgp_notice_write(&(struct bgp_notice){ 2, 1, 2, { 0, 4 } }, &out);
	assert_written(&out, "03 02 01 0004");
}

static void notices_are_safe_to_log(void **state)
{
	static const char *const rows[][2] = {
		{ "03 04 00", "hold timer expired" },
		{ "03 03 0b 0a0a", "UPDATE message error: malformed AS_PATH" },
		{ "03 03 07", "UPDATE message error: subcode 7" },
		{ "03 06 ff", "cease: subcode 255" },
		{ "03 09 01", "error 9: subcode 1" },
		{ "03 06 02", "cease: administrative shutdown" },
		{ "03 06 02 {627965}", "cease: administrative shutdown \"bye\"" },
		{ "03 06 04 {61 0a 1b 22 5c 9b}",
		  "cease: administrative reset \"a\\x0a\\x1b\\x22\\x5c\\x9b\"" },
		{ "03 06 02 09 6162", "cease: administrative shutdown \"ab...\"" },
		{ "03 06 02 {" SID_1 SID_1 "}",
		  "cease: administrative shutdown \"\\xfc\\x00\\x00\\x00\\x00\\x01"
		  "\\x00\\x00\\x00\\x00\\x00\\x00\\x00\\x00...\"" },
	};

	(void)state;
	for (size_t i = 0; i < COUNT(rows); i++) {
		const struct bytes message = message_of(rows[i][0]);
		const struct bgp_notice notice = bgp_notice_read(message.data, message.count);

		assert_string_equal(bgp_notice_text(&notice).text, rows[i][1]);
	}
}

static void a_refresh_names_its_family(void **state)
{
	(void)state;
	assert_int_equal(bgp_refresh_read(message_of("05 4004 00 47").data, 23), BGP_LINK_STATE);
	assert_int_equal(bgp_refresh_read(message_of("05 0001 00 01").data, 23), BGP_FAMILY_COUNT);
	assert_int_equal(bgp_refresh_read(message_of("05 4004 01 47").data, 23), BGP_FAMILY_COUNT);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(headers_are_checked),
		cmocka_unit_test(capabilities_are_read),
		cmocka_unit_test(a_bad_open_is_refused),
		cmocka_unit_test(messages_are_written),
		cmocka_unit_test(notices_are_safe_to_log),
		cmocka_unit_test(a_refresh_names_its_family),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
