/* The path attributes that all families share, by the rules of RFC 7606, 7. */
#include "bgp/wire/reading.h"

#define WELL_KNOWN ATTRIBUTE_TRANSITIVE
#define LOCAL ATTRIBUTE_OPTIONAL
#define PASSED_ON ATTRIBUTE_PASSED_ON
#define ORIGIN_INCOMPLETE 2

enum shape {
	ANY_LENGTH, /* left to its reader */
	ONE_ITEM,
	SOME_ITEMS,
	AS_AND_ADDRESS,
};

static const struct rule {
	const char *name;
	__u8 flags;
	enum shape shape;
	__u8 item_bytes;
	bool dispensable; /* a wrong length discards it, and leaves the routes */
	bool internal;	  /* discarded if it comes from another AS */
} rules[ATTRIBUTE_TYPE_END] = {
	[ATTRIBUTE_ORIGIN] = { "ORIGIN", WELL_KNOWN, ONE_ITEM, .item_bytes = 1 },
	[ATTRIBUTE_AS_PATH] = { "AS_PATH", WELL_KNOWN, .shape = ANY_LENGTH },
	[ATTRIBUTE_NEXT_HOP] = { "NEXT_HOP", WELL_KNOWN, ONE_ITEM, .item_bytes = 4 },
	[ATTRIBUTE_MED] = { "MULTI_EXIT_DISC", LOCAL, ONE_ITEM, .item_bytes = 4 },
	[ATTRIBUTE_LOCAL_PREF] = { "LOCAL_PREF", WELL_KNOWN, ONE_ITEM, 4, .internal = true },
	[ATTRIBUTE_ATOMIC_AGGREGATE] = { "ATOMIC_AGGREGATE", WELL_KNOWN, ONE_ITEM, 0,
					 .dispensable = true },
	[ATTRIBUTE_AGGREGATOR] = { "AGGREGATOR", PASSED_ON, AS_AND_ADDRESS, .dispensable = true },
	[ATTRIBUTE_COMMUNITIES] = { "COMMUNITIES", PASSED_ON, SOME_ITEMS, .item_bytes = 4 },
	[ATTRIBUTE_ORIGINATOR_ID] = { "ORIGINATOR_ID", LOCAL, ONE_ITEM, 4, .internal = true },
	[ATTRIBUTE_CLUSTER_LIST] = { "CLUSTER_LIST", LOCAL, SOME_ITEMS, 4, .internal = true },
	[ATTRIBUTE_MP_REACH] = { "MP_REACH_NLRI", LOCAL, .shape = ANY_LENGTH },
	[ATTRIBUTE_MP_UNREACH] = { "MP_UNREACH_NLRI", LOCAL, .shape = ANY_LENGTH },
	[ATTRIBUTE_EXTENDED_COMMUNITIES] = { "EXTENDED_COMMUNITIES", PASSED_ON, SOME_ITEMS,
					     .item_bytes = 8 },
	[ATTRIBUTE_AS4_PATH] = { "AS4_PATH", PASSED_ON, .shape = ANY_LENGTH },
	[ATTRIBUTE_AS4_AGGREGATOR] = { "AS4_AGGREGATOR", PASSED_ON, ONE_ITEM, 8,
				       .dispensable = true },
	[ATTRIBUTE_TUNNEL] = { "TUNNEL_ENCAPSULATION", PASSED_ON, .shape = ANY_LENGTH },
	[ATTRIBUTE_IPV6_COMMUNITIES] = { "IPV6_EXTENDED_COMMUNITIES", PASSED_ON, SOME_ITEMS,
					 .item_bytes = 20 },
	[ATTRIBUTE_LINK_STATE] = { "the BGP-LS attribute", LOCAL, .shape = ANY_LENGTH },
	[ATTRIBUTE_LARGE_COMMUNITIES] = { "LARGE_COMMUNITY", PASSED_ON, SOME_ITEMS,
					  .item_bytes = 12 },
	[ATTRIBUTE_PREFIX_SID] = { "PREFIX_SID", PASSED_ON, .shape = ANY_LENGTH },
};

