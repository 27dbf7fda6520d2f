/* How the values that only BGP and IS-IS have are read and written. */
#include <ctype.h>
#include <stdint.h>
#include <stdio.h>

#include "base/address.h"
#include "config/syntax.h"
#include "model/routing.h"

#define SYSTEM_ID_FORM "xxxx.xxxx.xxxx"

static int parse_host(const char *what, const char *word, struct prefix *out)
{
	if (strchr(word, '/') || parse_prefix(what, word, true, out))
		return fail_input("%s \"%.64s\" is not an IPv4 or IPv6 address", what, word);
	if (addr_is_zero(out->addr))
		return fail_input("%s %.64s is the unspecified address", what, word);
	return 0;
}

static int read_host(const struct keyword *keyword, const char *word, struct parsed *parsed)
{
	return parse_host(keyword->name, word, keyword_place(keyword, parsed));
}

static void write_host(const struct keyword *keyword, const struct object *object,
		       struct rendering *out)
{
	const struct prefix *host = keyword_value(keyword, object);

	if (!addr_is_zero(host->addr))
		rendering_add(out, HOST_TEXT(host));
}

static int read_system_id(const struct keyword *keyword, const char *word, struct parsed *parsed)
{
	struct system_id *id = keyword_place(keyword, parsed);
	bool fits = strlen(word) == strlen(SYSTEM_ID_FORM);

	for (size_t i = 0; fits && word[i]; i++)
		fits = SYSTEM_ID_FORM[i] == '.' ? word[i] == '.' : isxdigit((unsigned char)word[i]);
	if (!fits)
		return fail_input("%s \"%.64s\" is not a system ID, such as 0000.0000.0001",
				  keyword->name, word);
	for (size_t i = 0; i < sizeof(id->bytes) / 2; i++)
		store16(id->bytes + 2 * i, strtoul(word + 5 * i, NULL, 16));
	return system_id_is_set(id) ? 0 : fail_input("%s cannot be all zeros", keyword->name);
}

static void write_system_id(const struct keyword *keyword, const struct object *object,
			    struct rendering *out)
{
	const struct system_id *id = keyword_value(keyword, object);

	if (system_id_is_set(id))
		rendering_add(out, system_id_text(id).text);
}

static const char *toggle_word(unsigned int off)
{
	static const char *const words[] = { "on", "off", NULL };

	return words[off];
}

static int read_toggle(const struct keyword *keyword, const char *word, struct parsed *parsed)
{
	unsigned int off = 0;
	int err = parse_choice(keyword->name, word, toggle_word, &off);

	*(enum toggle *)keyword_place(keyword, parsed) = off ? TOGGLE_OFF : TOGGLE_ON;
	return err;
}

static void write_toggle(const struct keyword *keyword, const struct object *object,
			 struct rendering *out)
{
	enum toggle toggle = *(const enum toggle *)keyword_value(keyword, object);

	if (toggle)
		rendering_add(out, toggle_word(toggle == TOGGLE_OFF));
}

/* ---- neighbours ---- */

/* In the order of the bits of enum neighbor_family. */
static const char *family_word(unsigned int bit)
{
	static const char *const words[] = { "sr-policy", "bgp-ls", "l3vpn", NULL };

	return words[bit];
}

static int read_family(const struct keyword *keyword UNUSED, const char *word,
		       struct parsed *parsed)
{
	unsigned int bit = 0;
	int err = parse_choice("family", word, family_word, &bit);

	parsed->neighbor.families |= 1U << bit;
	return err;
}

static void write_families(const struct keyword *keyword UNUSED, const struct object *object,
			   struct rendering *out)
{
	out->field.number = as_neighbor(object)->families;
	for (unsigned int bit = 0; family_word(bit); bit++)
		if (out->field.number & 1U << bit)
			rendering_add(out, family_word(bit));
}

/* No message quotes it. */
static int read_password(const struct keyword *keyword, const char *word, struct parsed *parsed)
{
	size_t length = strlen(word);

	if (!length || length >= keyword->size)
		return fail_input("a password has 1 to %zu bytes", keyword->size - 1);
	for (size_t i = 0; i < length; i++)
		if (word[i] <= ' ' || word[i] > '~' || strchr("#\\", word[i]))
			return fail_input("a password is printable ASCII with no space, # or \\");
	memcpy(keyword_place(keyword, parsed), word, length);
	return 0;
}

