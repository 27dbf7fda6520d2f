#include "isis/format.h"
#include "isis/isis.h"

#define MAX_FRAGMENTS 256
#define TLV_VALUE_BYTES 255
/* An End.X sub-TLV with a structure. */
#define LONGEST_SID_BYTES 30
#define LIFETIME_SECONDS 1200
#define FIRST_SEQUENCE 1
#define LEVEL2_SYSTEM 3
#define LINK_METRIC 10
#define NLPID_IPV6 0x8e
/* RFC 9352, 5: only the locators of plain and strict shortest paths are prefixes too. */
#define LAST_ROUTED_ALGORITHM 1

/* 49.0001, after its length. */
static const __u8 area[] = { 3, 0x49, 0, 1 };

static void put_header(struct text *out, const struct advertised_node *node, __u8 fragment)
{
	static const __u8 common[] = {
		ISIS_DISCRIMINATOR,
		LSP_HEADER_BYTES,
		ISIS_VERSION,
		0,
		ISIS_LEVEL2_LSP,
		ISIS_VERSION,
		0,
		0,
	};
	const struct isis_lsp_id id = { .system = node->system_id, .fragment = fragment };

	put_bytes(out, common, sizeof(common));
	put_u16(out, 0);
	put_u16(out, LIFETIME_SECONDS);
	put_bytes(out, &id, sizeof(id));
	put_u32(out, FIRST_SEQUENCE);
	put_u16(out, 0);
	put_u8(out, LEVEL2_SYSTEM);
}

/* NULL when memory runs out. */
static struct text *fragment_with_room(struct isis_writer *writer, size_t bytes)
{
	struct list *fragments = &writer->fragments;
	struct text *all = fragments->items, fresh = { 0 };

	if (fragments->count && all[fragments->count - 1].length + bytes <= ISIS_LSP_BYTES)
		return &all[fragments->count - 1];
	if (list_append(fragments, &fresh, sizeof(fresh)))
		return NULL;
	all = fragments->items;
	put_header(&all[fragments->count - 1], &writer->node, fragments->count - 1);
	return &all[fragments->count - 1];
}

/* Frees @value. */
static void add_tlv(struct isis_writer *writer, __u8 type, struct text *value)
{
	struct text *out = fragment_with_room(writer, 2 + value->length);

	writer->failed |= !out || value->failed;
	if (out) {
		put_u8(out, type);
		put_u8(out, value->length);
		put_bytes(out, value->data, value->length);
	}
	text_free(value);
}

static struct length_field open_sub_tlv(struct text *out, __u8 type)
{
	put_u8(out, type);
	return length_open(out, 1);
}

void isis_write_node(struct isis_writer *writer, const struct advertised_node *node)
{
	struct text value = { 0 };
	struct length_field capabilities;

	writer->node = *node;
	put_bytes(&value, area, sizeof(area));
	add_tlv(writer, TLV_AREAS, &value);
	put_u8(&value, NLPID_IPV6);
	add_tlv(writer, TLV_PROTOCOLS, &value);
	put_u32(&value, node->router_id);
	put_u8(&value, 0);
	capabilities = open_sub_tlv(&value, SUB_SRV6_CAPABILITIES);
	put_u16(&value, node->codes.c_flag == TOGGLE_OFF ? 0 : node->codes.c_flag_node);
	length_close(&value, capabilities);
	add_tlv(writer, TLV_CAPABILITY, &value);
}

static void put_sid(struct text *out, const struct advertised_sid *sid, bool on_link, __u8 c_flag)
{
	struct length_field whole = open_sub_tlv(out, on_link ? SUB_END_X : SUB_END), parts;

	put_u8(out, sid->compressible ? c_flag : 0);
	if (on_link) {
		put_u8(out, sid->algorithm);
		put_u8(out, 0);
	}
	put_u16(out, sid->behavior);
	put_addr(out, sid->addr);
	parts = length_open(out, 1);
	if (sid->has_structure) {
		put_u8(out, SUB_STRUCTURE);
		put_u8(out, sizeof(sid->structure));
		put_bytes(out, &sid->structure, sizeof(sid->structure));
	}
	length_close(out, parts);
	length_close(out, whole);
}

