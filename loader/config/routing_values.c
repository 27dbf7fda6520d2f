/* How the values that only BGP and IS-IS have are read and written. */
#include <ctype.h>
#include <stdint.h>
#include <stdio.h>

#include "base/address.h"
#include "config/syntax.h"
#include "model/routing.h"

#define SYSTEM_ID_FORM "xxxx.xxxx.xxxx"

static int read_host(const struct value_in *in)
{
	const char *what = in->keyword->name;
	struct prefix *host = in->field;

	if (strchr(in->word, '/') || parse_prefix(what, in->word, true, host))
		return fail_input("%s \"%.64s\" is not an IPv4 or IPv6 address", what, in->word);
	if (addr_is_zero(host->addr))
		return fail_input("%s %.64s is the unspecified address", what, in->word);
	return 0;
}

static void write_host(struct value_out *out)
{
	const struct prefix *host = out->value;

	if (!addr_is_zero(host->addr))
		value_add(out, HOST_TEXT(host));
}

static int read_system_id(const struct value_in *in)
{
	struct system_id *id = in->field;
	const char *word = in->word;
	bool fits = strlen(word) == strlen(SYSTEM_ID_FORM);

	for (size_t i = 0; fits && word[i]; i++)
		fits = SYSTEM_ID_FORM[i] == '.' ? word[i] == '.' : isxdigit((unsigned char)word[i]);
	if (!fits)
		return fail_input("%s \"%.64s\" is not a system ID, such as 0000.0000.0001",
				  in->keyword->name, in->word);
	for (size_t i = 0; i < sizeof(id->bytes) / 2; i++)
		store16(id->bytes + 2 * i, strtoul(word + 5 * i, NULL, 16));
	return system_id_is_set(id) ? 0 : fail_input("%s cannot be all zeros", in->keyword->name);
}

static void write_system_id(struct value_out *out)
{
	if (system_id_is_set(out->value))
		value_add(out, system_id_text(out->value).text);
}

/* ---- neighbours ---- */

/* In the order of the bits of enum neighbor_family. */
static DEFINE_WORDS(family_word, "sr-policy", "bgp-ls", "l3vpn");

static int read_family(const struct value_in *in)
{
	unsigned int bit = 0;
	int err = parse_choice("family", in->word, family_word, &bit);

	*(__u32 *)in->field |= 1U << bit;
	return err;
}

static void write_families(struct value_out *out)
{
	out->field.number = *(const __u32 *)out->value;
	for (unsigned int bit = 0; family_word(bit); bit++)
		if (out->field.number & 1U << bit)
			value_add(out, family_word(bit));
}

/* ---- route distinguishers and targets ---- */

/* What comes before the colon. */
static bool parse_administrator(char *text, enum vpn_tag_type *type, __u32 *out)
{
	size_t length = strlen(text);
	bool wide = length && toupper((unsigned char)text[length - 1]) == 'L';
	struct prefix host;

	if (strchr(text, '.')) {
		*type = VPN_TAG_IPV4;
		if (strchr(text, '/') || parse_prefix("", text, true, &host))
			return false;
		*out = addr_to_ipv4(host.addr);
		return true;
	}
	text[length - wide] = '\0';
	if (parse_number("", text, 0, UINT32_MAX, out))
		return false;
	*type = wide || *out > UINT16_MAX ? VPN_TAG_AS4 : VPN_TAG_AS2;
	return true;
}

/* Fills the six bytes after the type. */
static int parse_tag(const char *what, const char *word, enum vpn_tag_type *type, __u8 *value)
{
	size_t length = strcspn(word, ":");
	__u32 administrator = 0, number = 0;
	char first[24] = "";
	int err;

	if (length < sizeof(first))
		memcpy(first, word, length);
	if (!word[length] || !parse_administrator(first, type, &administrator))
		return fail_input("%s \"%.64s\" is not AS:N or IPV4:N, such as 65000:1", what,
				  word);
	err = parse_number("number", word + length + 1, 0,
			   *type == VPN_TAG_AS2 ? UINT32_MAX : UINT16_MAX, &number);
	if (err) {
		error_prefix("%s %s: ", what, first);
	} else if (*type == VPN_TAG_AS2) {
		store16(value, administrator);
		store32(value + 2, number);
	} else {
		store32(value, administrator);
		store16(value + 4, number);
	}
	return err;
}

static int read_rd(const struct value_in *in)
{
	__u8 *bytes = in->field;
	enum vpn_tag_type type = VPN_TAG_AS2;
	int err = parse_tag(in->keyword->name, in->word, &type, bytes + 2);

	store16(bytes, type);
	if (!err && !load64(bytes))
		return fail_input("rd cannot be 0:0");
	return err;
}

static void write_rd(struct value_out *out)
{
	if (load64(out->value))
		value_add(out, route_distinguisher_text(out->value).text);
}

static int read_target(const struct value_in *in)
{
	struct vpn_tag target = { { 0, ROUTE_TARGET_SUBTYPE } };
	enum vpn_tag_type type = VPN_TAG_AS2;
	int err = parse_tag(in->keyword->name, in->word, &type, target.bytes + 2);

	target.bytes[0] = type;
	return err ?: value_append(in, &target);
}

static void write_target(struct value_out *out)
{
	value_add(out, route_target_text(out->value).text);
}

/* ---- learned paths ---- */

static int read_originator(const struct value_in *in)
{
	struct originator *originator = in->field;
	struct prefix id;
	char *rest;

	originator->as = strtoul(in->word, &rest, 10);
	if (*rest != ':' || parse_prefix("", rest + 1, true, &id))
		return fail_input("%s \"%.64s\" is not AS:ROUTER-ID", in->keyword->name, in->word);
	originator->router_id = addr_to_ipv4(id.addr);
	return 0;
}

static void write_originator(struct value_out *out)
{
	const struct originator *originator = out->value;
	char text[64];

	snprintf(text, sizeof(text), "%u:%s", originator->as,
		 ADDR4_TEXT(addr_from_ipv4(originator->router_id)));
	value_add(out, text);
}

const struct value_type value_host = { FIELD_TEXT, read_host, write_host };
const struct value_type value_system_id = { FIELD_TEXT, read_system_id, write_system_id };
const struct value_type value_families = { FIELD_LIST, read_family, write_families };
const struct value_type value_rd = { FIELD_TEXT, read_rd, write_rd };
const struct value_type value_targets = { FIELD_LIST, read_target, write_target };
const struct value_type value_originator = { FIELD_TEXT, read_originator, write_originator };
