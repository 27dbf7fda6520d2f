/* Reading SR Policies. Any error in the tunnel withdraws the routes (RFC 9830, 5). */
#include "bgp/wire/policy.h"

#include "bgp/wire/reading.h"

#define FLAGS_BYTES 2 /* with the reserved byte */
#define LABEL_BYTES 4
#define ENCODING_BLOCK_MOST 88

enum nlri_result bgp_policy_nlri_take(struct reading *reading, struct cursor *from,
				      struct bgp_route *route)
{
	const enum family family = route->family == BGP_POLICY4 ? FAMILY_IP4 : FAMILY_IP6;
	const __u8 bits = take_u8(from);
	struct cursor value = take_cursor(from, prefix_bytes(bits));

	(void)reading;
	if (value.failed || bits != POLICY_KEY_BITS + address_bits(family))
		return NLRI_UNPARSABLE;
	memcpy(route->id.bytes, value.at, value.left);
	route->policy.distinguisher = take_u32(&value);
	route->policy.color = take_u32(&value);
	route->policy.endpoint = take_host(&value, family);
	return NLRI_ROUTE;
}

static void require_done(struct reading *reading, const struct cursor *value, const char *what)
{
	if (!cursor_done(value))
		bgp_fault(reading, REMEDY_WITHDRAW, "an SR Policy's %s has a wrong length", what);
}

static __u32 read_number(struct reading *reading, struct cursor value, const char *what)
{
	__u32 number;

	cursor_skip(&value, FLAGS_BYTES);
	number = take_u32(&value);
	require_done(reading, &value, what);
	return number;
}

/*
 * A SID, and its behaviour and structure if they follow (RFC 9830, 2.4.4.2.4). The length
 * decides that, because GoBGP's B flag can disagree with it.
 */
static struct advertised_sid read_sid(struct reading *reading, struct cursor value,
				      const char *what)
{
	struct advertised_sid sid = { .addr = take_addr(&value) };

	if (value.left) {
		sid.behavior = take_u16(&value);
		cursor_skip(&value, 2);
		take_structure(&value, &sid);
		sid.has_structure = structure_bits(&sid.structure) > 0;
	}
	require_done(reading, &value, what);
	if (structure_bits(&sid.structure) > 128)
		bgp_fault(reading, REMEDY_WITHDRAW,
			  "an SR Policy's %s has a structure of more than 128 bits", what);
	return sid;
}

/* The G-SRv6 white paper, 3.2.3. */
static void read_encoding(struct reading *reading, struct cursor value, struct bgp_segment *next)
{
	cursor_skip(&value, FLAGS_BYTES);
	next->block_bits = take_u8(&value);
	next->gsid_bits = take_u8(&value);
	cursor_skip(&value, 2);
	require_done(reading, &value, "SID Encoding");
	if (next->gsid_bits != 32 && next->gsid_bits != 128)
		bgp_fault(reading, REMEDY_WITHDRAW,
			  "an SR Policy's SID Encoding has G-SIDs of %u bits, not 32 or 128",
			  next->gsid_bits);
	if (next->block_bits > ENCODING_BLOCK_MOST)
		bgp_fault(reading, REMEDY_WITHDRAW,
			  "an SR Policy's SID Encoding has a block of %u bits, more than %u",
			  next->block_bits, ENCODING_BLOCK_MOST);
}

static void read_path_segment(struct reading *reading, struct cursor value,
			      struct bgp_segment_list *list)
{
	struct advertised_sid sid;

	cursor_skip(&value, FLAGS_BYTES);
	if (cursor_done(&value) || value.left == LABEL_BYTES)
		return;
	sid = read_sid(reading, value, "Path Segment");
	if (addr_is_zero(list->path_segment))
		list->path_segment = sid.addr;
}

/* The bytes between the flags and the SID (RFC 9831, 2.7 to 2.9), or -1 without an SRv6 SID. */
static int descriptor_bytes(__u8 type)
{
	switch (type) {
	case SEGMENT_B:
	case SEGMENT_B_DEPRECATED:
		return 0;
	case SEGMENT_I:
		return 16;
	case SEGMENT_J:
		return 40;
	case SEGMENT_K:
		return 32;
	default:
		return -1;
	}
}

/* False for a sub-TLV with no SRv6 SID. That includes unknown types, which may be segments. */
static bool read_segment(struct reading *reading, __u8 type, struct cursor value,
			 struct advertised_sid *out)
{
	const int descriptor = descriptor_bytes(type);

