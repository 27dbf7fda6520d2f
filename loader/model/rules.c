/* The validity of addresses, names, and every object but a SID. */
#include "model/rules.h"

#include <string.h>

#include "base/address.h"
#include "base/error.h"
#include "base/unicode.h"
#include "model/selectors.h"
#include "model/vocabulary.h"

static int check_text(const char *what, const char *name, size_t size, const char *forbidden)
{
	size_t length = strnlen(name, size);

	if (!length)
		return fail_input("a %s cannot be empty", what);
	if (length == size)
		return fail_input("a %s has at most %zu bytes", what, size - 1);
	for (const char *at = name; *at;) {
		__u32 code;
		size_t bytes = utf8_decode(at, &code);

		if (!bytes)
			return fail_input("a %s must be ASCII or UTF-8", what);
		if (code < ' ' || (code >= 0x7f && code < 0xa0) || unicode_is_blank(code))
			return fail_input("a %s cannot hold spaces or control characters", what);
		if (strchr(forbidden, *at))
			return fail_input("%s \"%s\" cannot hold \"%c\"", what, name, *at);
		at += bytes;
	}
	return 0;
}

int name_check(const char *name)
{
	return check_text("name", name, NAME_BYTES, "#,\\");
}

int check_optional_name(const char *name)
{
	return name[0] ? name_check(name) : 0;
}

int device_name_check(const char *name)
{
	if (!strcmp(name, ".") || !strcmp(name, ".."))
		return fail_input("\"%s\" is not a device name", name);
	return check_text("device name", name, DEVICE_NAME_BYTES, "#,\\/:");
}

static int check_unicast(const char *what, struct addr addr)
{
	const char *flaw = NULL;

	if (addr_is_zero(addr))
		flaw = "the unspecified";
	else if (!addr.hi && addr.lo == 1)
		flaw = "the loopback";
	else if (!addr.hi && addr.lo >> 32 == 0xffff)
		flaw = "an IPv4-mapped";
	else if (addr_is_multicast(addr))
		flaw = "a multicast";
	return flaw ? fail_input("%s %s is %s address", what, ADDR_TEXT(addr), flaw) : 0;
}

int check_routable(const char *what, struct addr addr)
{
	if (addr_is_link_local(addr))
		return fail_input("%s %s is a link-local address", what, ADDR_TEXT(addr));
	return check_unicast(what, addr);
}

int check_prefix(const struct prefix *prefix)
{
	struct prefix masked = *prefix;

	if (prefix->length > (prefix->family == FAMILY_IP4 ? 32 : 128))
		return fail_input("%s is longer than an address", PREFIX_TEXT(prefix));
	masked.addr = addr_prefix(prefix->addr, prefix->length);
	if (!addr_equal(masked.addr, prefix->addr))
		return fail_input("%s has bits set past its length; the prefix is %s",
				  PREFIX_TEXT(prefix), PREFIX_TEXT(&masked));
	return 0;
}

int check_next_hop6(struct addr next_hop, const char *oif)
{
	if (addr_is_link_local(next_hop) && !oif[0])
		return fail_input("nh6 %s is link-local, so it needs oif", ADDR_TEXT(next_hop));
	return check_unicast("nh6", next_hop);
}

int check_next_hop4(struct addr next_hop)
{
	__u32 ipv4 = addr_to_ipv4(next_hop);

	if (ipv4 >> 24 == 0 || ipv4 >> 24 == 127 || ipv4 >> 28 == 0xe || ipv4 == 0xffffffffU)
		return fail_input("nh4 %s is not a neighbour's unicast address",
				  ADDR4_TEXT(next_hop));
	return 0;
}

int check_device(const struct object *object)
{
	const struct device *device = as_device(object);

	if (device->shared && (device->mode == ATTACH_TC || device->mode == ATTACH_PEER))
		return fail_input("shared is for XDP, not for mode %s",
				  attach_mode_word(device->mode));
	return device_name_check(device->name);
}

