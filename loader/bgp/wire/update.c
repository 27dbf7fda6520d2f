/* The framing of an UPDATE, its NLRI, and what RFC 7606 does about errors. */
#include <stdarg.h>
#include <stdio.h>

#include "bgp/wire/reading.h"

#define CEASE_OUT_OF_RESOURCES 8

enum update_error {
	BAD_ATTRIBUTE_LIST = 1,
	UNKNOWN_WELL_KNOWN = 2,
	BAD_OPTIONAL_ATTRIBUTE = 9,
	BAD_NETWORK = 10,
};

static const struct {
	void (*read_attribute)(struct reading *reading);
	enum nlri_result (*take_nlri)(struct reading *reading, struct cursor *from,
				      struct bgp_route *route);
} readers[BGP_FAMILY_COUNT] = {
	[BGP_POLICY4] = { bgp_policy_attribute_read, bgp_policy_nlri_take },
	[BGP_POLICY6] = { bgp_policy_attribute_read, bgp_policy_nlri_take },
	[BGP_LINK_STATE] = { bgp_link_state_attribute_read, bgp_link_state_nlri_take },
	[BGP_VPN4] = { bgp_vpn_attribute_read, bgp_vpn_nlri_take },
	[BGP_VPN6] = { bgp_vpn_attribute_read, bgp_vpn_nlri_take },
};

struct message {
	struct reading reading;
	struct bgp_notice notice; /* to send with REMEDY_RESET */
	bool announces;		  /* in any family, supported or not */
	bool has_path;		  /* any attribute but MP_UNREACH_NLRI */
};

void bgp_fault(struct reading *reading, enum remedy remedy, const char *format, ...)
{
	va_list arguments;

	if (remedy <= reading->remedy)
		return;
	reading->remedy = remedy;
	va_start(arguments, format);
	vsnprintf(reading->fault, sizeof(reading->fault), format, arguments);
	va_end(arguments);
}

/* RFC 4271, 6.3: the NOTIFICATION quotes the attribute. */
static void blame(struct message *message, enum update_error subcode,
		  const struct bgp_attribute *attribute)
{
	struct bgp_notice *notice = &message->notice;
	struct cursor whole = attribute->whole;

	if (message->reading.remedy == REMEDY_RESET)
		return;
	notice->subcode = subcode;
	notice->data_bytes = whole.left < sizeof(notice->data) ? whole.left : sizeof(notice->data);
	take_bytes(&whole, notice->data, notice->data_bytes);
}

static void reject_multiprotocol(struct message *message, const struct bgp_attribute *attribute,
				 const char *why)
{
	blame(message, BAD_OPTIONAL_ATTRIBUTE, attribute);
	bgp_fault(&message->reading, REMEDY_RESET, "%s %s", bgp_attribute_name(attribute->type),
		  why);
}

static bool is_multiprotocol(const struct bgp_attribute *attribute)
{
	return attribute->type == ATTRIBUTE_MP_REACH || attribute->type == ATTRIBUTE_MP_UNREACH;
}

static void sort_attribute(struct message *message, const struct bgp_attribute *attribute,
			   bool repeated)
{
	const __u8 kind = attribute->flags & ATTRIBUTE_PASSED_ON;
	struct reading *reading = &message->reading;
	const bool carries_routes = is_multiprotocol(attribute);

	if (attribute->value.failed) { /* RFC 7606, 4 */
		bgp_fault(reading, carries_routes ? REMEDY_RESET : REMEDY_WITHDRAW,
			  "attribute %u overruns the list of attributes", attribute->type);
	} else if (repeated) { /* RFC 7606, 3 g */
		bgp_fault(reading, carries_routes ? REMEDY_RESET : REMEDY_DISCARD,
			  "attribute %u comes a second time", attribute->type);
	} else if (carries_routes && kind != ATTRIBUTE_OPTIONAL) { /* RFC 7606, 5.3 */
		reject_multiprotocol(message, attribute, "has wrong flags");
	} else if (bgp_attribute_name(attribute->type)) {
		bgp_attribute_admit(reading, attribute);
	} else if (!(kind & ATTRIBUTE_OPTIONAL)) {
		blame(message, UNKNOWN_WELL_KNOWN, attribute);
		bgp_fault(reading, REMEDY_RESET, "attribute %u is unknown and not optional",
			  attribute->type);
	}
}

