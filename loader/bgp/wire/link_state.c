/* Reading BGP-LS. What is malformed is discarded where it can be skipped (RFC 9552, 8.2.2). */
#include "bgp/wire/link_state.h"

#include <stdio.h>
#define XXH_INLINE_ALL
#include <xxhash.h>

#include "base/address.h"
#include "bgp/wire/reading.h"

struct tlv {
	__u16 type;
	struct cursor value;
};

static struct tlv take_tlv(struct cursor *from)
{
	struct tlv tlv = { .type = take_u16(from) };

	tlv.value = take_counted(from, 2);
	return tlv;
}

static bool are_tlvs(struct cursor from)
{
	while (from.left)
		take_tlv(&from);
	return !from.failed;
}

/* The value of the first TLV of @type. If there is none, the result has `failed` set. */
static struct cursor find_tlv(struct cursor from, enum link_state_tlv type)
{
	struct tlv tlv;

	do
		tlv = take_tlv(&from);
	while (tlv.type != type && !from.failed);
	return tlv.value;
}

/* The forms of RFC 9552, 5.2.1.4. A pseudonode takes the name of its router. */
static void name_node(struct cursor descriptors, char name[NAME_BYTES])
{
	struct cursor id = find_tlv(descriptors, LS_IGP_ID);

	if (id.failed)
		id = find_tlv(descriptors, LS_BGP_ID);
	if (id.left == 6 || id.left == 7)
		snprintf(name, NAME_BYTES, "%02x%02x.%02x%02x.%02x%02x", id.at[0], id.at[1],
			 id.at[2], id.at[3], id.at[4], id.at[5]);
	else if (id.left == 4 || id.left == 8)
		snprintf(name, NAME_BYTES, "%s", ADDR4_TEXT(take_addr_bytes(&id, 4)));
	else if (id.left == 16)
		snprintf(name, NAME_BYTES, "%s", ADDR_TEXT(take_addr(&id)));
}

static bool read_descriptors(struct cursor from, struct bgp_route *route)
{
	struct cursor node, sid;

	cursor_skip(&from, 1 + LS_IDENTIFIER_BYTES);
	node = find_tlv(from, LS_LOCAL_NODE);
	if (!are_tlvs(from) || !are_tlvs(node))
		return false;
	name_node(node, route->link_state.node);
	if (route->link_state.is_link)
		return are_tlvs(find_tlv(from, LS_REMOTE_NODE));
	sid = find_tlv(from, LS_SID);
	route->link_state.sid = take_addr(&sid);
	return cursor_done(&sid);
}

enum nlri_result bgp_link_state_nlri_take(struct reading *reading, struct cursor *from,
					  struct bgp_route *route)
{
	const struct tlv nlri = take_tlv(from);
	XXH128_hash_t digest;

	if (from->failed)
		return NLRI_UNPARSABLE;
	if (nlri.type != LS_NLRI_LINK && nlri.type != LS_NLRI_SID)
		return NLRI_SKIPPED;
	route->link_state.is_link = nlri.type == LS_NLRI_LINK;
	if (!read_descriptors(nlri.value, route)) {
		bgp_fault(reading, REMEDY_DISCARD,
			  "a BGP-LS NLRI of type %u has missing or malformed descriptors",
			  nlri.type);
		return NLRI_SKIPPED;
	}
	digest = XXH3_128bits(nlri.value.at, nlri.value.left);
	memcpy(route->id.bytes, &digest, sizeof(digest));
	route->id.bytes[sizeof(digest)] = nlri.type;
	return NLRI_ROUTE;
}

/* The start of the Endpoint Behavior TLV and of every End.X TLV. */
static void take_behavior(struct cursor *from, __u8 c_flag, const struct code_points *codes,
			  struct advertised_sid *sid)
{
	sid->behavior = take_u16(from);
	sid->compressible = (take_u8(from) & c_flag) && codes->c_flag != TOGGLE_OFF;
	sid->algorithm = take_u8(from);
}

/* False if @tlvs hold a malformed SID Structure TLV. */
static bool find_structure(struct cursor tlvs, struct advertised_sid *sid)
{
	struct cursor value = find_tlv(tlvs, LS_STRUCTURE);

	if (value.failed)
		return true;
	take_structure(&value, sid);
	return cursor_done(&value);
}

static bool read_node_sid(struct reading *reading, struct cursor tlvs)
{
	struct advertised_sid *sid = &reading->update.attributes.node_sid;
	const struct code_points *codes = &reading->context->codes;
	struct cursor value = find_tlv(tlvs, LS_BEHAVIOR);

	if (!value.failed) {
		take_behavior(&value, codes->c_flag_end, codes, sid);
		if (!cursor_done(&value))
			return false;
	}
	return find_structure(tlvs, sid);
}

/* RFC 9514, 4.1 and 4.2. */
static bool read_link_sid(struct reading *reading, struct tlv tlv)
{
	struct advertised_sid sid = { .on_link = true };

	take_behavior(&tlv.value, C_FLAG_END_X, &reading->context->codes, &sid);
	cursor_skip(&tlv.value, 2); /* the weight, and a reserved byte */
	if (tlv.type == LS_LAN_END_X_ISIS)
		take_bytes(&tlv.value, &sid.adjacent, sizeof(sid.adjacent));
	else if (tlv.type == LS_LAN_END_X_OSPF)
		cursor_skip(&tlv.value, 4);
	sid.addr = take_addr(&tlv.value);
	if (!are_tlvs(tlv.value) || !find_structure(tlv.value, &sid))
		return false;
	reading_append(reading, &reading->update.attributes.link_sids, &sid, sizeof(sid));
	return true;
}

/* Returns what is wrong with it, or NULL. */
static const char *read_attribute(struct reading *reading, struct cursor tlvs)
{
	if (!are_tlvs(tlvs))
		return "a TLV that is cut short";
	if (!read_node_sid(reading, tlvs))
		return "a behaviour or structure of a wrong length";
	while (tlvs.left) {
		struct tlv tlv = take_tlv(&tlvs);

		if (tlv.type >= LS_END_X && tlv.type <= LS_LAN_END_X_OSPF &&
		    !read_link_sid(reading, tlv))
			return "an End.X SID of a wrong length";
	}
	return NULL;
}

void bgp_link_state_attribute_read(struct reading *reading)
{
	const struct cursor *value = reading_value(reading, ATTRIBUTE_LINK_STATE);
	struct bgp_attributes *attributes = &reading->update.attributes;
	const char *wrong = value ? read_attribute(reading, *value) : NULL;

	if (!wrong)
		return;
	bgp_fault(reading, REMEDY_DISCARD, "the BGP-LS attribute has %s", wrong);
	attributes->node_sid = (struct advertised_sid){ 0 };
	list_free(&attributes->link_sids);
}
