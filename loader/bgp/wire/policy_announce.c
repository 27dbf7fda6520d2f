/* Writing SR Policies. */
#include "bgp/wire/format.h"
#include "bgp/wire/policy.h"

/* Most sub-TLVs start with their flags and a reserved byte. */
static struct length_field part_open(struct text *out, __u8 type, __u8 flags)
{
	struct length_field field;

	put_u8(out, type);
	field = length_open(out, 1);
	put_u8(out, flags);
	put_u8(out, 0);
	return field;
}

static struct length_field long_part_open(struct text *out, enum tunnel_part type)
{
	struct length_field field;

	put_u8(out, type);
	field = length_open(out, tunnel_length_width(type));
	put_u8(out, 0);
	return field;
}

static void put_number_part(struct text *out, __u8 type, __u32 number)
{
	struct length_field field = part_open(out, type, 0);

	put_u32(out, number);
	length_close(out, field);
}

static bool is_described(const struct advertised_sid *sid)
{
	return sid->behavior || sid->has_structure;
}

static void put_sid_part(struct text *out, __u8 type, __u8 flags, const struct advertised_sid *sid)
{
	struct length_field field = part_open(out, type, flags);

	put_addr(out, sid->addr);
	if (is_described(sid)) {
		put_u16(out, sid->behavior ?: BEHAVIOR_OPAQUE);
		put_u16(out, 0);
		put_structure(out, sid);
	}
	length_close(out, field);
}

/* More speakers know Binding SID than SRv6 Binding SID, so it is used where it loses nothing. */
static void put_binding(struct text *out, const struct bgp_candidate *candidate)
{
	const __u8 flags = candidate->drop_if_invalid ? BINDING_DROP_IF_INVALID : 0;
	const struct advertised_sid *sid = &candidate->binding;

	if (is_described(sid))
		put_sid_part(out, TUNNEL_SRV6_BINDING_SID, flags | BINDING_HAS_BEHAVIOR, sid);
	else if (!addr_is_zero(sid->addr))
		put_sid_part(out, TUNNEL_BINDING_SID, flags, sid);
	else if (flags)
		length_close(out, part_open(out, TUNNEL_BINDING_SID, flags));
}

/* A SID Encoding holds until the next one, so a later segment with none needs one of 128 bits. */
static void put_segments(struct text *out, const struct list *segments, __u8 encoding_type)
{
	__u16 in_force = 0;

	list_for_each(const struct bgp_segment, segment, segments) {
		__u16 encoding = segment->block_bits << 8 | segment->gsid_bits;
		__u8 flags = is_described(&segment->sid) ? SEGMENT_HAS_BEHAVIOR : 0;

		if (!segment->gsid_bits)
			encoding = in_force ? 128 : 0;
		if (encoding != in_force)
			put_number_part(out, encoding_type, (__u32)encoding << 16);
		in_force = encoding;
		put_sid_part(out, SEGMENT_B, flags, &segment->sid);
	}
}

static void put_list(struct text *out, const struct bgp_segment_list *list,
		     const struct code_points *codes)
{
	const struct advertised_sid path_segment = { .addr = list->path_segment };
	struct length_field field = long_part_open(out, TUNNEL_SEGMENT_LIST);

	put_number_part(out, SEGMENT_WEIGHT, list->weight);
	if (!addr_is_zero(list->path_segment))
		put_sid_part(out, SEGMENT_PATH, 0, &path_segment);
	put_segments(out, &list->segments, codes->sid_encoding_type);
	length_close(out, field);
}

static void put_tunnel(struct text *out, const struct bgp_candidate *candidate, const char *name,
		       const struct code_points *codes)
{
	struct length_field attribute =
		bgp_attribute_open(out, ATTRIBUTE_PASSED_ON, ATTRIBUTE_TUNNEL);
	struct length_field tunnel;

	put_u16(out, TUNNEL_SR_POLICY);
	tunnel = length_open(out, 2);
	put_number_part(out, TUNNEL_PREFERENCE, candidate->preference);
	put_binding(out, candidate);
	list_for_each(const struct bgp_segment_list, list, &candidate->lists)
		put_list(out, list, codes);
	if (name && *name) {
		struct length_field field = long_part_open(out, TUNNEL_POLICY_NAME);

		text_add(out, name);
		length_close(out, field);
	}
	length_close(out, tunnel);
	bgp_attribute_close(out, attribute);
}

/* Without a headend, the policy is for whoever receives it (RFC 9830, 4.1). */
static void put_addressee(struct text *out, __u32 headend)
{
	enum attribute_type type = headend ? ATTRIBUTE_EXTENDED_COMMUNITIES : ATTRIBUTE_COMMUNITIES;
	struct length_field attribute = bgp_attribute_open(out, ATTRIBUTE_PASSED_ON, type);

	if (headend) {
		put_u16(out, COMMUNITY_TARGET_IPV4);
		put_u32(out, headend);
		put_u16(out, 0);
	} else {
		put_u32(out, COMMUNITY_NO_ADVERTISE);
	}
	bgp_attribute_close(out, attribute);
}

int bgp_announce_policy(const struct bgp_route *route, const struct bgp_candidate *candidate,
			const char *name, __u32 headend, const struct code_points *codes,
			struct bgp_announcement *out)
{
	const struct prefix *endpoint = &route->policy.endpoint;
	const __u8 bits = address_bits(endpoint->family);
	struct bgp_announcement built = {
		.family = endpoint->family == FAMILY_IP4 ? BGP_POLICY4 : BGP_POLICY6,
	};

	put_u8(&built.nlri, POLICY_KEY_BITS + bits);
	put_u32(&built.nlri, route->policy.distinguisher);
	put_u32(&built.nlri, route->policy.color);
	put_addr_bytes(&built.nlri, endpoint->addr, bits / 8);
	put_addressee(&built.attributes, headend);
	put_tunnel(&built.attributes, candidate, name, codes);
	return bgp_announcement_finish(&built, "the SR Policy", out);
}
