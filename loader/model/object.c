/* The table of kinds, and what follows from it for any object. */
#include "model/object.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/address.h"
#include "model/keys.h"
#include "model/rules.h"

struct kind_row {
	const char *name; /* of its command */
	const char *plural;
	__u32 limit;
	size_t size;
	kind_check *check;
	const struct key_type *key; /* NULL where there is only one such object */
	size_t key_at;		    /* the offset of its field, or 0 for the whole object */
	size_t policy_at;	    /* the offset of the name of a policy that it uses, or 0 */
	const char *title;	    /* what a message puts before the key, if not `name` */
};

/* clang-format off */
static const struct kind_row kinds[KIND_COUNT] = {
	[KIND_DEVICE] = { "load", "devices", MAX_DEVICES, sizeof(struct device), check_device,
		.key = &key_device, .key_at = offsetof(struct device, name), .title = "device" },
	[KIND_SETTINGS] = { "set", "settings", 1, sizeof(struct node_settings), check_settings,
		.title = "settings" },
	[KIND_SID] = { "sid", "local SIDs", MAX_SIDS, sizeof(struct sid), check_sid,
		.key = &key_sid, .policy_at = offsetof(struct sid, name) },
	[KIND_REMOTE] = { "remote", "remote SIDs", MAX_REMOTES, sizeof(struct sid), check_sid,
		.key = &key_sid },
	[KIND_CRH] = { "crh", "CRH IDs", MAX_CRH_IDS, sizeof(struct crh), check_crh,
		.key = &key_number, .key_at = offsetof(struct crh, id) },
	[KIND_PSID] = { "psid", "Path Segments", MAX_PSIDS, sizeof(struct psid), check_psid,
		.key = &key_address, .key_at = offsetof(struct psid, addr),
		.policy_at = offsetof(struct psid, reverse) },
	[KIND_VPN_OPTION] = { "vpn-option", "VPN options", MAX_VPN_OPTIONS,
		sizeof(struct vpn_option), check_vpn_option,
		.key = &key_number, .key_at = offsetof(struct vpn_option, id) },
	[KIND_PATH] = { "policy", "policies", MAX_POLICIES, sizeof(struct path), check_path,
		.key = &key_path },
	[KIND_ROUTE] = { "route", "routes", MAX_ROUTES, sizeof(struct route), check_route,
		.key = &key_route, .policy_at = offsetof(struct route, policy) },
	[KIND_LOCATOR] = { "locator", "locators", MAX_LOCATORS, sizeof(struct locator),
		check_locator, .key = &key_prefix, .key_at = offsetof(struct locator, prefix) },
	[KIND_NEIGHBOR] = { "neighbor", "neighbors", MAX_NEIGHBORS, sizeof(struct neighbor),
		check_neighbor, .key = &key_host, .key_at = offsetof(struct neighbor, address) },
	[KIND_VPN] = { "vpn", "VPNs", MAX_VPNS, sizeof(struct vpn), check_vpn,
		.key = &key_number, .key_at = offsetof(struct vpn, table), .title = "vpn table" },
};
/* clang-format on */

const char *kind_name(enum kind kind)
{
	return kinds[kind].name;
}

__u32 kind_limit(enum kind kind)
{
	return kinds[kind].limit;
}

const char *kind_plural(enum kind kind)
{
	return kinds[kind].plural;
}

size_t kind_size(enum kind kind)
{
	return kinds[kind].size;
}

size_t object_size(const struct object *object)
{
	size_t segments = object->kind == KIND_PATH ? as_path(object)->count : 0;

	return kind_size(object->kind) + segments * sizeof(struct addr);
}

struct object *object_clone(const struct object *object)
{
	struct object *copy = malloc(object_size(object));

	return copy ? memcpy(copy, object, object_size(object)) : NULL;
}

bool object_equal(const struct object *a, const struct object *b)
{
	size_t size = object_size(a);

	return a->kind == b->kind && a->origin == b->origin && size == object_size(b) &&
	       !memcmp(a + 1, b + 1, size - sizeof(*a));
}

int object_check(const struct object *object)
{
	return kinds[object->kind].check(object);
}

const char *object_policy(const struct object *object)
{
	size_t at = kinds[object->kind].policy_at;
	const char *name = (const char *)object + at;

	return at && name[0] ? name : NULL;
}

struct object_key object_key(const struct object *object)
{
	const struct kind_row *row = &kinds[object->kind];
	struct object_key key = { 1, { object->kind } };

	if (row->key)
		row->key->store(&key, (const char *)object + row->key_at);
	return key;
}

struct object_text object_label(const struct object *object)
{
	const struct kind_row *row = &kinds[object->kind];
	struct object_text out;

	snprintf(out.text, sizeof(out.text), "%s", row->title ?: row->name);
	if (row->key)
		row->key->label(&out, (const char *)object + row->key_at);
	return out;
}

struct object_text prefix_text(const struct prefix *prefix)
{
	struct object_text out;

	snprintf(out.text, sizeof(out.text), "%s/%u",
		 prefix->family == FAMILY_IP4 ? ADDR4_TEXT(prefix->addr) : ADDR_TEXT(prefix->addr),
		 prefix->length);
	return out;
}