int check_settings(const struct object *object)
{
	const struct node_settings *settings = as_settings(object);
	int err = 0;

	if (settings->psid_flag & (settings->psid_flag - 1))
		return fail_input("psid-flag 0x%02x is not a single bit", settings->psid_flag);
	if (!addr_is_zero(settings->source))
		err = check_routable("source", settings->source);
	for (__u32 i = 0; !err && i < settings->domain_count; i++) {
		if (settings->domain[i].family != FAMILY_IP6)
			return fail_input("domain %s is not an IPv6 prefix",
					  PREFIX_TEXT(&settings->domain[i]));
		err = check_prefix(&settings->domain[i]);
	}
	return err ?: check_routing_settings(settings);
}

int check_crh(const struct object *object)
{
	const struct crh *crh = as_crh(object);
	int err = check_routable("address", crh->addr);

	if (err)
		return err;
	if (addr_is_zero(crh->next_hop))
		return crh->oif[0] ? fail_input("oif needs nh6") : 0;
	err = check_next_hop6(crh->next_hop, crh->oif);
	return err || !crh->oif[0] ? err : device_name_check(crh->oif);
}

/* A Path Segment is never a destination, so any value but zero will do. */
int check_psid(const struct object *object)
{
	const struct psid *psid = as_psid(object);

	if (addr_is_zero(psid->addr))
		return fail_input("a psid cannot be zero");
	return check_optional_name(psid->name) ?: check_optional_name(psid->reverse);
}

int check_vpn_option(const struct object *object)
{
	return as_vpn_option(object)->table ? 0 : fail_input("vpn-option needs table");
}

int psid_check_list(struct addr psid, enum encoding encoding, const struct addr *segments,
		    __u32 count)
{
	if (addr_is_zero(psid))
		return 0;
	if (encoding != ENCODING_AUTO && encoding != ENCODING_PLAIN &&
	    encoding != ENCODING_VERBATIM)
		return fail_input("encoding %s cannot carry a psid", encoding_word(encoding));
	for (__u32 i = 0; i < count; i++)
		if (addr_equal(segments[i], psid))
			return fail_input("psid %s cannot also be a segment", ADDR_TEXT(psid));
	return 0;
}

int check_path(const struct object *object)
{
	const struct path *path = as_path(object);
	/* Entries that someone else has packed are no addresses, except the first. */
	__u32 addresses = path->encoding == ENCODING_VERBATIM ? 1 : path->count;
	int err;

	if (!path->count || path->count > MAX_SEGMENTS)
		return fail_input("a path has 1 to %u segments", MAX_SEGMENTS);
	if (!path->weight)
		return fail_input("a path's weight is at least 1");
	err = name_check(path->policy) ?: name_check(path->id);
	if (!err && !addr_is_zero(path->traits.endpoint))
		err = check_routable("endpoint", path->traits.endpoint);
	for (__u32 i = 0; !err && i < addresses; i++)
		err = check_routable("segment", path->segments[i]);
	return err ?: psid_check_list(path->psid, path->encoding, path->segments, path->count);
}

static int check_layer2_route(const struct route *route)
{
	if (!route->policy[0])
		return fail_input("route dev needs a policy with mode l2encap or l2encap.red");
	if (route->table || route->has_vpn_option)
		return fail_input("route dev takes no %s", route->table ? "table" : "vpn-option");
	return device_name_check(route->dev);
}

static int check_exception(const struct route *route)
{
	if (route->policy[0] || !addr_is_zero(route->service) || route->has_vpn_option)
		return fail_input("a route with kernel takes no policy, service or vpn-option");
	if (route->selectors.stated || route->prefix.family == FAMILY_LAYER2)
		return fail_input(
			"kernel is for a whole prefix: no dev, from, ipproto, sport, dport or dscp");
	return check_prefix(&route->prefix);
}

int check_route(const struct object *object)
{
	const struct route *route = as_route(object);
	bool layer2 = route->prefix.family == FAMILY_LAYER2;
	int err;

	if (route->is_exception)
		return check_exception(route);
	err = layer2 ? check_layer2_route(route) : check_prefix(&route->prefix);
	err = err ?: selectors_check(route);
	err = err ?: check_optional_name(route->policy);
	if (err)
		return err;
	if (!addr_is_zero(route->service))
		return check_routable("service", route->service);
	return route->policy[0] ? 0 : fail_input("route needs policy or service");
}
