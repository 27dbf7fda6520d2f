#include "isis/format.h"
#include "isis/isis.h"

#define TOPOLOGY_BYTES 2
/* A neighbour's ID and metric (RFC 5305, 3); a router ID, metric and flags (RFC 9346, 3.2). */
#define NEIGHBOR_BYTES 10
#define INTER_AS_BYTES 8
#define CAPABILITY_BYTES 5

struct reading {
	const struct code_points *codes;
	struct isis_lsp lsp;
	bool out_of_memory;
};

struct tlv {
	__u8 type;
	struct cursor value;
};

static void complain(struct reading *r, const char *complaint)
{
	r->lsp.complaint = r->lsp.complaint ?: complaint;
}

static bool next_tlv(struct reading *r, struct cursor *from, struct tlv *tlv)
{
	if (!from->left)
		return false;
	tlv->type = take_u8(from);
	tlv->value = take_counted(from, 1);
	if (from->failed)
		complain(r, "a TLV that runs past what holds it");
	return !from->failed;
}

static bool has_c_flag(const struct reading *r, __u32 flags, __u32 mask)
{
	return r->codes->c_flag != TOGGLE_OFF && (flags & mask);
}

/* RFC 9352, 9: a second structure, or one of more than 128 bits, invalidates its SID. */
static bool read_structure(struct cursor value, struct advertised_sid *sid)
{
	struct sid_structure *s = &sid->structure;

	if (sid->has_structure)
		return false;
	sid->has_structure = true;
	take_bytes(&value, s, sizeof(*s));
	return cursor_done(&value) && s->block + s->node + s->function + s->argument <= 128;
}

/* Reads the tail that End, End.X and LAN End.X sub-TLVs share: behaviour, SID and structure. */
static bool read_sid(struct reading *r, struct cursor value, struct advertised_sid *sid)
{
	struct cursor parts;
	struct tlv part;
	bool sound = true;

	sid->behavior = take_u16(&value);
	sid->addr = take_addr(&value);
	parts = take_counted(&value, 1);
	while (sound && next_tlv(r, &parts, &part))
		sound = part.type != SUB_STRUCTURE || read_structure(part.value, sid);
	if (!sound)
		complain(r, "a SID with a malformed or repeated structure");
	else if (parts.failed)
		complain(r, "a SID that is cut short");
	return sound && !parts.failed;
}

static void add_sid(struct reading *r, const struct advertised_sid *sid)
{
	r->out_of_memory |= list_append(&r->lsp.sids, sid, sizeof(*sid)) != 0;
}

static void read_end(struct reading *r, struct cursor value, const struct isis_locator *locator)
{
	struct advertised_sid sid = {
		.algorithm = locator->algorithm,
		.compressible = has_c_flag(r, take_u8(&value), r->codes->c_flag_end),
	};

	if (!read_sid(r, value, &sid))
		return;
	if (addr_equal(addr_prefix(sid.addr, locator->prefix.length), locator->prefix.addr))
		add_sid(r, &sid);
	else
		complain(r, "an End SID outside its locator");
}

static void read_vlsid_size(struct reading *r, struct cursor value, struct isis_locator *locator)
{
	__u8 bits;

	cursor_skip(&value, 1);
	bits = take_u8(&value);
	if (cursor_done(&value) && bits && bits <= 128 && bits % 8 == 0)
		locator->vlsid_bits = bits;
	else
		complain(r, "a VLSID size that is not 1 to 16 whole bytes");
}

static bool read_locator(struct reading *r, struct cursor *from)
{
	struct isis_locator locator = { .prefix.family = FAMILY_IP6, .metric = take_u32(from) };
	struct prefix *prefix = &locator.prefix;
	struct cursor parts;
	struct tlv part;

	cursor_skip(from, 1);
	locator.algorithm = take_u8(from);
	prefix->length = take_u8(from);
	if (prefix->length < 1 || prefix->length > 128)
		return false;
	prefix->addr =
		addr_prefix(take_addr_bytes(from, prefix_bytes(prefix->length)), prefix->length);
	parts = take_counted(from, 1);
	if (from->failed)
		return false;
	while (next_tlv(r, &parts, &part)) {
		if (part.type == SUB_END)
			read_end(r, part.value, &locator);
		else if (part.type == r->codes->vlsid_type)
			read_vlsid_size(r, part.value, &locator);
	}
	r->out_of_memory |= list_append(&r->lsp.locators, &locator, sizeof(locator)) != 0;
	return true;
}

/* RFC 9352, 7.1: one bad locator invalidates the whole TLV. */
static void read_locators(struct reading *r, struct cursor value)
{
	size_t locators = r->lsp.locators.count, sids = r->lsp.sids.count;
	bool sound = true;

	cursor_skip(&value, TOPOLOGY_BYTES);
	while (sound && value.left)
		sound = read_locator(r, &value);
	if (sound)
		return;
	complain(r, "a malformed locator TLV");
	r->lsp.locators.count = locators;
	r->lsp.sids.count = sids;
}

