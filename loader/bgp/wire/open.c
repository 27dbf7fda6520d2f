/* OPEN (RFC 4271, 4.2) and its capabilities (RFC 5492). */
#include "bgp/wire/format.h"

#define VERSION 4
#define PARAMETER_CAPABILITIES 2
#define PARAMETER_EXTENDED 255 /* RFC 9072 */
#define RESTARTING 0x8000
#define RESTART_TIME_MOST 0x0fff
#define FORWARDING_KEPT 0x80

enum open_error {
	MALFORMED,
	BAD_VERSION,
	BAD_AS,
	BAD_IDENTIFIER,
	BAD_PARAMETER,
	BAD_HOLD_TIME = 6,
};

enum capability {
	CAPABILITY_FAMILY = 1,
	CAPABILITY_REFRESH = 2,
	CAPABILITY_NEXT_HOP = 5,
	CAPABILITY_EXTENDED_MESSAGES = 6,
	CAPABILITY_GRACEFUL = 64,
	CAPABILITY_AS4 = 65,
};

#define refuse(notice, error, ...)                                                      \
	(*(notice) = (struct bgp_notice){ .code = BGP_ERROR_OPEN, .subcode = (error) }, \
	 fail_input(__VA_ARGS__))

static void read_family(struct cursor *value, struct bgp_open *open)
{
	__u16 afi = take_u16(value);

	cursor_skip(value, 1);
	open->families |= BGP_FAMILY_BIT(bgp_family_of(afi, take_u8(value))) & BGP_ALL_FAMILIES;
}

static void read_next_hops(struct cursor *value, struct bgp_open *open)
{
	while (value->left) {
		__u16 afi = take_u16(value);
		__u16 safi = take_u16(value);

		if (take_u16(value) == AFI_IPV6 && bgp_family_of(afi, safi) == BGP_VPN4)
			open->ipv6_next_hop = true;
	}
}

static void read_graceful(struct cursor *value, struct bgp_open *open)
{
	__u16 head = take_u16(value);

	open->graceful = true;
	open->restarting = head & RESTARTING;
	open->restart_time = head & RESTART_TIME_MOST;
	while (value->left)
		cursor_skip(value, 4);
}

/* False for a capability that is known and malformed. */
static bool read_capability(__u8 code, struct cursor value, struct bgp_open *open)
{
	switch (code) {
	case CAPABILITY_FAMILY:
		read_family(&value, open);
		break;
	case CAPABILITY_REFRESH:
		open->route_refresh = true;
		break;
	case CAPABILITY_NEXT_HOP:
		read_next_hops(&value, open);
		break;
	case CAPABILITY_EXTENDED_MESSAGES:
		open->extended_messages = true;
		break;
	case CAPABILITY_GRACEFUL:
		read_graceful(&value, open);
		break;
	case CAPABILITY_AS4:
		open->as4 = true;
		open->as = take_u32(&value);
		break;
	default:
		return !value.failed;
	}
	return cursor_done(&value);
}

static int read_parameters(struct cursor *body, struct bgp_open *open, struct bgp_notice *notice)
{
	bool extended = body->left > 1 && body->at[0] && body->at[1] == PARAMETER_EXTENDED;
	size_t width = extended ? 2 : 1;
	struct cursor parameters;

	cursor_skip(body, extended ? 2 : 0);
	parameters = take_counted(body, width);
	if (!cursor_done(body))
		return refuse(notice, MALFORMED, "the OPEN's parameters do not end where it does");
	while (parameters.left) {
		__u8 type = take_u8(&parameters);
		struct cursor value = take_counted(&parameters, width);

		if (value.failed)
			return refuse(notice, MALFORMED, "the OPEN's parameter %u is cut short",
				      type);
		if (type != PARAMETER_CAPABILITIES)
			return refuse(notice, BAD_PARAMETER,
				      "the OPEN has the unknown parameter %u", type);
		while (value.left) {
			__u8 code = take_u8(&value);

			if (!read_capability(code, take_counted(&value, 1), open))
				return refuse(notice, MALFORMED,
					      "the OPEN's capability %u has a wrong length", code);
		}
	}
	return 0;
}