static bool has_room_for_sid(const struct text *value)
{
	return value->length + LONGEST_SID_BYTES <= TLV_VALUE_BYTES;
}

/* The prefix length and the significant bytes, as in a locator or an IPv6 reachability entry. */
static void put_prefix(struct text *out, const struct prefix *prefix)
{
	put_u8(out, prefix->length);
	put_addr_bytes(out, prefix->addr, prefix_bytes(prefix->length));
}

/* Returns the length field of the sub-TLVs, for the caller to close. */
static struct length_field put_locator(struct text *out, const struct isis_locator *locator,
				       __u8 vlsid_type)
{
	struct length_field parts, size;

	put_u16(out, 0);
	put_u32(out, locator->metric);
	put_u8(out, 0);
	put_u8(out, locator->algorithm);
	put_prefix(out, &locator->prefix);
	parts = length_open(out, 1);
	if (locator->vlsid_bits) {
		size = open_sub_tlv(out, vlsid_type);
		put_u8(out, 0);
		put_u8(out, locator->vlsid_bits);
		length_close(out, size);
	}
	return parts;
}

void isis_write_locator(struct isis_writer *writer, const struct isis_locator *locator,
			const struct advertised_sid *sids, size_t count)
{
	const struct code_points *codes = &writer->node.codes;
	struct text value = { 0 };
	size_t next = 0;

	do {
		struct length_field parts = put_locator(&value, locator, codes->vlsid_type);

		while (next < count && has_room_for_sid(&value))
			put_sid(&value, &sids[next++], false, codes->c_flag_end);
		length_close(&value, parts);
		add_tlv(writer, TLV_LOCATORS, &value);
	} while (next < count);
	if (locator->algorithm > LAST_ROUTED_ALGORITHM)
		return;
	put_u32(&value, locator->metric);
	put_u8(&value, 0);
	put_prefix(&value, &locator->prefix);
	add_tlv(writer, TLV_IPV6_PREFIXES, &value);
}

/* The link ID (RFC 5307, 1.1) tells a link that spans several TLVs from parallel links. */
static struct length_field put_neighbor(struct text *out, const struct advertised_sid *sid)
{
	struct length_field parts, ids;

	put_bytes(out, &sid->adjacent, sizeof(sid->adjacent));
	put_u8(out, 0);
	put_u24(out, LINK_METRIC);
	parts = length_open(out, 1);
	ids = open_sub_tlv(out, SUB_LINK_IDS);
	put_u32(out, sid->link_id);
	put_u32(out, 0);
	length_close(out, ids);
	return parts;
}

void isis_write_link(struct isis_writer *writer, const struct advertised_sid *sids, size_t count)
{
	struct text value = { 0 };

	for (size_t next = 0; next < count;) {
		struct length_field parts = put_neighbor(&value, sids);

		while (next < count && has_room_for_sid(&value))
			put_sid(&value, &sids[next++], true, C_FLAG_END_X);
		length_close(&value, parts);
		add_tlv(writer, TLV_NEIGHBORS, &value);
	}
}

int isis_writer_finish(struct isis_writer *writer)
{
	if (writer->fragments.count > MAX_FRAGMENTS)
		return fail_input("the SIDs take %zu LSP fragments, and IS-IS has %d",
				  writer->fragments.count, MAX_FRAGMENTS);
	list_for_each(struct text, fragment, &writer->fragments) {
		if (fragment->failed)
			return fail_memory();
		lsp_seal((__u8 *)fragment->data, fragment->length);
	}
	return writer->failed ? fail_memory() : 0;
}

void isis_writer_free(struct isis_writer *writer)
{
	list_for_each(struct text, fragment, &writer->fragments)
		text_free(fragment);
	list_free(&writer->fragments);
}
