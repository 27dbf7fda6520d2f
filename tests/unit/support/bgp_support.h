/*
 * BGP messages laid out as text: hexadecimal bytes, with {...} for a value after a length of one
 * byte and [...] for one after a length of two.
 */
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "base/address.h"
#include "bgp/wire/announce.h"

#define COUNT(array) (sizeof(array) / sizeof(*(array)))

/* The type, and all that follows it. */
#define UPDATE(attributes) "02 0000 [" attributes "]"
#define ORIGIN "40 01 {00}"
#define EMPTY_PATH "40 02 {}"
#define MANDATORY ORIGIN EMPTY_PATH

/* HOST_N is 2001:db8::N, and SID_N is fc00:0:N::. */
#define HOST_1 "20010db8 00000000 00000000 00000001"
#define HOST_2 "20010db8 00000000 00000000 00000002"
#define HOST_7 "20010db8 00000000 00000000 00000007"
#define HOST_9 "20010db8 00000000 00000000 00000009"
#define SID_1 "fc000000 00010000 00000000 00000000"
#define SID_2 "fc000000 00020000 00000000 00000000"
#define SID_3 "fc000000 00030000 00000000 00000000"
#define SID_4 "fc000000 00040000 00000000 00000000"
#define SID_5 "fc000000 00050000 00000000 00000000"
#define SID_A "fc000000 000a0000 00000000 00000000"
#define SID_B "fc000000 000b0000 00000000 00000000"
#define SID_99 "fc000000 00990000 00000000 00000000"

#define RD "0000 fde8 00000007"
#define NO_RD "0000 0000 00000000"
/* 10.1.0.0/16 */
#define VPN4_NLRI "68 000031" RD "0a01"
#define VPN4_REACH(nlri) "80 0e {0001 80 {" NO_RD "c0000201} 00" nlri "}"
#define VPN4 VPN4_REACH(VPN4_NLRI)
#define POLICY6_NLRI "c0 00000001 00000064" HOST_9
#define POLICY6_REACH "80 0e {0002 49 {" HOST_1 "} 00" POLICY6_NLRI "}"
#define LS_REACH(nlri) "80 0e {4004 47 {c0000201} 00" nlri "}"

struct bytes {
	uint8_t data[BGP_MESSAGE_BYTES];
	size_t count;
};

static inline unsigned int nibble(char digit)
{
	const char *digits = "0123456789abcdef", *at = strchr(digits, digit);

	assert_true(at && digit);
	return at - digits;
}

static inline void lay_out(struct bytes *out, const char *text)
{
	size_t starts[16] = { 0 }, depth = 0;

	for (; *text; text++) {
		if (*text == '{' || *text == '[') {
			out->count += *text == '[' ? 2 : 1;
			starts[depth++] = out->count;
		} else if (depth && (*text == '}' || *text == ']')) {
			size_t start = starts[--depth], length = out->count - start;

			assert_true(*text == ']' || length < 256);
			out->data[start - 1] = length;
			if (*text == ']')
				out->data[start - 2] = length >> 8;
		} else if (*text != ' ') {
			out->data[out->count++] = nibble(text[0]) << 4 | nibble(text[1]);
			text++;
		}
	}
	assert_int_equal(depth, 0);
}

static inline struct bytes message_of(const char *text)
{
	struct bytes message = { .count = 18 };

	memset(message.data, 0xff, 16);
	lay_out(&message, text);
	message.data[16] = message.count >> 8;
	message.data[17] = message.count;
	return message;
}

static inline void assert_bytes(const void *data, size_t count, const char *text)
{
	struct bytes expected = { 0 };

	lay_out(&expected, text);
	assert_int_equal(count, expected.count);
	assert_memory_equal(data, expected.data, count);
}

/* Frees @out. */
static inline void assert_written(struct text *out, const char *text)
{
	const struct bytes expected = message_of(text);

	assert_int_equal(out->length, expected.count);
	assert_memory_equal(out->data, expected.data, expected.count);
	text_free(out);
}

/* AS 65000 and router 192.0.2.9, towards a neighbour in the same AS. */
static inline struct bgp_context internal(void)
{
	return (struct bgp_context){ .families = BGP_ALL_FAMILIES,
				     .as4 = true,
				     .as = 65000,
				     .router_id = 0xc0000209,
				     .codes = { TOGGLE_ON, 0x2000, 0x08, 0x7e, 250, { 0 } } };
}

static inline struct bgp_update read_update(const struct bgp_context *context, const char *text)
{
	const struct bytes message = message_of(text);
	struct bgp_update update = { 0 };
	struct bgp_notice notice;

	if (bgp_update_read(message.data, message.count, context, &update, &notice))
		fail_msg("%s: %s", text, error_text());
	return update;
}

/* Reads an UPDATE that is well formed and announces @count routes. */
static inline struct bgp_update read_announced(const char *text, size_t count)
{
	const struct bgp_context context = internal();
	struct bgp_update update = read_update(&context, text);

	assert_string_equal(update.complaint, "");
	assert_int_equal(update.announced.count, count);
	return update;
}

static inline const void *item_at(const struct list *list, size_t index, size_t size)
{
	assert_true(index < list->count);
	return (const char *)list->items + index * size;
}

#define ITEM(type, list, index) ((const struct type *)item_at(&(list), index, sizeof(struct type)))

/* @expected is as in "fc00::1 5 32/16/16/64 C": the structure and the C flag only where set. */
static inline void assert_sid(const struct advertised_sid *sid, const char *expected)
{
	const struct sid_structure *bits = &sid->structure;
	struct text text = { 0 };

	text_printf(&text, "%s %u", ADDR_TEXT(sid->addr), sid->behavior);
	if (sid->has_structure)
		text_printf(&text, " %u/%u/%u/%u", bits->block, bits->node, bits->function,
			    bits->argument);
	text_add(&text, sid->compressible ? " C" : "");
	assert_string_equal(text_string(&text), expected);
	text_free(&text);
}

static inline void assert_prefix(const struct prefix *prefix, const char *address, __u8 length)
{
	assert_string_equal(prefix->family == FAMILY_IP4 ? ADDR4_TEXT(prefix->addr)
							 : ADDR_TEXT(prefix->addr),
			    address);
	assert_int_equal(prefix->length, length);
}