int bgp_open_read(const __u8 *message, size_t length, struct bgp_open *out,
		  struct bgp_notice *notice)
{
	struct cursor body = bgp_message_body(message, length);
	__u8 version = take_u8(&body);
	struct bgp_open open = { 0 };
	int err;

	if (version != VERSION) {
		*notice = (struct bgp_notice){ BGP_ERROR_OPEN, BAD_VERSION, 2, { 0, VERSION } };
		return fail_input("the OPEN is of BGP version %u, not %u", version, VERSION);
	}
	open.as = take_u16(&body);
	open.hold_time = take_u16(&body);
	open.router_id = take_u32(&body);
	err = read_parameters(&body, &open, notice);
	if (err)
		return err;
	if (!open.as) /* RFC 7607 */
		return refuse(notice, BAD_AS, "the OPEN names AS 0");
	if (!open.router_id) /* RFC 6286 */
		return refuse(notice, BAD_IDENTIFIER, "the OPEN has the router ID 0.0.0.0");
	if (open.hold_time == 1 || open.hold_time == 2)
		return refuse(notice, BAD_HOLD_TIME,
			      "the OPEN's hold time is %u s, not 0 or at least 3", open.hold_time);
	*out = open;
	return 0;
}

static struct length_field capability_open(struct text *out, enum capability code)
{
	put_u8(out, code);
	return length_open(out, 1);
}

/* RFC 4760's reserved byte and 8-bit SAFI have the same encoding as RFC 8950's 16-bit SAFI. */
static void put_wide_family(struct text *out, enum bgp_family family)
{
	put_u16(out, bgp_family_code(family).afi);
	put_u16(out, bgp_family_code(family).safi);
}

static void put_graceful(struct text *out, const struct bgp_open *open)
{
	struct length_field field = capability_open(out, CAPABILITY_GRACEFUL);
	__u16 time =
		open->restart_time < RESTART_TIME_MOST ? open->restart_time : RESTART_TIME_MOST;

	put_u16(out, (open->restarting ? RESTARTING : 0) | time);
	for (enum bgp_family family = 0; family < BGP_FAMILY_COUNT; family++) {
		if (!(open->families & BGP_FAMILY_BIT(family)))
			continue;
		put_u16(out, bgp_family_code(family).afi);
		put_u8(out, bgp_family_code(family).safi);
		put_u8(out, FORWARDING_KEPT);
	}
	length_close(out, field);
}

static void put_capabilities(struct text *out, const struct bgp_open *open)
{
	struct length_field field;

	for (enum bgp_family family = 0; family < BGP_FAMILY_COUNT; family++) {
		if (!(open->families & BGP_FAMILY_BIT(family)))
			continue;
		field = capability_open(out, CAPABILITY_FAMILY);
		put_wide_family(out, family);
		length_close(out, field);
	}
	if (open->route_refresh)
		capability_open(out, CAPABILITY_REFRESH);
	if (open->ipv6_next_hop) {
		field = capability_open(out, CAPABILITY_NEXT_HOP);
		put_wide_family(out, BGP_VPN4);
		put_u16(out, AFI_IPV6);
		length_close(out, field);
	}
	if (open->extended_messages)
		capability_open(out, CAPABILITY_EXTENDED_MESSAGES);
	if (open->graceful)
		put_graceful(out, open);
	if (open->as4) {
		field = capability_open(out, CAPABILITY_AS4);
		put_u32(out, open->as);
		length_close(out, field);
	}
}

void bgp_open_write(const struct bgp_open *open, struct text *out)
{
	struct length_field message = bgp_message_open(out, BGP_OPEN);
	struct length_field parameters, capabilities;

	put_u8(out, VERSION);
	put_u16(out, bgp_short_as(open->as));
	put_u16(out, open->hold_time);
	put_u32(out, open->router_id);
	parameters = length_open(out, 1);
	put_u8(out, PARAMETER_CAPABILITIES);
	capabilities = length_open(out, 1);
	put_capabilities(out, open);
	length_close(out, capabilities);
	length_close(out, parameters);
	bgp_message_close(out, message);
}
