/* NOTIFICATION, on the wire and in words. */
#include <stdio.h>

#include "bgp/wire/format.h"

#define CEASE_SHUTDOWN 2
#define CEASE_RESET 4
#define SUBCODE_END 12

static const struct {
	const char *name;
	const char *subcodes[SUBCODE_END];
} errors[] = {
	[BGP_ERROR_HEADER] = { "message header error",
			       {
				       [1] = "connection not synchronized",
				       [2] = "bad message length",
				       [3] = "bad message type",
			       } },
	[BGP_ERROR_OPEN] = { "OPEN message error",
			     {
				     [1] = "unsupported version number",
				     [2] = "bad peer AS",
				     [3] = "bad BGP identifier",
				     [4] = "unsupported optional parameter",
				     [6] = "unacceptable hold time",
				     [7] = "unsupported capability",
				     [11] = "role mismatch",
			     } },
	[BGP_ERROR_UPDATE] = { "UPDATE message error",
			       {
				       [1] = "malformed attribute list",
				       [2] = "unrecognized well-known attribute",
				       [3] = "missing well-known attribute",
				       [4] = "attribute flags error",
				       [5] = "attribute length error",
				       [6] = "invalid ORIGIN attribute",
				       [8] = "invalid NEXT_HOP attribute",
				       [9] = "optional attribute error",
				       [10] = "invalid network field",
				       [11] = "malformed AS_PATH",
			       } },
	[BGP_ERROR_HOLD_TIMER] = { "hold timer expired", { NULL } },
	[BGP_ERROR_STATE] = { "state machine error",
			      {
				      [1] = "unexpected message in OpenSent",
				      [2] = "unexpected message in OpenConfirm",
				      [3] = "unexpected message in Established",
			      } },
	[BGP_ERROR_CEASE] = { "cease",
			      {
				      [1] = "maximum number of prefixes reached",
				      [CEASE_SHUTDOWN] = "administrative shutdown",
				      [3] = "peer de-configured",
				      [CEASE_RESET] = "administrative reset",
				      [5] = "connection rejected",
				      [6] = "other configuration change",
				      [7] = "connection collision resolution",
				      [8] = "out of resources",
				      [9] = "hard reset",
				      [10] = "BFD down",
			      } },
	[BGP_ERROR_REFRESH] = { "ROUTE-REFRESH message error", { [1] = "invalid message length" } },
	[BGP_ERROR_SEND_HOLD_TIMER] = { "send hold timer expired", { NULL } },
};

static size_t data_bytes(size_t count)
{
	const size_t most = sizeof(((struct bgp_notice *)NULL)->data);

	return count < most ? count : most;
}

/* The shutdown communication (RFC 9003). Only printable ASCII passes unescaped. */
static void add_communication(const struct bgp_notice *notice, char *at, const char *end)
{
	struct cursor data = cursor_of(notice->data, data_bytes(notice->data_bytes));
	size_t left = take_u8(&data);

	if (!left)
		return;
	at = stpcpy(at, " \"");
	for (; left && data.left && at + sizeof("\\xff...\"") <= end; left--) {
		__u8 byte = take_u8(&data);
		bool plain = byte >= ' ' && byte <= '~' && byte != '"' && byte != '\\';

		at += snprintf(at, end - at, plain ? "%c" : "\\x%02x", byte);
	}
	snprintf(at, end - at, "%s\"", left ? "..." : "");
}

struct bgp_notice_text bgp_notice_text(const struct bgp_notice *notice)
{
	const __u8 code = notice->code, subcode = notice->subcode;
	struct bgp_notice_text out;
	const size_t room = sizeof(out.text);

	if (code < BGP_ERROR_HEADER || code > BGP_ERROR_SEND_HOLD_TIMER)
		snprintf(out.text, room, "error %u: subcode %u", code, subcode);
	else if (!subcode)
		snprintf(out.text, room, "%s", errors[code].name);
	else if (subcode >= SUBCODE_END || !errors[code].subcodes[subcode])
		snprintf(out.text, room, "%s: subcode %u", errors[code].name, subcode);
	else
		snprintf(out.text, room, "%s: %s", errors[code].name,
			 errors[code].subcodes[subcode]);
	if (code == BGP_ERROR_CEASE && (subcode == CEASE_SHUTDOWN || subcode == CEASE_RESET))
		add_communication(notice, out.text + strlen(out.text), out.text + room);
	return out;
}

struct bgp_notice bgp_notice_read(const __u8 *message, size_t length)
{
	struct cursor body = bgp_message_body(message, length);
	struct bgp_notice notice = { 0 };

	notice.code = take_u8(&body);
	notice.subcode = take_u8(&body);
	notice.data_bytes = data_bytes(body.left);
	take_bytes(&body, notice.data, notice.data_bytes);
	return notice;
}

void bgp_notice_write(const struct bgp_notice *notice, struct text *out)
{
	struct length_field message = bgp_message_open(out, BGP_NOTIFICATION);

	put_u8(out, notice->code);
	put_u8(out, notice->subcode);
	put_bytes(out, notice->data, data_bytes(notice->data_bytes));
	bgp_message_close(out, message);
}
