#include "advertise/own.h"

#include <stdio.h>

#include "base/address.h"
#include "store/shared.h"

void own_routes_leave_out(struct own_routes *routes, const char *label)
{
	error_prefix("%s is left out: ", label);
	if (!routes->left_out++)
		text_add(&routes->why, error_text());
	if (routes->report)
		routes->report(error_text());
}

int own_routes_take(struct own_routes *routes, int result, struct bgp_announcement *announcement,
		    const char *label)
{
	if (result && !is_bad_input(result))
		return result;
	if (result) {
		own_routes_leave_out(routes, label);
		return 0;
	}
	if (!list_append(&routes->announcements, announcement, sizeof(*announcement)))
		return 0;
	bgp_announcement_free(announcement);
	return fail_memory();
}

void own_routes_free(struct own_routes *routes)
{
	list_for_each(struct bgp_announcement, announcement, &routes->announcements)
		bgp_announcement_free(announcement);
	list_free(&routes->announcements);
	text_free(&routes->why);
	routes->left_out = 0;
}

/* ---- BGP-LS ---- */

int own_check_speaker(const struct advertised_node *node)
{
	if (!node->as)
		return fail_input("BGP needs this node's AS; add `set as N`");
	if (!node->router_id)
		return fail_input("BGP needs this node's router ID; add `set router-id A`");
	return 0;
}

static int announce_link(const struct own_node *own, const struct own_sid *sids, size_t count,
			 struct bgp_announcement *out)
{
	struct advertised_sid *advertised = calloc(count, sizeof(*advertised));
	int err;

	if (!advertised)
		return fail_memory();
	for (size_t i = 0; i < count; i++)
		advertised[i] = sids[i].advertised;
	err = bgp_announce_link(&own->node, advertised, count, out);
	free(advertised);
	return err;
}

static int add_group(const struct own_node *own, size_t first, size_t count,
		     struct own_routes *routes)
{
	const struct own_sid *sid = (const struct own_sid *)own->sids.items + first;
	bool on_link = sid->advertised.on_link;
	struct bgp_announcement announcement;
	struct object_text label;
	int result;

	if (on_link)
		result = announce_link(own, sid, count, &announcement);
	else
		result = bgp_announce_sid(&own->node, &sid->advertised, &announcement);
	snprintf(label.text, sizeof(label.text), "%ssid %s", on_link ? "the link of " : "",
		 ADDR_TEXT(sid->advertised.addr));
	return own_routes_take(routes, result, &announcement, label.text);
}

int own_link_state(struct model *model, struct own_routes *routes)
{
	CLEANUP(own_node_free) struct own_node own = { 0 };
	struct bgp_announcement announcement;
	int err = own_node_read(model, &own) ?: own_check_speaker(&own.node);

	if (!err)
		err = own_routes_take(routes, bgp_announce_node(&own.node, &announcement),
				      &announcement, "the node");
	for (size_t i = 0; !err && i < own.locators.count; i++) {
		const struct object *locator = own.locators.items[i];
		int result = bgp_announce_locator(&own.node, as_locator(locator), &announcement);

		err = own_routes_take(routes, result, &announcement, OBJECT_LABEL(locator));
	}
	for (size_t first = 0, count = 0; !err && first < own.sids.count; first += count) {
		count = own_group_size(&own, first);
		err = add_group(&own, first, count, routes);
	}
	return err;
}

/* ---- L3VPN ---- */

enum fit {
	FIT_NONE,
	FIT_OTHER_TENANT,
	FIT_ASSUMED, /* the SID is not in `sid`, so something else on this node executes it */
	FIT_KNOWN,
};

struct service {
	enum fit fit;
	struct advertised_sid sid;
};

/* A device that is not loaded, or has no `table`, may be in a VRF of any tenant. */
static int check_adjacency(struct model *model, const struct vpn *vpn, const struct sid *sid)
{
	struct device like = { .object.kind = KIND_DEVICE };
	const struct object *found = NULL;
	__u32 table;
	int err;

	memcpy(like.name, sid->oif, sizeof(like.name));
	err = sid->oif[0] ? model_get(model, &like.object, &found) : 0;
	table = found ? kernel_table(as_device(found)->table) : 0;
	if (err || !table || table == vpn_tenant(vpn))
		return err;
	return fail_input("its service %s decapsulates onto %s, a device of table %u",
			  ADDR_TEXT(sid->addr), sid->oif, table);
}