static void read_link_sids(struct reading *r, struct cursor parts, struct system_id adjacent)
{
	struct tlv part;

	while (next_tlv(r, &parts, &part)) {
		struct advertised_sid sid = { .on_link = true, .adjacent = adjacent };

		if (part.type == SUB_LAN_END_X)
			take_bytes(&part.value, &sid.adjacent, sizeof(sid.adjacent));
		else if (part.type != SUB_END_X)
			continue;
		sid.compressible = has_c_flag(r, take_u8(&part.value), C_FLAG_END_X);
		sid.algorithm = take_u8(&part.value);
		cursor_skip(&part.value, 1);
		if (read_sid(r, part.value, &sid))
			add_sid(r, &sid);
	}
}

static void read_neighbors(struct reading *r, struct tlv tlv)
{
	if (tlv.type == TLV_MT_NEIGHBORS || tlv.type == TLV_MT_NEIGHBOR_ATTRIBUTES)
		cursor_skip(&tlv.value, TOPOLOGY_BYTES);
	while (tlv.value.left) {
		bool inter_as = tlv.type == TLV_INTER_AS;
		struct cursor head =
			take_cursor(&tlv.value, inter_as ? INTER_AS_BYTES : NEIGHBOR_BYTES);
		struct system_id adjacent = { 0 };

		if (!inter_as)
			take_bytes(&head, &adjacent, sizeof(adjacent));
		read_link_sids(r, take_counted(&tlv.value, 1), adjacent);
	}
	if (tlv.value.failed)
		complain(r, "a neighbour that is cut short");
}

static void read_capability(struct reading *r, struct cursor value)
{
	struct tlv part;

	cursor_skip(&value, CAPABILITY_BYTES);
	while (next_tlv(r, &value, &part)) {
		if (part.type != SUB_SRV6_CAPABILITIES)
			continue;
		r->lsp.has_capabilities = true;
		r->lsp.compresses = has_c_flag(r, take_u16(&part.value), r->codes->c_flag_node);
	}
}

static void read_tlv(struct reading *r, struct tlv tlv)
{
	switch (tlv.type) {
	case TLV_NEIGHBORS:
	case TLV_NEIGHBOR_ATTRIBUTES:
	case TLV_INTER_AS:
	case TLV_MT_NEIGHBORS:
	case TLV_MT_NEIGHBOR_ATTRIBUTES:
		read_neighbors(r, tlv);
		break;
	case TLV_LOCATORS:
		read_locators(r, tlv.value);
		break;
	case TLV_CAPABILITY:
		read_capability(r, tlv.value);
		break;
	case TLV_HOSTNAME:
		if (!r->lsp.hostname[0])
			take_bytes(&tlv.value, r->lsp.hostname, tlv.value.left);
		break;
	default:
		break;
	}
}

static __u8 level_of(const __u8 *pdu)
{
	__u8 type = pdu[LSP_TYPE] & ISIS_TYPE_MASK;

	if (type == ISIS_LEVEL1_LSP)
		return 1;
	return type == ISIS_LEVEL2_LSP ? 2 : 0;
}

bool isis_is_lsp(const __u8 *pdu, size_t length)
{
	return length > LSP_TYPE && pdu[0] == ISIS_DISCRIMINATOR && level_of(pdu);
}

static int check_header(const __u8 *pdu, size_t length)
{
	if (!isis_is_lsp(pdu, length))
		return fail_input("not an IS-IS LSP");
	if (length < LSP_HEADER_BYTES || length < load16(pdu + LSP_LENGTH))
		return fail_input("an LSP is cut short");
	if (pdu[LSP_ID_LENGTH] && pdu[LSP_ID_LENGTH] != sizeof(struct system_id))
		return fail_input("an LSP has system IDs that are not 6 bytes long");
	if (pdu[LSP_HEADER_LENGTH] != LSP_HEADER_BYTES ||
	    load16(pdu + LSP_LENGTH) < LSP_HEADER_BYTES)
		return fail_input("an LSP has a malformed header");
	return 0;
}

int isis_lsp_read(const __u8 *pdu, size_t length, const struct code_points *codes,
		  struct isis_lsp *out)
{
	struct reading r = { .codes = codes };
	struct fletcher sums;
	struct cursor from;
	struct tlv tlv;
	int err = check_header(pdu, length);

	if (err)
		return err;
	length = load16(pdu + LSP_LENGTH);
	sums = lsp_sums(pdu, length);
	from = cursor_of(pdu, length);
	cursor_skip(&from, LSP_LENGTH + sizeof(__u16));
	r.lsp.level = level_of(pdu);
	r.lsp.lifetime = take_u16(&from);
	take_bytes(&from, &r.lsp.id, sizeof(r.lsp.id));
	r.lsp.sequence = take_u32(&from);
	cursor_skip(&from, LSP_HEADER_BYTES - LSP_CHECKSUM);
	/* A purge may have lost its body and its checksum. */
	if (r.lsp.lifetime && (sums.c0 || sums.c1))
		return fail_input("an LSP has a wrong checksum");
	while (r.lsp.lifetime && next_tlv(&r, &from, &tlv))
		read_tlv(&r, tlv);
	if (r.out_of_memory) {
		isis_lsp_free(&r.lsp);
		return fail_memory();
	}
	*out = r.lsp;
	return 0;
}

void isis_lsp_free(struct isis_lsp *lsp)
{
	list_free(&lsp->locators);
	list_free(&lsp->sids);
}