static void sort_attributes(struct message *message, struct cursor from)
{
	bool seen[256] = { false };

	while (from.left && message->reading.remedy != REMEDY_RESET) {
		struct bgp_attribute attribute = bgp_attribute_take(&from);

		message->has_path |= attribute.type != ATTRIBUTE_MP_UNREACH;
		sort_attribute(message, &attribute, seen[attribute.type]);
		seen[attribute.type] = true;
	}
}

/* Returns BGP_FAMILY_COUNT for a family that was not negotiated. */
static enum bgp_family take_family(const struct reading *reading, struct cursor *from)
{
	__u16 afi = take_u16(from);
	enum bgp_family family = bgp_family_of(afi, take_u8(from));

	return reading->context->families & BGP_FAMILY_BIT(family) ? family : BGP_FAMILY_COUNT;
}

/* An IPv6 next hop may have a link-local one after it (RFC 2545, 4659 and 8950). */
static bool read_next_hop(struct cursor from, enum bgp_family family, struct prefix *out)
{
	const size_t rd = bgp_family_is_vpn(family) ? sizeof(struct vpn_tag) : 0;
	const size_t bytes = from.left;

	if (bytes != rd + 4 && bytes != rd + 16 && bytes != 2 * (rd + 16))
		return false;
	cursor_skip(&from, rd);
	*out = take_host(&from, bytes == rd + 4 ? FAMILY_IP4 : FAMILY_IP6);
	if (!out->addr.hi && out->addr.lo >> 32 == 0xffff)
		*out = (struct prefix){ addr_from_ipv4((__u32)out->addr.lo), 32, FAMILY_IP4 };
	return true;
}

static void read_routes(struct message *message, const struct bgp_attribute *attribute,
			enum bgp_family family, struct cursor from, struct list *routes)
{
	struct reading *reading = &message->reading;

	while (from.left) {
		struct bgp_route route = { .family = family };
		enum nlri_result result = readers[family].take_nlri(reading, &from, &route);

		if (result == NLRI_UNPARSABLE) {
			reject_multiprotocol(message, attribute, "holds an NLRI of a wrong length");
			return;
		}
		if (result == NLRI_ROUTE)
			reading_append(reading, routes, &route, sizeof(route));
	}
}

static void read_unreachable(struct message *message, const struct bgp_attribute *attribute)
{
	struct reading *reading = &message->reading;
	struct cursor from = attribute->value;
	enum bgp_family family = take_family(reading, &from);

	if (from.failed) {
		reject_multiprotocol(message, attribute, "is cut short");
		return;
	}
	if (family == BGP_FAMILY_COUNT)
		return;
	if (!from.left && !message->has_path) /* RFC 4724, 2 */
		reading->update.end_of_rib = BGP_FAMILY_BIT(family);
	read_routes(message, attribute, family, from, &reading->update.withdrawn);
}

static void require(struct reading *reading, enum attribute_type type)
{
	if (!reading_value(reading, type))
		bgp_fault(reading, REMEDY_WITHDRAW, "%s is missing", bgp_attribute_name(type));
}

static void read_reachable(struct message *message, const struct bgp_attribute *attribute)
{
	struct reading *reading = &message->reading;
	struct bgp_update *update = &reading->update;
	struct cursor from = attribute->value;
	enum bgp_family family = take_family(reading, &from);
	struct cursor next_hop = take_counted(&from, 1);
	bool usable;

	cursor_skip(&from, 1);
	if (from.failed) {
		reject_multiprotocol(message, attribute, "is cut short");
		return;
	}
	message->announces |= from.left > 0;
	if (family == BGP_FAMILY_COUNT || !from.left)
		return;
	if (!read_next_hop(next_hop, family, &update->attributes.next_hop)) { /* RFC 7606, 7.11 */
		reject_multiprotocol(message, attribute, "has a next hop of a wrong length");
		return;
	}
	require(reading, ATTRIBUTE_ORIGIN);
	require(reading, ATTRIBUTE_AS_PATH);
	readers[family].read_attribute(reading);
	usable = reading->remedy < REMEDY_WITHDRAW && !reading->looped;
	read_routes(message, attribute, family, from,
		    usable ? &update->announced : &update->withdrawn);
}

