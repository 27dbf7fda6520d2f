/* How each type of value is read and written. */
#include <arpa/inet.h>
#include <stdint.h>
#include <stdio.h>

#include "base/address.h"
#include "base/spelling.h"
#include "config/syntax.h"

/* Numbers, enums and flags are one byte or four. */
static void set_number(const struct keyword *keyword, struct parsed *parsed, __u32 number)
{
	if (keyword->size == 1)
		*(__u8 *)keyword_place(keyword, parsed) = number;
	else
		memcpy(keyword_place(keyword, parsed), &number, sizeof(number));
}

static __u32 get_number(const struct keyword *keyword, const struct object *object)
{
	const void *value = keyword_value(keyword, object);

	return keyword->size == 1 ? *(const __u8 *)value : *(const __u32 *)value;
}

/* ---- flags and numbers ---- */

static int read_flag(const struct keyword *keyword, const char *word UNUSED, struct parsed *parsed)
{
	if (keyword->size)
		set_number(keyword, parsed, 1);
	return 0;
}

static void write_flag(const struct keyword *keyword, const struct object *object,
		       struct rendering *out)
{
	if (!keyword->size)
		return;
	out->field.number = get_number(keyword, object);
	rendering_add(out, "");
}

int parse_number(const char *what, const char *word, __u32 least, __u32 most, __u32 *out)
{
	bool hex = !strncasecmp(word, "0x", 2);
	const char *digits = hex ? word + 2 : word;
	size_t count = strspn(digits, hex ? "0123456789abcdefABCDEF" : "0123456789");
	unsigned long long number = strtoull(digits, NULL, hex ? 16 : 10);

	if (!count || digits[count] || number < least || number > most)
		return fail_input("%s \"%.64s\" is not a number from %u to %u", what, word, least,
				  most);
	*out = number;
	return 0;
}

static int read_number(const struct keyword *keyword, const char *word, struct parsed *parsed)
{
	__u32 widest = keyword->size == 1 ? UINT8_MAX : UINT32_MAX, number;
	int err = parse_number(keyword->name, word, keyword->least,
			       keyword->most ? keyword->most : widest, &number);

	if (!err)
		set_number(keyword, parsed, number);
	return err;
}

static int read_payload(const struct keyword *keyword, const char *word, struct parsed *parsed)
{
	return parse_number(keyword->name, word, 1, UINT16_MAX, &parsed->payload);
}

static void write_number(const struct keyword *keyword, const struct object *object,
			 struct rendering *out)
{
	__u32 number = get_number(keyword, object);
	char text[16];

	if (!number && !keyword->shown && !(keyword->flags & KEYWORD_POSITIONAL))
		return;
	snprintf(text, sizeof(text), keyword->type == &value_mask ? "0x%02x" : "%u", number);
	out->field.number = number;
	rendering_add(out, text);
}

static int read_table(const struct keyword *keyword, const char *word, struct parsed *parsed)
{
	__u32 table = RT_TABLE_MAIN;
	int err = strcasecmp(word, "main")
			  ? parse_number(keyword->name, word, 1, UINT32_MAX, &table)
			  : 0;

	/* The main table is no tenant's. */
	if (!err)
		set_number(keyword, parsed,
			   keyword->type == &value_tenant && table == RT_TABLE_MAIN ? 0 : table);
	return err;
}

/* ---- words ---- */

int parse_choice(const char *what, const char *word, const char *(*choice)(unsigned int),
		 unsigned int *out)
{
	struct spelling spelling = { .word = word };

	for (unsigned int i = 0; choice(i); i++) {
		if (!strcasecmp(word, choice(i))) {
			*out = i;
			return 0;
		}
	}
	for (unsigned int i = 0; choice(i); i++)
		spelling_offer(&spelling, choice(i));
	return spelling_fail(&spelling, what);
}

static int read_choice(const struct keyword *keyword, const char *word, struct parsed *parsed)
{
	unsigned int value = 0;
	int err = parse_choice(keyword->name, word, keyword->choice, &value);

	if (!err)
		set_number(keyword, parsed, value);
	return err;
}

static void write_choice(const struct keyword *keyword, const struct object *object,
			 struct rendering *out)
{
	rendering_add(out, keyword->choice(get_number(keyword, object)));
}

static int read_name(const struct keyword *keyword, const char *word, struct parsed *parsed)
{
	int err = keyword->type == &value_device ? device_name_check(word) : name_check(word);

	if (!err)
		strncpy(keyword_place(keyword, parsed), word, keyword->size);
	return err;
}

static void write_name(const struct keyword *keyword, const struct object *object,
		       struct rendering *out)
{
	const char *name = keyword_value(keyword, object);

	if (name[0])
		rendering_add(out, name);
}

/* ---- addresses ---- */

static bool parse_address(const char *text, int family, struct addr *out)
{
	__u8 wire[16] = { 0 };

	if (inet_pton(family, text, wire) != 1)
		return false;
	*out = addr_load(wire);
	return true;
}

