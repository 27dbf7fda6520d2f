/* Any bytes, as any BGP message but UPDATE. */
#include <ctype.h>

#include "bgp/wire/message.h"
#include "fuzz.h"

#define MARKER_BYTES 16

static void require_printable(const struct bgp_notice *notice)
{
	const struct bgp_notice_text words = bgp_notice_text(notice);

	REQUIRE(notice->data_bytes <= sizeof(notice->data));
	for (const char *at = words.text; *at; at++)
		REQUIRE(isprint((unsigned char)*at));
}

/* What was read can be written, and then reads the same. */
static void check_open(const uint8_t *message, size_t length)
{
	struct bgp_open open, again;
	struct bgp_notice notice;
	struct text out = { 0 };

	if (is_refused(bgp_open_read(message, length, &open, &notice))) {
		REQUIRE(notice.code == BGP_ERROR_OPEN);
		return;
	}
	REQUIRE(open.as && open.router_id && !(open.families & ~BGP_ALL_FAMILIES));
	bgp_open_write(&open, &out);
	REQUIRE(!bgp_open_read((const uint8_t *)out.data, out.length, &again, &notice));
	REQUIRE(again.as == open.as && again.families == open.families);
	REQUIRE(again.hold_time == open.hold_time && again.restart_time == open.restart_time);
	text_free(&out);
}

static void check_message(const uint8_t *message, size_t size)
{
	struct bgp_notice notice;
	enum bgp_type type;
	size_t length;

	if (is_refused(bgp_header_read(message, BGP_MESSAGE_BYTES, &type, &length, &notice))) {
		REQUIRE(notice.code == BGP_ERROR_HEADER);
		return;
	}
	REQUIRE(length == size);
	if (type == BGP_OPEN) {
		check_open(message, length);
	} else if (type == BGP_NOTIFICATION) {
		notice = bgp_notice_read(message, length);
		require_printable(&notice);
	} else if (type == BGP_ROUTE_REFRESH) {
		REQUIRE(bgp_refresh_read(message, length) <= BGP_FAMILY_COUNT);
	}
}

/* The input is the type and the body. */
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	const size_t length = MARKER_BYTES + 2 + size;
	uint8_t *message;

	if (!size || length > BGP_EXTENDED_MESSAGE_BYTES)
		return 0;
	message = malloc(length);
	REQUIRE(message);
	memset(message, 0xff, MARKER_BYTES);
	message[MARKER_BYTES] = length >> 8;
	message[MARKER_BYTES + 1] = length;
	memcpy(message + MARKER_BYTES + 2, data, size);
	check_message(message, length);
	free(message);
	return 0;
}