int own_check_service(struct model *model, const struct vpn *vpn, const struct sid *sid)
{
	const struct behavior *behavior = &sid->behavior;
	const __u32 table =
		action_has(behavior->action, TRAIT_LOOKUP) ? kernel_table(sid->table) : 0;

	if (!behavior_delivers(behavior, FAMILY_IP4) && !behavior_delivers(behavior, FAMILY_IP6))
		return 0;
	if (action_has(behavior->action, TRAIT_ADJACENCY))
		return check_adjacency(model, vpn, sid);
	if (table == vpn_tenant(vpn))
		return 0;
	return fail_input("its service %s decapsulates into table %u", ADDR_TEXT(sid->addr),
			  table ?: RT_TABLE_MAIN);
}

static struct service describe_service(struct model *model, const struct own_node *own,
				       const struct vpn *vpn, struct addr addr, enum family family)
{
	static const struct sid assumed = {
		.length = 128,
		.has_action = true,
		.behavior.action = ACTION_END_DT46,
	};
	struct sid_directory directory = model_directory(model);
	const struct sid *sid = directory.find_sid(directory.data, addr, 0);
	bool local = sid && sid->object.kind == KIND_SID && sid->object.origin == ORIGIN_CONFIGURED;
	struct service service = { FIT_ASSUMED,
				   own_sid_of(own, local ? sid : &assumed).advertised };

	service.sid.addr = addr;
	/* Only a CSID flavour gives these behaviours an argument (RFC 9252, 3.2.1). */
	if (local && !behavior_has_csid(&sid->behavior))
		service.sid.structure.argument = 0;
	if (local && !behavior_delivers(&sid->behavior, family))
		service.fit = FIT_NONE;
	else if (local)
		service.fit = own_check_service(model, vpn, sid) ? FIT_OTHER_TENANT : FIT_KNOWN;
	return service;
}

static struct service choose_service(struct model *model, const struct own_node *own,
				     const struct vpn *vpn, enum family family)
{
	struct service best = { .fit = FIT_NONE };

	for (__u32 i = 0; i < vpn->service_count; i++) {
		struct service service =
			describe_service(model, own, vpn, vpn->services[i], family);

		if (service.fit > best.fit)
			best = service;
	}
	return best;
}

static int add_prefix(const struct vpn *vpn, const struct prefix *prefix,
		      const struct service *service, struct own_routes *routes)
{
	struct bgp_announcement announcement = { 0 };
	char label[2 * sizeof(struct object_text) + sizeof(" of ")];
	int result;

	if (service->fit >= FIT_ASSUMED)
		result = bgp_announce_vpn(vpn, prefix, &service->sid, &announcement);
	else if (service->fit == FIT_OTHER_TENANT)
		result = fail_input("its service %s decapsulates for another tenant",
				    ADDR_TEXT(service->sid.addr));
	else
		result = fail_input("no service SID delivers IPv%d",
				    prefix->family == FAMILY_IP4 ? 4 : 6);
	snprintf(label, sizeof(label), "%s of %s", PREFIX_TEXT(prefix), OBJECT_LABEL(&vpn->object));
	return own_routes_take(routes, result, &announcement, label);
}

static int add_vpn(struct model *model, const struct own_node *own, const struct vpn *vpn,
		   struct own_routes *routes)
{
	struct service ipv4 = choose_service(model, own, vpn, FAMILY_IP4);
	struct service ipv6 = choose_service(model, own, vpn, FAMILY_IP6);
	int err = model_directory_status(model);

	for (__u32 i = 0; !err && i < vpn->prefix_count; i++) {
		const struct prefix *prefix = &vpn->prefixes[i];

		err = add_prefix(vpn, prefix, prefix->family == FAMILY_IP4 ? &ipv4 : &ipv6, routes);
	}
	return err;
}

int own_vpn_routes(struct model *model, struct own_routes *routes)
{
	CLEANUP(own_node_free) struct own_node own = { 0 };
	CLEANUP(object_list_free) struct object_list vpns = { 0 };
	int err = own_node_start(model, &own) ?: model_list(model, KIND_VPN, &vpns);

	for (size_t i = 0; !err && i < vpns.count; i++)
		err = add_vpn(model, &own, as_vpn(vpns.items[i]), routes);
	return err;
}
