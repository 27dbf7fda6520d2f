/* How each type of value is read and written. */
#include <arpa/inet.h>
#include <stdint.h>
#include <stdio.h>

#include "base/address.h"
#include "base/spelling.h"
#include "config/syntax.h"

void value_set_number(const struct keyword *keyword, void *field, __u32 number)
{
	if (keyword->size == 1)
		*(__u8 *)field = number;
	else
		memcpy(field, &number, sizeof(number));
}

static __u32 get_number(const struct value_out *out)
{
	return out->keyword->size == 1 ? *(const __u8 *)out->value : *(const __u32 *)out->value;
}

int value_append(const struct value_in *in, const void *item)
{
	const struct keyword *keyword = in->keyword;
	__u32 *count = (__u32 *)(in->parsed->bytes + keyword->count_at);

	if (*count == keyword->most)
		return fail_input("too many items after %s: the limit is %u", keyword->name,
				  keyword->most);
	memcpy((char *)in->field + (*count)++ * keyword->size, item, keyword->size);
	return 0;
}

/* ---- flags and numbers ---- */

static int read_flag(const struct value_in *in)
{
	if (in->keyword->size)
		value_set_number(in->keyword, in->field, 1);
	return 0;
}

static void write_flag(struct value_out *out)
{
	if (!out->keyword->size)
		return;
	out->field.number = get_number(out);
	value_add(out, "");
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

static int read_number(const struct value_in *in)
{
	const struct keyword *keyword = in->keyword;
	__u32 widest = keyword->size == 1 ? UINT8_MAX : UINT32_MAX, number;
	int err = parse_number(keyword->name, in->word, keyword->least, keyword->most ?: widest,
			       &number);

	if (!err)
		value_set_number(in->keyword, in->field, number);
	return err;
}

static int read_payload(const struct value_in *in)
{
	return parse_number(in->keyword->name, in->word, 1, UINT16_MAX, &in->parsed->payload);
}

static void write_number(struct value_out *out)
{
	const struct keyword *keyword = out->keyword;
	bool shows_zero = keyword->shown || keyword->stated_bit || keyword->usual ||
			  (keyword->flags & KEYWORD_POSITIONAL);
	__u32 number = get_number(out);
	char text[16];

	if (!number && !shows_zero)
		return;
	snprintf(text, sizeof(text), keyword->type == &value_mask ? "0x%02x" : "%u", number);
	out->field.number = number;
	value_add(out, text);
}

static int read_outer_dscp(const struct value_in *in)
{
	__u32 dscp = 0;

	if (!strcasecmp(in->word, "copy")) {
		value_set_number(in->keyword, in->field, OUTER_DSCP_COPY);
		return 0;
	}
	if (parse_number(in->keyword->name, in->word, 0, MAX_DSCP, &dscp))
		return fail_input("%s \"%.64s\" is neither copy nor a number from 0 to %u",
				  in->keyword->name, in->word, MAX_DSCP);
	value_set_number(in->keyword, in->field, OUTER_DSCP_FIXED | dscp);
	return 0;
}

static void write_outer_dscp(struct value_out *out)
{
	char text[8];

	if (get_number(out) == OUTER_DSCP_COPY)
		value_add(out, "copy");
	if (!(get_number(out) & OUTER_DSCP_FIXED))
		return;
	out->field.type = FIELD_NUMBER;
	out->field.number = get_number(out) & MAX_DSCP;
	snprintf(text, sizeof(text), "%u", out->field.number);
	value_add(out, text);
}

static int read_table(const struct value_in *in)
{
	__u32 table = RT_TABLE_MAIN;
	int err = 0;

	if (strcasecmp(in->word, "main"))
		err = parse_number(in->keyword->name, in->word, 1, UINT32_MAX, &table);
	/* The main table is no tenant's. */
	if (in->keyword->type == &value_tenant && table == RT_TABLE_MAIN)
		table = 0;
	value_set_number(in->keyword, in->field, table);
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

static int read_choice(const struct value_in *in)
{
	unsigned int value = 0;
	int err = parse_choice(in->keyword->name, in->word, in->keyword->choice, &value);

	if (!err)
		value_set_number(in->keyword, in->field, in->keyword->least + value);
	return err;
}

static void write_choice(struct value_out *out)
{
	if (get_number(out) >= out->keyword->least)
		value_add(out, out->keyword->choice(get_number(out) - out->keyword->least));
}

static int read_name(const struct value_in *in)
{
	bool device = in->keyword->type == &value_device;
	int err = device ? device_name_check(in->word) : name_check(in->word);

	if (!err)
		strncpy(in->field, in->word, in->keyword->size);
	return err;
}

static void write_name(struct value_out *out)
{
	if (*(const char *)out->value)
		value_add(out, out->value);
}

/* No message quotes it. */
static int read_password(const struct value_in *in)
{
	size_t length = strlen(in->word);

	if (!length || length >= in->keyword->size)
		return fail_input("a password has 1 to %zu bytes", in->keyword->size - 1);
	for (const char *at = in->word; *at; at++)
		if (*at <= ' ' || *at > '~' || strchr("#\\", *at))
			return fail_input("a password is printable ASCII with no space, # or \\");
	memcpy(in->field, in->word, length);
	return 0;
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
static int set_address(const struct value_in *in, struct addr addr)
{
	if (addr_is_zero(addr))
		return fail_input("%s %.64s is the unspecified address", in->keyword->name,
				  in->word);
	*(struct addr *)in->field = addr;
	return 0;
}

static int read_address(const struct value_in *in)
{
	bool ipv4 = in->keyword->type == &value_address4;
	struct addr addr;

	if (!parse_address(in->word, ipv4 ? AF_INET : AF_INET6, &addr))
		return fail_input("%s \"%.64s\" is not an IPv%c address", in->keyword->name,
				  in->word, ipv4 ? '4' : '6');
	return set_address(in, addr);
}

static void write_address(struct value_out *out)
{
	bool ipv4 = out->keyword->type == &value_address4;
	const struct addr *addr = out->value;

	if (!addr_is_zero(*addr))
		value_add(out, ipv4 ? ADDR4_TEXT(*addr) : ADDR_TEXT(*addr));
}

static int read_prefix(const struct value_in *in)
{
	bool block = in->keyword->type == &value_block;

	if (block && !strchr(in->word, '/'))
		return fail_input("%s \"%.64s\" needs its length, as in 2001:db8::/32",
				  in->keyword->name, in->word);
	return parse_prefix(in->keyword->name, in->word, !block, in->field);
}

static void write_prefix(struct value_out *out)
{
	const struct prefix *prefix = out->value;

	if (prefix->family != FAMILY_LAYER2)
		value_add(out, PREFIX_TEXT(prefix));
}

/* A segment may be written with the length that `sid show` prints, which says nothing here. */
static int read_segment(const struct value_in *in)
{
	struct prefix segment;
	int err = parse_prefix(in->keyword->name, in->word, false, &segment);

	return err ?: set_address(in, segment.addr);
}

/* ---- arrays ---- */

static int read_segments(const struct value_in *in)
{
	struct prefix segment;
	int err = parse_prefix("segment", in->word, false, &segment);

	if (!err && value_append(in, &segment.addr))
		return fail_input("too many segments in a path: the limit is %u", MAX_SEGMENTS);
	return err;
}

static int read_addresses(const struct value_in *in)
{
	struct prefix item;
	int err = parse_prefix(in->keyword->name, in->word, false, &item);

	return err ?: value_append(in, &item.addr);
}

static void write_addresses(struct value_out *out)
{
	value_add(out, ADDR_TEXT(*(const struct addr *)out->value));
}

static int read_prefixes(const struct value_in *in)
{
	struct prefix item;

	return parse_prefix("prefix", in->word, true, &item) ?: value_append(in, &item);
}

const struct value_type value_flag = { FIELD_FLAG, read_flag, write_flag };
const struct value_type value_number = { FIELD_NUMBER, read_number, write_number };
const struct value_type value_payload = { FIELD_NUMBER, read_payload, NULL };
const struct value_type value_outer_dscp = { FIELD_TEXT, read_outer_dscp, write_outer_dscp };
const struct value_type value_mask = { FIELD_NUMBER, read_number, write_number };
const struct value_type value_table = { FIELD_NUMBER, read_table, write_number };
const struct value_type value_tenant = { FIELD_NUMBER, read_table, write_number };
const struct value_type value_choice = { FIELD_TEXT, read_choice, write_choice };
const struct value_type value_name = { FIELD_TEXT, read_name, write_name };
const struct value_type value_device = { FIELD_TEXT, read_name, write_name };
const struct value_type value_password = { FIELD_TEXT, read_password, write_name };
const struct value_type value_address6 = { FIELD_TEXT, read_address, write_address };
const struct value_type value_address4 = { FIELD_TEXT, read_address, write_address };
const struct value_type value_prefix = { FIELD_TEXT, read_prefix, write_prefix };
const struct value_type value_block = { FIELD_TEXT, read_prefix, write_prefix };
const struct value_type value_segment = { FIELD_TEXT, read_segment, write_address };
const struct value_type value_segments = { FIELD_LIST, read_segments, write_addresses };
const struct value_type value_addresses = { FIELD_LIST, read_addresses, write_addresses };
const struct value_type value_prefixes = { FIELD_LIST, read_prefixes, write_prefix };