static void write_password(const struct keyword *keyword UNUSED, const struct object *object,
			   struct rendering *out)
{
	if (as_neighbor(object)->password[0])
		rendering_add(out, as_neighbor(object)->password);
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

static int read_rd(const struct keyword *keyword, const char *word, struct parsed *parsed)
{
	__u8 *bytes = parsed->vpn.rd.bytes;
	enum vpn_tag_type type = VPN_TAG_AS2;
	int err = parse_tag(keyword->name, word, &type, bytes + 2);

	store16(bytes, type);
	return err ?: load64(bytes) ? 0 : fail_input("rd cannot be 0:0");
}

static void write_rd(const struct keyword *keyword UNUSED, const struct object *object,
		     struct rendering *out)
{
	if (load64(as_vpn(object)->rd.bytes))
		rendering_add(out, route_distinguisher_text(&as_vpn(object)->rd).text);
}

static int fail_too_many(const struct keyword *keyword, unsigned int limit)
{
	return fail_input("too many items after %s: the limit is %u", keyword->name, limit);
}

static int read_target(const struct keyword *keyword, const char *word, struct parsed *parsed)
{
	struct route_targets *targets = keyword_place(keyword, parsed);
	struct vpn_tag target = { { 0, ROUTE_TARGET_SUBTYPE } };
	enum vpn_tag_type type = VPN_TAG_AS2;
	int err = parse_tag(keyword->name, word, &type, target.bytes + 2);

	if (err || targets->count == MAX_ROUTE_TARGETS)
		return err ?: fail_too_many(keyword, MAX_ROUTE_TARGETS);
	target.bytes[0] = type;
	targets->items[targets->count++] = target;
	return 0;
}

static void write_targets(const struct keyword *keyword, const struct object *object,
			  struct rendering *out)
{
	const struct route_targets *targets = keyword_value(keyword, object);

	for (__u32 i = 0; i < targets->count; i++)
		rendering_add(out, route_target_text(&targets->items[i]).text);
}

/* ---- what a VPN advertises ---- */

static int read_service(const struct keyword *keyword, const char *word, struct parsed *parsed)
{
	struct vpn *vpn = &parsed->vpn;
	struct prefix sid;
	int err = parse_prefix(keyword->name, word, false, &sid);

	if (err || vpn->service_count == MAX_VPN_SERVICES)
		return err ?: fail_too_many(keyword, MAX_VPN_SERVICES);
	vpn->services[vpn->service_count++] = sid.addr;
	return 0;
}

static void write_services(const struct keyword *keyword UNUSED, const struct object *object,
			   struct rendering *out)
{
	for (__u32 i = 0; i < as_vpn(object)->service_count; i++)
		rendering_add(out, ADDR_TEXT(as_vpn(object)->services[i]));
}

static int read_vpn_prefix(const struct keyword *keyword, const char *word, struct parsed *parsed)
{
	struct vpn *vpn = &parsed->vpn;

	if (vpn->prefix_count == MAX_VPN_PREFIXES)
		return fail_too_many(keyword, MAX_VPN_PREFIXES);
	return parse_prefix("prefix", word, true, &vpn->prefixes[vpn->prefix_count++]);
}

static void write_vpn_prefixes(const struct keyword *keyword UNUSED, const struct object *object,
			       struct rendering *out)
{
	for (__u32 i = 0; i < as_vpn(object)->prefix_count; i++)
		rendering_add(out, PREFIX_TEXT(&as_vpn(object)->prefixes[i]));
}

/* ---- learned paths ---- */

static int read_originator(const struct keyword *keyword, const char *word, struct parsed *parsed)
{
	struct originator *originator = &parsed->path.originator;
	struct prefix id;
	char *rest;

	originator->as = strtoul(word, &rest, 10);
	if (*rest != ':' || parse_prefix("", rest + 1, true, &id))
		return fail_input("%s \"%.64s\" is not AS:ROUTER-ID", keyword->name, word);
	originator->router_id = addr_to_ipv4(id.addr);
	return 0;
}

static void write_originator(const struct keyword *keyword UNUSED, const struct object *object,
			     struct rendering *out)
{
	const struct originator *originator = &as_path(object)->originator;
	char text[64];

	snprintf(text, sizeof(text), "%u:%s", originator->as,
		 ADDR4_TEXT(addr_from_ipv4(originator->router_id)));
	rendering_add(out, text);
}

const struct value_type value_host = { FIELD_TEXT, read_host, write_host };
const struct value_type value_system_id = { FIELD_TEXT, read_system_id, write_system_id };
const struct value_type value_toggle = { FIELD_TEXT, read_toggle, write_toggle };
const struct value_type value_families = { FIELD_LIST, read_family, write_families };
const struct value_type value_password = { FIELD_TEXT, read_password, write_password };
const struct value_type value_rd = { FIELD_TEXT, read_rd, write_rd };
const struct value_type value_targets = { FIELD_LIST, read_target, write_targets };
const struct value_type value_services = { FIELD_LIST, read_service, write_services };
const struct value_type value_vpn_prefixes = { FIELD_LIST, read_vpn_prefix, write_vpn_prefixes };
const struct value_type value_originator = { FIELD_TEXT, read_originator, write_originator };
