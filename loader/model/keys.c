#include "model/keys.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "base/address.h"
#include "base/error.h"
#include "model/routing.h"
#include "model/selectors.h"

/* ---- as stored ---- */

static void store_byte(struct object_key *key, __u8 value)
{
	key->bytes[key->length++] = value;
}

static void store_number(struct object_key *key, const void *number)
{
	store32(key->bytes + key->length, *(const __u32 *)number);
	key->length += sizeof(__u32);
}

static void store_address(struct object_key *key, const void *addr)
{
	addr_store(key->bytes + key->length, *(const struct addr *)addr);
	key->length += sizeof(struct addr);
}

static void store_name(struct object_key *key, const char *name, size_t size)
{
	size_t length = strnlen(name, size - 1);

	memcpy(key->bytes + key->length, name, length);
	key->length += length;
}

static void store_device(struct object_key *key, const void *name)
{
	store_name(key, name, DEVICE_NAME_BYTES);
}

static void store_prefix(struct object_key *key, const void *field)
{
	const struct prefix *prefix = field;

	store_byte(key, prefix->family);
	store_address(key, &prefix->addr);
	store_byte(key, prefix->length);
}

static void store_sid(struct object_key *key, const void *object)
{
	store_number(key, &as_sid(object)->context);
	store_address(key, &as_sid(object)->addr);
}

static void store_path(struct object_key *key, const void *object)
{
	store_name(key, as_path(object)->policy, NAME_BYTES);
	store_byte(key, 0);
	store_name(key, as_path(object)->id, NAME_BYTES);
}

static void store_ports(struct object_key *key, struct port_range range)
{
	store_number(key, &(__u32){ (__u32)range.first << 16 | range.last });
}

static void store_route(struct object_key *key, const void *object)
{
	const struct route *route = object;
	const struct selectors *selectors = &route->selectors;

	store_number(key, &route->table);
	if (route->prefix.family == FAMILY_LAYER2) {
		store_byte(key, FAMILY_LAYER2);
		store_device(key, route->dev);
		return;
	}
	store_prefix(key, &route->prefix);
	if (!selectors->stated)
		return;
	store_byte(key, selectors->stated);
	store_address(key, &selectors->from);
	store_byte(key, selectors->from_length);
	store_byte(key, selectors->from_family);
	store_byte(key, selectors->protocol);
	store_ports(key, selectors->sport);
	store_ports(key, selectors->dport);
	store_byte(key, selectors->dscp);
}

/* ---- in messages ---- */

PRINTF(2) static void append(struct object_text *out, const char *format, ...)
{
	size_t used = strlen(out->text);
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(out->text + used, sizeof(out->text) - used, format, arguments);
	va_end(arguments);
}

static void label_number(struct object_text *out, const void *number)
{
	append(out, " %u", *(const __u32 *)number);
}

static void label_address(struct object_text *out, const void *addr)
{
	append(out, " %s", ADDR_TEXT(*(const struct addr *)addr));
}

static void label_prefix(struct object_text *out, const void *prefix)
{
	append(out, " %s", PREFIX_TEXT(prefix));
}

static void label_host(struct object_text *out, const void *host)
{
	append(out, " %s", HOST_TEXT(host));
}

static void label_name(struct object_text *out, const void *name)
{
	append(out, " %.64s", (const char *)name);
}

static void label_sid(struct object_text *out, const void *object)
{
	label_address(out, &as_sid(object)->addr);
	if (as_sid(object)->context)
		append(out, " context %u", as_sid(object)->context);
}

static void label_path(struct object_text *out, const void *object)
{
	const struct path *path = object;

	label_name(out, path->policy);
	if (path->id[0] && strcmp(path->id, PATH_ID_DEFAULT))
		append(out, " path %s", path->id);
}

static void label_route(struct object_text *out, const void *object)
{
	/* In the order of the bits of enum selector. */
	static const char *const words[] = { "from", "ipproto", "sport", "dport", "dscp" };
	const struct route *route = object;

	if (route->prefix.family == FAMILY_LAYER2) {
		append(out, " dev %.64s", route->dev);
		return;
	}
	label_prefix(out, &route->prefix);
	if (route->table)
		append(out, " table %u", route->table);
	for (size_t bit = 0; bit < ARRAY_SIZE(words); bit++)
		if (route->selectors.stated & 1 << bit)
			append(out, " %s %s", words[bit],
			       selector_text(&route->selectors, 1 << bit).text);
}

const struct key_type key_number = { store_number, label_number };
const struct key_type key_address = { store_address, label_address };
const struct key_type key_prefix = { store_prefix, label_prefix };
const struct key_type key_host = { store_prefix, label_host };
const struct key_type key_device = { store_device, label_name };
const struct key_type key_sid = { store_sid, label_sid };
const struct key_type key_path = { store_path, label_path };
const struct key_type key_route = { store_route, label_route };