	if (descriptor < 0)
		return false;
	cursor_skip(&value, FLAGS_BYTES + descriptor);
	if (descriptor && cursor_done(&value))
		return false;
	*out = read_sid(reading, value, "segment");
	/* After a descriptor, a SID of zero leaves the choice to the headend. */
	return !descriptor || !addr_is_zero(out->addr);
}

static void read_list_parts(struct reading *reading, struct cursor from,
			    struct bgp_segment_list *list)
{
	struct bgp_segment next = { 0 };
	bool has_weight = false;

	cursor_skip(&from, 1);
	while (from.left) {
		__u8 type = take_u8(&from);
		struct cursor value = take_counted(&from, 1);

		if (value.failed)
			break;
		if (!type) {
			bgp_fault(reading, REMEDY_WITHDRAW,
				  "an SR Policy's segment has the reserved type 0");
		} else if (type == reading->context->codes.sid_encoding_type) {
			read_encoding(reading, value, &next);
		} else if (type == SEGMENT_WEIGHT) {
			list->weight =
				has_weight ? list->weight : read_number(reading, value, "weight");
			has_weight = true;
		} else if (type == SEGMENT_PATH) {
			read_path_segment(reading, value, list);
		} else if (read_segment(reading, type, value, &next.sid)) {
			reading_append(reading, &list->segments, &next, sizeof(next));
		} else if (!list->foreign_type && type != SEGMENT_LIST_ID) {
			list->foreign_type = type;
		}
	}
	require_done(reading, &from, "segment list");
}

static void read_list(struct reading *reading, struct cursor value, struct list *lists)
{
	struct bgp_segment_list list = { .weight = WEIGHT_DEFAULT };

	read_list_parts(reading, value, &list);
	if (!reading_append(reading, lists, &list, sizeof(list)))
		list_free(&list.segments);
}

/* Binding SID holds nothing, a label or a bare SID (RFC 9830, 2.4.2). SRv6 Binding SID wins. */
static void read_binding(struct reading *reading, __u8 type, struct cursor value,
			 struct bgp_candidate *candidate)
{
	const bool older = type == TUNNEL_BINDING_SID;
	const __u8 flags = take_u8(&value);
	struct advertised_sid sid = { 0 };

	cursor_skip(&value, 1);
	if (!older || !(cursor_done(&value) || value.left == LABEL_BYTES))
		sid = read_sid(reading, value, "binding SID");
	candidate->drop_if_invalid |= !!(flags & BINDING_DROP_IF_INVALID);
	if (addr_is_zero(candidate->binding.addr) || (!older && !addr_is_zero(sid.addr)))
		candidate->binding = sid;
}

/* The first of a repeated sub-TLV counts, and unknown ones are ignored (RFC 9830, 2.3 and 2.4). */
static void read_tunnel(struct reading *reading, struct cursor from)
{
	struct bgp_candidate *candidate = &reading->update.attributes.candidate;
	bool seen[256] = { false };

	candidate->preference = PREFERENCE_DEFAULT;
	while (from.left) {
		__u8 type = take_u8(&from);
		struct cursor value = take_counted(&from, tunnel_length_width(type));

		if (value.failed || (seen[type] && type != TUNNEL_SEGMENT_LIST))
			continue;
		seen[type] = true;
		if (type == TUNNEL_SEGMENT_LIST)
			read_list(reading, value, &candidate->lists);
		else if (type == TUNNEL_PREFERENCE)
			candidate->preference = read_number(reading, value, "preference");
		else if (type == TUNNEL_BINDING_SID || type == TUNNEL_SRV6_BINDING_SID)
			read_binding(reading, type, value, candidate);
	}
	require_done(reading, &from, "sub-TLV");
}

void bgp_policy_attribute_read(struct reading *reading)
{
	struct cursor *attribute = reading_value(reading, ATTRIBUTE_TUNNEL);
	struct cursor tunnel;
	__u16 type;

	if (!attribute) {
		bgp_fault(reading, REMEDY_WITHDRAW, "an SR Policy has no TUNNEL_ENCAPSULATION");
		return;
	}
	type = take_u16(attribute);
	tunnel = take_counted(attribute, 2);
	if (tunnel.failed)
		bgp_fault(reading, REMEDY_WITHDRAW, "an SR Policy's tunnel is cut short");
	else if (type != TUNNEL_SR_POLICY)
		bgp_fault(reading, REMEDY_WITHDRAW, "an SR Policy has a tunnel of type %u", type);
	else if (attribute->left) /* RFC 9830, 2.2 */
		bgp_fault(reading, REMEDY_WITHDRAW, "an SR Policy has more than one tunnel");
	else
		read_tunnel(reading, tunnel);
}