const char *bgp_attribute_name(__u8 type)
{
	return type < ATTRIBUTE_TYPE_END ? rules[type].name : NULL;
}

static bool length_fits(const struct rule *rule, size_t bytes, bool as4)
{
	switch (rule->shape) {
	case ONE_ITEM:
		return bytes == rule->item_bytes;
	case SOME_ITEMS:
		return bytes && bytes % rule->item_bytes == 0;
	case AS_AND_ADDRESS:
		return bytes == (as4 ? 8 : 6);
	default:
		return true;
	}
}

void bgp_attribute_admit(struct reading *reading, const struct bgp_attribute *attribute)
{
	const struct rule *rule = &rules[attribute->type];
	const size_t bytes = attribute->value.left;

	if (rule->internal && reading->context->external)
		bgp_fault(reading, REMEDY_DISCARD, "%s comes from another AS", rule->name);
	else if ((attribute->flags & PASSED_ON) != rule->flags)
		bgp_fault(reading, REMEDY_WITHDRAW, "%s has the wrong flags 0x%02x", rule->name,
			  attribute->flags);
	else if (!length_fits(rule, bytes, reading->context->as4))
		bgp_fault(reading, rule->dispensable ? REMEDY_DISCARD : REMEDY_WITHDRAW,
			  "%s has the wrong length %zu", rule->name, bytes);
	else
		reading->attributes[attribute->type] = *attribute;
}

static __u32 number_or(struct reading *reading, enum attribute_type type, __u32 otherwise)
{
	struct cursor *value = reading_value(reading, type);

	return value ? take_number(value, value->left) : otherwise;
}

static void read_extended_community(struct reading *reading, struct cursor community)
{
	struct bgp_attributes *attributes = &reading->update.attributes;
	const __u8 *whole = community.at;
	struct bgp_color color = { 0 };

	switch (take_u16(&community)) {
	case COMMUNITY_TARGET_AS2:
	case COMMUNITY_TARGET_IPV4:
	case COMMUNITY_TARGET_AS4:
		reading_append(reading, &attributes->route_targets, whole, sizeof(struct vpn_tag));
		break;
	case COMMUNITY_ORIGIN_IPV4:
		attributes->originator_id = attributes->originator_id ?: take_u32(&community);
		break;
	case COMMUNITY_COLOR:
		color.color_only = take_u16(&community) >> 14;
		color.color = take_u32(&community);
		reading_append(reading, &attributes->colors, &color, sizeof(color));
		break;
	default:
		break;
	}
}

static void read_communities(struct reading *reading)
{
	struct cursor *plain = reading_value(reading, ATTRIBUTE_COMMUNITIES);
	struct cursor *extended = reading_value(reading, ATTRIBUTE_EXTENDED_COMMUNITIES);

	while (plain && plain->left)
		if (take_u32(plain) == COMMUNITY_NO_ADVERTISE)
			reading->update.attributes.no_advertise = true;
	while (extended && extended->left)
		read_extended_community(reading, take_cursor(extended, sizeof(struct vpn_tag)));
}

void bgp_attributes_read(struct reading *reading)
{
	struct bgp_attributes *attributes = &reading->update.attributes;
	const __u32 originator = number_or(reading, ATTRIBUTE_ORIGINATOR_ID, 0);
	const __u32 origin = number_or(reading, ATTRIBUTE_ORIGIN, 0);

	if (origin > ORIGIN_INCOMPLETE)
		bgp_fault(reading, REMEDY_WITHDRAW, "ORIGIN has the unknown value %u", origin);
	bgp_as_path_read(reading);
	attributes->med = number_or(reading, ATTRIBUTE_MED, 0);
	attributes->local_pref = number_or(reading, ATTRIBUTE_LOCAL_PREF, LOCAL_PREF_DEFAULT);
	read_communities(reading);
	attributes->originator_id = attributes->originator_id ?: originator;
	if (originator && originator == reading->context->router_id) /* RFC 4456, 8 */
		reading->looped = true;
}
