/* A byte that describes the session, and then any bytes as the body of an UPDATE. */
#include "bgp/wire/announce.h"
#include "fuzz.h"

static const struct bgp_context plain = {
	.families = BGP_ALL_FAMILIES,
	.as4 = true,
	.codes = { .c_flag = TOGGLE_ON,
		   .c_flag_node = C_FLAG_NODE_DEFAULT,
		   .c_flag_end = C_FLAG_END_DEFAULT,
		   .sid_encoding_type = SID_ENCODING_TYPE_DEFAULT,
		   .vlsid_type = VLSID_TYPE_DEFAULT },
};

/* Writes @announcement, frees it, and requires that it reads back as @route. */
static struct bgp_update echo(struct bgp_announcement *announcement, const struct bgp_route *route,
			      const struct prefix *next_hop)
{
	const struct bgp_route *again;
	struct bgp_update update;
	struct bgp_notice notice;
	struct text out = { 0 };

	bgp_announcement_write(announcement, &plain, next_hop, &out);
	bgp_announcement_free(announcement);
	REQUIRE(out.length <= BGP_MESSAGE_BYTES);
	REQUIRE(!bgp_update_read((const uint8_t *)out.data, out.length, &plain, &update, &notice));
	text_free(&out);
	REQUIRE(update.announced.count == 1 && !*update.complaint);
	again = update.announced.items;
	REQUIRE(again->family == route->family);
	REQUIRE(!memcmp(&again->id, &route->id, sizeof(route->id)));
	REQUIRE(addr_equal(again->vpn.service.addr, route->vpn.service.addr));
	REQUIRE(addr_equal(update.attributes.next_hop.addr, next_hop->addr));
	return update;
}

static void check_policy(const struct bgp_route *route, const struct bgp_attributes *attributes)
{
	const struct bgp_candidate *candidate = &attributes->candidate, *again;
	struct bgp_announcement announcement;
	const struct bgp_segment_list *twin;
	struct bgp_update update;

	if (is_refused(bgp_announce_policy(route, candidate, "", 1, &plain.codes, &announcement)))
		return;
	update = echo(&announcement, route, &attributes->next_hop);
	again = &update.attributes.candidate;
	REQUIRE(again->preference == candidate->preference);
	REQUIRE(addr_equal(again->binding.addr, candidate->binding.addr));
	REQUIRE(again->lists.count == candidate->lists.count);
	twin = again->lists.items;
	list_for_each(const struct bgp_segment_list, list, &candidate->lists) {
		REQUIRE(twin->weight == list->weight);
		REQUIRE(twin->segments.count == list->segments.count);
		twin++;
	}
	bgp_update_free(&update);
}

static void check_vpn(const struct bgp_route *route, const struct bgp_attributes *attributes)
{
	const struct prefix *prefix = &route->vpn.prefix;
	const struct vpn vpn = { .rd = route->vpn.rd };
	struct bgp_announcement announcement;
	struct bgp_update update;

	REQUIRE(prefix->length <= (route->family == BGP_VPN4 ? 32 : 128));
	REQUIRE(addr_is_zero(addr_suffix(prefix->addr, prefix->length)));
	REQUIRE(!bgp_announce_vpn(&vpn, prefix, &route->vpn.service, &announcement));
	update = echo(&announcement, route, &attributes->next_hop);
	bgp_update_free(&update);
}

static void check_update(const struct bgp_update *update, const struct bgp_context *context)
{
	const struct bgp_route *route = update->announced.items;

	REQUIRE(!strchr(update->complaint, '\n'));
	if (!update->announced.count)
		return;
	REQUIRE(!update->end_of_rib && !strstr(update->complaint, "withdrawn"));
	REQUIRE(context->families & BGP_FAMILY_BIT(route->family));
	if (route->family == BGP_VPN4 || route->family == BGP_VPN6)
		check_vpn(route, &update->attributes);
	else if (route->family != BGP_LINK_STATE)
		check_policy(route, &update->attributes);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	const size_t length = BGP_HEADER_BYTES + size - 1;
	struct bgp_context context = plain;
	struct bgp_update update;
	struct bgp_notice notice;
	uint8_t *message;

	if (!size)
		return 0;
	context.as4 = !(data[0] & 1);
	context.external = data[0] & 2;
	context.as = context.router_id = data[0] & 4 ? 1 : 0;
	context.families &= ~(data[0] >> 3);
	message = calloc(1, length);
	REQUIRE(message);
	memcpy(message + BGP_HEADER_BYTES, data + 1, size - 1);
	if (is_refused(bgp_update_read(message, length, &context, &update, &notice))) {
		REQUIRE(notice.code == BGP_ERROR_UPDATE);
	} else {
		check_update(&update, &context);
		bgp_update_free(&update);
	}
	free(message);
	return 0;
}
