/* The validity of what is configured for BGP and IS-IS. */
#include "base/address.h"
#include "base/error.h"
#include "model/routing.h"
#include "model/rules.h"

#define AS_TRANS 23456
#define HOLD_TIME_LEAST 3
#define CAPABILITY_O_FLAG 0x4000
#define ISIS_END_SID 5

static int check_as(__u32 as)
{
	return as == AS_TRANS ? fail_input("as %u is reserved for AS_TRANS (RFC 6793)", as) : 0;
}

/* Types A and B, the former type B, the weight, types I to K and the Path Segment. */
static bool is_read_in_segment_list(__u8 type)
{
	return type == 1 || type == 2 || type == 9 || (type >= 13 && type <= 16) || type == 24;
}

static int check_code_points(const struct code_points *codes)
{
	if (codes->c_flag_node & (codes->c_flag_node - 1))
		return fail_input("c-flag-node 0x%04x is not a single bit", codes->c_flag_node);
	if (codes->c_flag_node == CAPABILITY_O_FLAG)
		return fail_input("c-flag-node 0x%04x is the O flag", codes->c_flag_node);
	if (codes->c_flag_end & (codes->c_flag_end - 1))
		return fail_input("c-flag-end 0x%02x is not a single bit", codes->c_flag_end);
	if (is_read_in_segment_list(codes->sid_encoding_type))
		return fail_input("sid-encoding-type %u is taken by a standard sub-TLV",
				  codes->sid_encoding_type);
	if (codes->vlsid_type == ISIS_END_SID)
		return fail_input("vlsid-type %u is taken by the End SID", codes->vlsid_type);
	return 0;
}

int check_routing_settings(const struct node_settings *settings)
{
	return check_as(settings->as) ?: check_code_points(&settings->codes);
}

int check_locator(const struct object *object)
{
	const struct locator *locator = as_locator(object);

	return check_routable("locator", locator->prefix.addr) ?: check_prefix(&locator->prefix);
}

/* Loopback will do, since the neighbour may be a daemon on this node. */
static int check_host(const char *what, const struct prefix *host)
{
	bool ipv4 = host->family == FAMILY_IP4;

	if (ipv4 ? addr_to_ipv4(host->addr) >> 28 >= 0xe : addr_is_multicast(host->addr))
		return fail_input("%s %s is not a unicast address", what, HOST_TEXT(host));
	if (!ipv4 && addr_is_link_local(host->addr))
		return fail_input("%s %s is link-local; use a global address", what,
				  HOST_TEXT(host));
	if (!ipv4 && !host->addr.hi && host->addr.lo >> 32 == 0xffff)
		return fail_input("%s %s is IPv4-mapped; write the IPv4 address alone", what,
				  HOST_TEXT(host));
	return 0;
}

int check_neighbor(const struct object *object)
{
	const struct neighbor *neighbor = as_neighbor(object);
	bool has_local = !addr_is_zero(neighbor->local.addr);
	int err;

	if (neighbor->hold_time && neighbor->hold_time < HOLD_TIME_LEAST)
		return fail_input("holdtime is 0, or at least %u", HOLD_TIME_LEAST);
	if (has_local && neighbor->local.family != neighbor->address.family)
		return fail_input("local %s is not of the neighbor's address family",
				  HOST_TEXT(&neighbor->local));
	err = check_host("neighbor", &neighbor->address) ?: check_as(neighbor->as);
	if (!err && has_local)
		err = check_host("local", &neighbor->local);
	return err;
}

int check_vpn(const struct object *object)
{
	const struct vpn *vpn = as_vpn(object);
	bool has_rd = load64(vpn->rd.bytes);
	int err = 0;

	if (!vpn->imports.count && !vpn->exports.count)
		return fail_input("vpn needs import, export or both");
	if (vpn->prefix_count && !(has_rd && vpn->exports.count && vpn->service_count))
		return fail_input("prefixes needs rd, export and service");
	for (__u32 i = 0; !err && i < vpn->service_count; i++)
		err = check_routable("service", vpn->services[i]);
	for (__u32 i = 0; !err && i < vpn->prefix_count; i++)
		err = check_prefix(&vpn->prefixes[i]);
	return err;
}
