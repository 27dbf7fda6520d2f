/* The UPDATE around an announcement or a withdrawal. */
#include "bgp/wire/format.h"

#define ORIGIN_IGP 0
/* The label field of a withdrawn VPN route (RFC 8277, 2.4). */
#define WITHDRAWN_LABEL_FIELD 0x800000

/*
 * The most that a session adds: the header, two lengths, MP_REACH_NLRI with a VPN's IPv6 next hop,
 * ORIGIN, and AS_PATH with AS4_PATH.
 */
#define SESSION_BYTES (BGP_HEADER_BYTES + 4 + 33 + 4 + 7 + 9)

void bgp_announcement_free(struct bgp_announcement *announcement)
{
	text_free(&announcement->nlri);
	text_free(&announcement->attributes);
}

int bgp_announcement_finish(struct bgp_announcement *built, const char *what,
			    struct bgp_announcement *out)
{
	size_t bytes = SESSION_BYTES + built->nlri.length + built->attributes.length;
	int err = text_status(&built->nlri) ?: text_status(&built->attributes);

	if (!err && bytes > BGP_MESSAGE_BYTES)
		err = fail_input("%s takes %zu bytes, and a BGP message holds %u", what, bytes,
				 BGP_MESSAGE_BYTES);
	if (err)
		bgp_announcement_free(built);
	else
		*out = *built;
	return err;
}

struct update_lengths {
	struct length_field message, attributes, routes;
};

/* Writes up to the SAFI of MP_(UN)REACH_NLRI, which is the first attribute (RFC 7606, 5.1). */
static struct update_lengths update_open(struct text *out, enum attribute_type type,
					 enum bgp_family family)
{
	struct update_lengths lengths = { .message = bgp_message_open(out, BGP_UPDATE) };

	put_u16(out, 0);
	lengths.attributes = length_open(out, 2);
	lengths.routes = bgp_attribute_open(out, ATTRIBUTE_OPTIONAL, type);
	put_u16(out, bgp_family_code(family).afi);
	put_u8(out, bgp_family_code(family).safi);
	return lengths;
}

static void update_close(struct text *out, const struct update_lengths *lengths)
{
	length_close(out, lengths->attributes);
	bgp_message_close(out, lengths->message);
}

static void put_next_hop(struct text *out, enum bgp_family family, const struct prefix *next_hop)
{
	struct length_field field = length_open(out, 1);

	if (bgp_family_is_vpn(family))
		put_bytes(out, &(struct vpn_tag){ 0 }, sizeof(struct vpn_tag));
	if (next_hop->family == FAMILY_IP4 && family == BGP_VPN6) /* RFC 4659, 3.2.1.2 */
		put_addr(out, (struct addr){ 0, 0xffffULL << 32 | addr_to_ipv4(next_hop->addr) });
	else
		put_addr_bytes(out, next_hop->addr, address_bits(next_hop->family) / 8);
	length_close(out, field);
}

static void put_well_known(struct text *out, enum attribute_type type, __u32 number, size_t bytes)
{
	struct length_field attribute = bgp_attribute_open(out, ATTRIBUTE_TRANSITIVE, type);

	put_number(out, number, bytes);
	bgp_attribute_close(out, attribute);
}

static void put_path(struct text *out, __u8 flags, enum attribute_type type, __u32 as, size_t width)
{
	struct length_field attribute = bgp_attribute_open(out, flags, type);

	put_u8(out, AS_SEQUENCE);
	put_u8(out, 1);
	put_number(out, as, width);
	bgp_attribute_close(out, attribute);
}

static void put_mandatory(struct text *out, const struct bgp_context *context)
{
	put_well_known(out, ATTRIBUTE_ORIGIN, ORIGIN_IGP, 1);
	if (!context->external) {
		put_well_known(out, ATTRIBUTE_AS_PATH, 0, 0);
		put_well_known(out, ATTRIBUTE_LOCAL_PREF, LOCAL_PREF_DEFAULT, 4);
	} else if (context->as4) {
		put_path(out, ATTRIBUTE_TRANSITIVE, ATTRIBUTE_AS_PATH, context->as, 4);
	} else {
		put_path(out, ATTRIBUTE_TRANSITIVE, ATTRIBUTE_AS_PATH, bgp_short_as(context->as),
			 2);
	}
}

/* Copies those of @attributes whose type is at least @least and below @end. */
static void put_between(struct text *out, const struct text *attributes, int least, int end)
{
	struct cursor from = cursor_of(attributes->data, attributes->length);

	while (from.left) {
		struct bgp_attribute attribute = bgp_attribute_take(&from);

		if (attribute.type >= least && attribute.type < end)
			put_bytes(out, attribute.whole.at, attribute.whole.left);
	}
}

void bgp_announcement_write(const struct bgp_announcement *announcement,
			    const struct bgp_context *context, const struct prefix *next_hop,
			    struct text *out)
{
	struct update_lengths lengths = update_open(out, ATTRIBUTE_MP_REACH, announcement->family);

	put_next_hop(out, announcement->family, next_hop);
	put_u8(out, 0);
	put_bytes(out, announcement->nlri.data, announcement->nlri.length);
	bgp_attribute_close(out, lengths.routes);

	put_mandatory(out, context);
	put_between(out, &announcement->attributes, 0, ATTRIBUTE_AS4_PATH);
	if (context->external && !context->as4 && bgp_short_as(context->as) != context->as)
		put_path(out, ATTRIBUTE_PASSED_ON, ATTRIBUTE_AS4_PATH, context->as, 4);
	put_between(out, &announcement->attributes, ATTRIBUTE_AS4_PATH, 256);
	update_close(out, &lengths);
}

void bgp_withdrawal_write(enum bgp_family family, const void *nlri, size_t bytes, struct text *out)
{
	struct update_lengths lengths = update_open(out, ATTRIBUTE_MP_UNREACH, family);
	struct cursor from = cursor_of(nlri, bytes);

	if (bgp_family_is_vpn(family) && bytes) {
		put_u8(out, take_u8(&from));
		cursor_skip(&from, 3);
		put_u24(out, WITHDRAWN_LABEL_FIELD);
	}
	put_bytes(out, from.at, from.left);
	bgp_attribute_close(out, lengths.routes);
	update_close(out, &lengths);
}

void bgp_end_of_rib_write(enum bgp_family family, struct text *out)
{
	bgp_withdrawal_write(family, NULL, 0, out);
}
