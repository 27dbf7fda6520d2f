/* The header, KEEPALIVE and ROUTE-REFRESH. */
#include "bgp/wire/format.h"

enum header_error {
	NOT_SYNCHRONIZED = 1,
	BAD_LENGTH,
	BAD_TYPE,
};

/* RFC 4271, 4; RFC 2918, 3; RFC 8654, 3. */
static const struct {
	size_t least, most;
} lengths[] = {
	[BGP_OPEN] = { 29, BGP_MESSAGE_BYTES },
	[BGP_UPDATE] = { 23, BGP_EXTENDED_MESSAGE_BYTES },
	[BGP_NOTIFICATION] = { 21, BGP_EXTENDED_MESSAGE_BYTES },
	[BGP_KEEPALIVE] = { BGP_HEADER_BYTES, BGP_HEADER_BYTES },
	[BGP_ROUTE_REFRESH] = { 23, BGP_EXTENDED_MESSAGE_BYTES },
};

int bgp_header_read(const __u8 *header, size_t longest, enum bgp_type *type, size_t *length,
		    struct bgp_notice *notice)
{
	struct cursor from = cursor_of(header, BGP_HEADER_BYTES);
	struct addr marker = take_addr(&from);
	__u16 bytes = take_u16(&from);
	__u8 code = take_u8(&from);

	if (~(marker.hi & marker.lo)) {
		*notice = (struct bgp_notice){ .code = BGP_ERROR_HEADER,
					       .subcode = NOT_SYNCHRONIZED };
		return fail_input("a message does not start with BGP's marker");
	}
	if (code < BGP_OPEN || code > BGP_ROUTE_REFRESH) {
		*notice = (struct bgp_notice){ BGP_ERROR_HEADER, BAD_TYPE, 1, { code } };
		return fail_input("a message has the unknown type %u", code);
	}
	if (bytes < lengths[code].least || bytes > lengths[code].most || bytes > longest) {
		*notice = (struct bgp_notice){
			BGP_ERROR_HEADER, BAD_LENGTH, 2, { bytes >> 8, bytes & 0xff }
		};
		return fail_input("a message of type %u cannot be %u bytes long", code, bytes);
	}
	*type = code;
	*length = bytes;
	return 0;
}

void bgp_keepalive_write(struct text *out)
{
	bgp_message_close(out, bgp_message_open(out, BGP_KEEPALIVE));
}

enum bgp_family bgp_refresh_read(const __u8 *message, size_t length)
{
	struct cursor body = bgp_message_body(message, length);
	__u16 afi = take_u16(&body);
	__u8 subtype = take_u8(&body);
	__u8 safi = take_u8(&body);

	return subtype ? BGP_FAMILY_COUNT : bgp_family_of(afi, safi);
}
