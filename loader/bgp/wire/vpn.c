/* VPN routes (RFC 4364 and 4659) and their SRv6 service SIDs (RFC 9252), read and written. */
#include "bgp/wire/reading.h"

#define LABEL_FIELD_BITS 24
#define LABEL_BITS 20
#define LABEL_AND_RD_BITS (LABEL_FIELD_BITS + 64)
/* With the bottom-of-stack bit. */
#define IMPLICIT_NULL_FIELD (3 << 4 | 1)

#define SERVICE_L3 5
#define SERVICE_L2 6
#define SID_INFORMATION 1
#define SID_STRUCTURE 1

static struct advertised_sid whole_sid(const struct vpn_service *service, __u32 label_field)
{
	const __u8 bits = service->transposed_bits;
	struct advertised_sid sid = service->sid;

	if (bits)
		sid.addr = addr_with_field(sid.addr, service->transposed_at, bits,
					   label_field >> (LABEL_FIELD_BITS - bits));
	return sid;
}

/* The label field means nothing in a withdrawal, and there is never a stack (RFC 8277, 2). */
enum nlri_result bgp_vpn_nlri_take(struct reading *reading, struct cursor *from,
				   struct bgp_route *route)
{
	const enum family family = route->family == BGP_VPN4 ? FAMILY_IP4 : FAMILY_IP6;
	const int length = take_u8(from) - LABEL_AND_RD_BITS;
	const __u32 label = take_u24(from);
	__u8 *id = route->id.bytes;
	struct addr addr;

	if (length < 0 || length > address_bits(family))
		return NLRI_UNPARSABLE;
	take_bytes(from, &route->vpn.rd, sizeof(route->vpn.rd));
	addr = addr_prefix(take_addr_bytes(from, prefix_bytes(length)), length);
	route->vpn.prefix = (struct prefix){ addr, length, family };

	id = mempcpy(id, &route->vpn.rd, sizeof(route->vpn.rd));
	*id = length;
	addr_store(id + 1, addr);

	route->vpn.service = whole_sid(&reading->service, label);
	return from->failed ? NLRI_UNPARSABLE : NLRI_ROUTE;
}

/* False for a wrong length. Of each kind of TLV, at every level, the first counts (RFC 9252, 7). */
static bool read_information(struct cursor from, struct vpn_service *service)
{
	cursor_skip(&from, 1);
	service->sid.addr = take_addr(&from);
	cursor_skip(&from, 1);
	service->sid.behavior = take_u16(&from);
	cursor_skip(&from, 1);
	while (from.left) {
		__u8 type = take_u8(&from);
		struct cursor value = take_counted(&from, 2);

		if (type != SID_STRUCTURE || service->sid.has_structure)
			continue;
		take_structure(&value, &service->sid);
		service->transposed_bits = take_u8(&value);
		service->transposed_at = take_u8(&value);
		if (!cursor_done(&value))
			return false;
	}
	return !from.failed;
}

/* Only checks the lengths where @service is NULL. */
static bool read_service(struct cursor from, struct vpn_service *service)
{
	cursor_skip(&from, 1);
	while (from.left) {
		__u8 type = take_u8(&from);
		struct cursor value = take_counted(&from, 2);
		struct vpn_service unused = { 0 };

		if (type != SID_INFORMATION)
			continue;
		if (!read_information(value, service ?: &unused))
			return false;
		service = NULL;
	}
	return !from.failed;
}

/* Returns why the SID is invalid (RFC 9252, 3.2.1 with erratum 7817, 5.1 and 7), or NULL. */
static const char *check_service(const struct vpn_service *service)
{
	const unsigned int total = structure_bits(&service->sid.structure);
	const __u8 bits = service->transposed_bits, at = service->transposed_at;

	if (total > 128)
		return "has a structure of more than 128 bits";
	if (!bits)
		return at ? "has a transposition offset without a length" : NULL;
	if (bits > LABEL_BITS)
		return "transposes more bits than a label holds";
	if (bits > service->sid.structure.function)
		return "transposes more bits than its function has";
	if (at + bits > total)
		return "transposes bits from beyond its structure";
	if (addr_field(service->sid.addr, at, bits))
		return "has transposed bits that are not zero";
	return NULL;
}

