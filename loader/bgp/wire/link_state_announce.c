/* Writing BGP-LS, with the TLVs in ascending order (RFC 9552, 5.1). */
#include "bgp/wire/format.h"
#include "bgp/wire/link_state.h"

#define PROTOCOL_ISIS_LEVEL2 2
#define PROTOCOL_STATIC 5

/* A route being written: the lengths of its NLRI and its attribute are not yet set. */
struct open_route {
	struct bgp_announcement built;
	struct length_field nlri, attribute;
};

static struct length_field tlv_open(struct text *out, __u16 type)
{
	put_u16(out, type);
	return length_open(out, 2);
}

static void put_tlv32(struct text *out, enum link_state_tlv type, __u32 value)
{
	struct length_field field = tlv_open(out, type);

	put_u32(out, value);
	length_close(out, field);
}

static bool is_set(const struct system_id *id)
{
	return memcmp(id, &(struct system_id){ 0 }, sizeof(*id)) != 0;
}

/* Names the node by @system_id, or if that is NULL by @router_id (RFC 9552, 5.2.1.4). */
static void put_node(struct text *out, enum link_state_tlv type, __u32 as,
		     const struct system_id *system_id, __u32 router_id)
{
	struct length_field node = tlv_open(out, type);
	struct length_field id;

	if (as)
		put_tlv32(out, LS_AS, as);
	id = tlv_open(out, LS_IGP_ID);
	if (system_id)
		put_bytes(out, system_id, sizeof(*system_id));
	else
		put_u32(out, router_id);
	length_close(out, id);
	length_close(out, node);
}

static struct open_route draft_open(const struct advertised_node *node, enum link_state_nlri type)
{
	struct open_route open = { .built.family = BGP_LINK_STATE };
	const bool in_isis = is_set(&node->system_id);
	const __u8 identifier[LS_IDENTIFIER_BYTES] = { 0 };
	struct text *nlri = &open.built.nlri;

	open.nlri = tlv_open(nlri, type);
	put_u8(nlri, in_isis ? PROTOCOL_ISIS_LEVEL2 : PROTOCOL_STATIC);
	put_bytes(nlri, identifier, sizeof(identifier));
	put_node(nlri, LS_LOCAL_NODE, node->as, in_isis ? &node->system_id : NULL, node->router_id);
	open.attribute = bgp_attribute_open(&open.built.attributes, ATTRIBUTE_OPTIONAL,
					    ATTRIBUTE_LINK_STATE);
	return open;
}

static int draft_finish(struct open_route *open, const char *what, struct bgp_announcement *out)
{
	length_close(&open->built.nlri, open->nlri);
	bgp_attribute_close(&open->built.attributes, open->attribute);
	return bgp_announcement_finish(&open->built, what, out);
}

static bool sends_c_flag(const struct advertised_node *node)
{
	return node->codes.c_flag != TOGGLE_OFF;
}

int bgp_announce_node(const struct advertised_node *node, struct bgp_announcement *out)
{
	const __u32 flags = sends_c_flag(node) ? node->codes.c_flag_node : 0;
	struct open_route open = draft_open(node, LS_NLRI_NODE);

	put_tlv32(&open.built.attributes, LS_CAPABILITIES, flags << 16);
	return draft_finish(&open, "the node", out);
}

int bgp_announce_locator(const struct advertised_node *node, const struct locator *locator,
			 struct bgp_announcement *out)
{
	struct open_route open = draft_open(node, LS_NLRI_PREFIX6);
	struct text *nlri = &open.built.nlri, *attribute = &open.built.attributes;
	struct length_field field = tlv_open(nlri, LS_REACHABILITY);

	put_u8(nlri, locator->prefix.length);
	put_addr_bytes(nlri, locator->prefix.addr, prefix_bytes(locator->prefix.length));
	length_close(nlri, field);

	field = tlv_open(attribute, LS_LOCATOR);
	put_u8(attribute, 0);
	put_u8(attribute, locator->algorithm);
	put_u16(attribute, 0);
	put_u32(attribute, locator->metric);
	length_close(attribute, field);
	return draft_finish(&open, "the locator", out);
}

static void put_behavior(struct text *out, const struct advertised_node *node,
			 const struct advertised_sid *sid, __u8 c_flag)
{
	put_u16(out, sid->behavior ?: BEHAVIOR_OPAQUE);
	put_u8(out, sid->compressible && sends_c_flag(node) ? c_flag : 0);
	put_u8(out, sid->algorithm);
}

static void put_structure_tlv(struct text *out, const struct advertised_sid *sid)
{
	struct length_field field;

	if (!sid->has_structure)
		return;
	field = tlv_open(out, LS_STRUCTURE);
	put_structure(out, sid);
	length_close(out, field);
}

int bgp_announce_sid(const struct advertised_node *node, const struct advertised_sid *sid,
		     struct bgp_announcement *out)
{
	struct open_route open = draft_open(node, LS_NLRI_SID);
	struct text *nlri = &open.built.nlri, *attribute = &open.built.attributes;
	struct length_field field = tlv_open(nlri, LS_SID);

	put_addr(nlri, sid->addr);
	length_close(nlri, field);

	field = tlv_open(attribute, LS_BEHAVIOR);
	put_behavior(attribute, node, sid, node->codes.c_flag_end);
	length_close(attribute, field);
	put_structure_tlv(attribute, sid);
	return draft_finish(&open, "the SID", out);
}

static void put_link(struct text *out, const struct advertised_node *node,
		     const struct advertised_sid *sid)
{
	const bool by_system_id = is_set(&node->system_id) || is_set(&sid->adjacent);
	struct length_field field;

	put_node(out, LS_REMOTE_NODE, node->as, by_system_id ? &sid->adjacent : NULL, 0);
	field = tlv_open(out, LS_LINK_IDS);
	put_u32(out, sid->link_id);
	put_u32(out, 0); /* the remote link ID is unknown */
	length_close(out, field);
}

int bgp_announce_link(const struct advertised_node *node, const struct advertised_sid *sids,
		      size_t count, struct bgp_announcement *out)
{
	struct text *attribute;
	struct open_route open;

	if (!count)
		return fail_input("a link without a SID is not advertised");
	open = draft_open(node, LS_NLRI_LINK);
	attribute = &open.built.attributes;
	put_link(&open.built.nlri, node, sids);
	for (const struct advertised_sid *sid = sids; sid < sids + count; sid++) {
		struct length_field field = tlv_open(attribute, LS_END_X);

		put_behavior(attribute, node, sid, C_FLAG_END_X);
		put_u16(attribute, 0); /* the weight, and a reserved byte */
		put_addr(attribute, sid->addr);
		put_structure_tlv(attribute, sid);
		length_close(attribute, field);
	}
	return draft_finish(&open, "the link with its End.X SIDs", out);
}