/* IPv4 unicast is not used, but an error in it shows that the framing is lost (RFC 7606, 5.3). */
static bool are_ipv4_prefixes(struct cursor from)
{
	while (from.left) {
		__u8 bits = take_u8(&from);

		if (bits > 32)
			return false;
		cursor_skip(&from, prefix_bytes(bits));
	}
	return !from.failed;
}

static void read_body(struct message *message, struct cursor body)
{
	struct cursor withdrawn = take_counted(&body, 2);
	struct cursor attributes = take_counted(&body, 2);
	struct reading *reading = &message->reading;

	if (body.failed) {
		bgp_fault(reading, REMEDY_RESET, "its parts are longer than the message");
		return;
	}
	if (!are_ipv4_prefixes(withdrawn) || !are_ipv4_prefixes(body)) {
		message->notice.subcode = BAD_NETWORK;
		bgp_fault(reading, REMEDY_RESET, "an IPv4 prefix has a wrong length");
		return;
	}
	message->announces = body.left > 0;
	sort_attributes(message, attributes);
	bgp_attributes_read(reading);
	if (reading_value(reading, ATTRIBUTE_MP_UNREACH))
		read_unreachable(message, &reading->attributes[ATTRIBUTE_MP_UNREACH]);
	if (reading_value(reading, ATTRIBUTE_MP_REACH))
		read_reachable(message, &reading->attributes[ATTRIBUTE_MP_REACH]);
	/* RFC 7606, 5.2: the error may be hiding the routes that would have to be withdrawn. */
	if (reading->remedy == REMEDY_WITHDRAW && !message->announces)
		reading->remedy = REMEDY_RESET;
}

int bgp_update_read(const __u8 *message, size_t length, const struct bgp_context *context,
		    struct bgp_update *out, struct bgp_notice *notice)
{
	struct message state = {
		.reading.context = context,
		.notice = { .code = BGP_ERROR_UPDATE, .subcode = BAD_ATTRIBUTE_LIST },
	};
	struct reading *reading = &state.reading;
	struct bgp_update *update = &reading->update;

	read_body(&state, bgp_message_body(message, length));
	if (reading->out_of_memory) {
		bgp_update_free(update);
		*notice = (struct bgp_notice){ .code = BGP_ERROR_CEASE,
					       .subcode = CEASE_OUT_OF_RESOURCES };
		return fail_system(ENOMEM, "cannot hold an UPDATE");
	}
	if (reading->remedy == REMEDY_RESET) {
		bgp_update_free(update);
		*notice = state.notice;
		return fail_input("malformed UPDATE: %s", reading->fault);
	}
	if (reading->remedy == REMEDY_DISCARD)
		snprintf(update->complaint, sizeof(update->complaint), "%s; it is discarded",
			 reading->fault);
	else if (reading->remedy != REMEDY_NONE)
		snprintf(update->complaint, sizeof(update->complaint),
			 "%s; the routes are treated as withdrawn", reading->fault);
	*out = *update;
	return 0;
}

void bgp_update_free(struct bgp_update *update)
{
	struct bgp_attributes *attributes = &update->attributes;

	list_for_each(struct bgp_segment_list, list, &attributes->candidate.lists)
		list_free(&list->segments);
	list_free(&attributes->candidate.lists);
	list_free(&attributes->route_targets);
	list_free(&attributes->colors);
	list_free(&attributes->link_sids);
	list_free(&update->withdrawn);
	list_free(&update->announced);
	*update = (struct bgp_update){ 0 };
}
