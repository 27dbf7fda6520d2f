#include "bgp/wire/format.h"

static const struct {
	struct family_code code;
	const char *name;
} families[BGP_FAMILY_COUNT] = {
	[BGP_POLICY4] = { { 1, 73 }, "ipv4-sr-policy" },
	[BGP_POLICY6] = { { 2, 73 }, "ipv6-sr-policy" },
	[BGP_LINK_STATE] = { { 16388, 71 }, "bgp-ls" },
	[BGP_VPN4] = { { 1, 128 }, "ipv4-l3vpn" },
	[BGP_VPN6] = { { 2, 128 }, "ipv6-l3vpn" },
};

const char *bgp_family_name(enum bgp_family family)
{
	return family < BGP_FAMILY_COUNT ? families[family].name : "unknown";
}

struct family_code bgp_family_code(enum bgp_family family)
{
	return families[family].code;
}

enum bgp_family bgp_family_of(__u16 afi, __u16 safi)
{
	enum bgp_family family = 0;

	while (family < BGP_FAMILY_COUNT &&
	       (families[family].code.afi != afi || families[family].code.safi != safi))
		family++;
	return family;
}

struct cursor bgp_message_body(const __u8 *message, size_t length)
{
	struct cursor body = cursor_of(message, length);

	cursor_skip(&body, BGP_HEADER_BYTES);
	return body;
}

struct length_field bgp_message_open(struct text *out, enum bgp_type type)
{
	struct length_field field;

	put_addr(out, (struct addr){ ~0ULL, ~0ULL });
	field = length_open(out, 2);
	put_u8(out, type);
	return field;
}

void bgp_message_close(struct text *out, struct length_field field)
{
	length_set(out, field, out->length - field.at + BGP_MARKER_BYTES);
}

struct bgp_attribute bgp_attribute_take(struct cursor *from)
{
	struct bgp_attribute attribute = { .whole = *from };

	attribute.flags = take_u8(from);
	attribute.type = take_u8(from);
	attribute.value = take_counted(from, attribute.flags & ATTRIBUTE_LONG ? 2 : 1);
	attribute.whole.left -= from->left;
	return attribute;
}

struct length_field bgp_attribute_open(struct text *out, __u8 flags, enum attribute_type type)
{
	put_u8(out, flags | ATTRIBUTE_LONG);
	put_u8(out, type);
	return length_open(out, 2);
}

void bgp_attribute_close(struct text *out, struct length_field field)
{
	size_t length = length_close(out, field);

	if (out->failed || length > 0xff)
		return;
	out->data[field.at - 2] &= ~ATTRIBUTE_LONG;
	/* Drops the length's high byte, by moving its low byte, the value and the final NUL. */
	memmove(out->data + field.at, out->data + field.at + 1, length + 2);
	out->length--;
}