int parse_prefix(const char *what, const char *word, bool ipv4_too, struct prefix *out)
{
	size_t bytes = strcspn(word, "/");
	bool ipv4 = ipv4_too && !memchr(word, ':', bytes);
	char address[INET6_ADDRSTRLEN] = "";
	__u32 length = ipv4 ? 32 : 128;
	struct addr addr;

	if (bytes < sizeof(address))
		memcpy(address, word, bytes);
	if (!parse_address(address, ipv4 ? AF_INET : AF_INET6, &addr))
		return fail_input(
			"%s \"%.64s\" is not %s", what, word,
			ipv4_too ? "an IPv4 or IPv6 prefix, such as 0.0.0.0/0 or 2001:db8::/32"
				 : "an IPv6 address");
	if (word[bytes]) {
		int err = parse_number("prefix length", word + bytes + 1, 0, length, &length);

		if (err)
			return err;
	}
	*out = (struct prefix){ addr, length, ipv4 ? FAMILY_IP4 : FAMILY_IP6 };
	return 0;
}

/* In an object, zero means "left out". */
static int set_address(const struct keyword *keyword, const char *word, struct addr addr,
		       struct parsed *parsed)
{
	if (addr_is_zero(addr))
		return fail_input("%s %.64s is the unspecified address", keyword->name, word);
	memcpy(keyword_place(keyword, parsed), &addr, sizeof(addr));
	return 0;
}

static int read_address(const struct keyword *keyword, const char *word, struct parsed *parsed)
{
	bool ipv4 = keyword->type == &value_address4;
	struct addr addr;

	if (!parse_address(word, ipv4 ? AF_INET : AF_INET6, &addr))
		return fail_input("%s \"%.64s\" is not an IPv%c address", keyword->name, word,
				  ipv4 ? '4' : '6');
	return set_address(keyword, word, addr, parsed);
}

static void write_address(const struct keyword *keyword, const struct object *object,
			  struct rendering *out)
{
	const struct addr *addr = keyword_value(keyword, object);

	if (!addr_is_zero(*addr))
		rendering_add(out, keyword->type == &value_address4 ? ADDR4_TEXT(*addr)
								    : ADDR_TEXT(*addr));
}

static int read_prefix(const struct keyword *keyword, const char *word, struct parsed *parsed)
{
	bool block = keyword->type == &value_block;

	if (block && !strchr(word, '/'))
		return fail_input("%s \"%.64s\" needs its length, as in 2001:db8::/32",
				  keyword->name, word);
	return parse_prefix(keyword->name, word, !block, keyword_place(keyword, parsed));
}

static void write_prefix(const struct keyword *keyword, const struct object *object,
			 struct rendering *out)
{
	const struct prefix *prefix = keyword_value(keyword, object);

	if (prefix->family != FAMILY_LAYER2)
		rendering_add(out, PREFIX_TEXT(prefix));
}

/* A segment may be written with the length that `sid show` prints, which says nothing here. */
static int read_segment(const struct keyword *keyword, const char *word, struct parsed *parsed)
{
	struct prefix segment;
	int err = parse_prefix(keyword->name, word, false, &segment);

	return err ? err : set_address(keyword, word, segment.addr, parsed);
}

static int read_segments(const struct keyword *keyword UNUSED, const char *word,
			 struct parsed *parsed)
{
	struct prefix segment;
	int err = parse_prefix("segment", word, false, &segment);

	if (err)
		return err;
	if (parsed->path.count == MAX_SEGMENTS)
		return fail_input("too many segments in a path: the limit is %u", MAX_SEGMENTS);
	parsed->path.segments[parsed->path.count++] = segment.addr;
	return 0;
}

static void write_segments(const struct keyword *keyword UNUSED, const struct object *object,
			   struct rendering *out)
{
	for (__u32 i = 0; i < as_path(object)->count; i++)
		rendering_add(out, ADDR_TEXT(as_path(object)->segments[i]));
}

const struct value_type value_flag = { FIELD_FLAG, read_flag, write_flag };
const struct value_type value_number = { FIELD_NUMBER, read_number, write_number };
const struct value_type value_payload = { FIELD_NUMBER, read_payload, NULL };
const struct value_type value_mask = { FIELD_NUMBER, read_number, write_number };
const struct value_type value_table = { FIELD_NUMBER, read_table, write_number };
const struct value_type value_tenant = { FIELD_NUMBER, read_table, write_number };
const struct value_type value_choice = { FIELD_TEXT, read_choice, write_choice };
const struct value_type value_name = { FIELD_TEXT, read_name, write_name };
const struct value_type value_device = { FIELD_TEXT, read_name, write_name };
const struct value_type value_address6 = { FIELD_TEXT, read_address, write_address };
const struct value_type value_address4 = { FIELD_TEXT, read_address, write_address };
const struct value_type value_prefix = { FIELD_TEXT, read_prefix, write_prefix };
const struct value_type value_block = { FIELD_TEXT, read_prefix, write_prefix };
const struct value_type value_segment = { FIELD_TEXT, read_segment, write_address };
const struct value_type value_segments = { FIELD_LIST, read_segments, write_segments };