/* A route with an invalid SID is ineligible (RFC 9252, 7), so it is treated as withdrawn. */
static void adopt_service(struct reading *reading, const struct vpn_service *service)
{
	const char *wrong = check_service(service);

	if (wrong) {
		bgp_fault(reading, REMEDY_WITHDRAW, "the SRv6 service SID %s", wrong);
		return;
	}
	reading->service = *service;
}

void bgp_vpn_attribute_read(struct reading *reading)
{
	struct cursor *from = reading_value(reading, ATTRIBUTE_PREFIX_SID);
	struct vpn_service service = { 0 };
	bool found = false;

	while (from && from->left) {
		__u8 type = take_u8(from);
		struct cursor value = take_counted(from, 2);
		bool counts = type == SERVICE_L3 && !found;

		if ((type == SERVICE_L3 || type == SERVICE_L2) &&
		    !read_service(value, counts ? &service : NULL)) {
			bgp_fault(reading, REMEDY_WITHDRAW,
				  "an SRv6 service TLV has a wrong length");
			return;
		}
		if (value.failed) { /* RFC 8669, 6 */
			bgp_fault(reading, REMEDY_DISCARD,
				  "PREFIX_SID has a TLV that is cut short");
			return;
		}
		found |= counts;
	}
	adopt_service(reading, &service);
}

static struct length_field tlv_open(struct text *out, __u8 type)
{
	put_u8(out, type);
	return length_open(out, 2);
}

static void put_information(struct text *out, const struct advertised_sid *sid)
{
	struct length_field information = tlv_open(out, SID_INFORMATION);

	put_u8(out, 0);
	put_addr(out, sid->addr);
	put_u8(out, 0);
	put_u16(out, sid->behavior ?: BEHAVIOR_OPAQUE);
	put_u8(out, 0);
	if (sid->has_structure) {
		struct length_field structure = tlv_open(out, SID_STRUCTURE);

		put_structure(out, sid);
		put_u16(out, 0); /* nothing is transposed */
		length_close(out, structure);
	}
	length_close(out, information);
}

static void put_attributes(struct text *out, const struct route_targets *targets,
			   const struct advertised_sid *sid)
{
	struct length_field attribute, service;

	if (targets->count) {
		attribute = bgp_attribute_open(out, ATTRIBUTE_PASSED_ON,
					       ATTRIBUTE_EXTENDED_COMMUNITIES);
		put_bytes(out, targets->items, targets->count * sizeof(*targets->items));
		bgp_attribute_close(out, attribute);
	}
	attribute = bgp_attribute_open(out, ATTRIBUTE_PASSED_ON, ATTRIBUTE_PREFIX_SID);
	service = tlv_open(out, SERVICE_L3);
	put_u8(out, 0);
	put_information(out, sid);
	length_close(out, service);
	bgp_attribute_close(out, attribute);
}

int bgp_announce_vpn(const struct vpn *vpn, const struct prefix *prefix,
		     const struct advertised_sid *service, struct bgp_announcement *out)
{
	struct bgp_announcement built = {
		.family = prefix->family == FAMILY_IP4 ? BGP_VPN4 : BGP_VPN6,
	};

	put_u8(&built.nlri, LABEL_AND_RD_BITS + prefix->length);
	put_u24(&built.nlri, IMPLICIT_NULL_FIELD);
	put_bytes(&built.nlri, &vpn->rd, sizeof(vpn->rd));
	put_addr_bytes(&built.nlri, prefix->addr, prefix_bytes(prefix->length));
	put_attributes(&built.attributes, &vpn->exports, service);
	return bgp_announcement_finish(&built, "the VPN route", out);
}
