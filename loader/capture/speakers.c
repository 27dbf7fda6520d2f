#include "capture/speakers.h"

#include "model/routing.h"

/* Past the kernel's reserved tables. */
#define FIRST_TABLE 1001

/* It has no ports, so that a speaker's new connection continues its old one. */
struct speaker_key {
	struct addr source, destination;
	__u32 family;
	__u32 router_id; /* 0 where the capture lacks the OPEN */
};

static struct speaker_key key_of(const struct captured_message *message)
{
	const struct tcp_flow *flow = message->flow;

	return (struct speaker_key){ flow->source, flow->destination, flow->family,
				     message->sender ? message->sender->router_id : 0 };
}

/* A speaker first seen in mid-session has no router ID. Its next OPEN takes over its routes. */
static struct rib_source *adopt_nameless(struct speakers *speakers, struct speaker_key key)
{
	struct rib_source **place, *source;

	key.router_id = 0;
	place = hash_find(&speakers->sources, &key, sizeof(key));
	source = place ? *place : NULL;
	hash_remove(&speakers->sources, &key, sizeof(key));
	return source;
}

static int find_source(struct speakers *speakers, const struct captured_message *message,
		       struct rib_source **out)
{
	struct speaker_key key = key_of(message);
	struct rib_source **place =
		hash_obtain(&speakers->sources, &key, sizeof(key), sizeof(struct rib_source *));
	int err;

	if (!place)
		return fail_memory();
	if (!*place && key.router_id)
		*place = adopt_nameless(speakers, key);
	err = *place ? 0 : rib_source_add(speakers->rib, NULL, place);
	if (!err)
		*out = *place;
	return err;
}

static int give_table(struct speakers *speakers, const struct vpn_tag *target)
{
	struct vpn vpn = {
		.object.kind = KIND_VPN,
		.table = FIRST_TABLE + speakers->targets.count,
		.imports = { .count = 1, .items = { *target } },
	};

	if (hash_find(&speakers->targets, target, sizeof(*target)))
		return 0;
	if (speakers->targets.count == MAX_VPNS) {
		note_fact(speakers->notes, "route targets past the first %d get no table",
			  MAX_VPNS);
		return 0;
	}
	if (!hash_obtain(&speakers->targets, target, sizeof(*target), 1))
		return fail_memory();
	note_fact(speakers->notes, "table %u is for route target %s", vpn.table,
		  route_target_text(target).text);
	speakers->tables_changed = true;
	return model_add(speakers->tables, &vpn.object);
}

static int survey_vpn_route(struct speakers *speakers, const struct bgp_route *route,
			    const struct bgp_attributes *attributes)
{
	int err = 0;

	if (addr_is_zero(route->vpn.service.addr)) {
		note_fact(speakers->notes, "VPN route %s of rd %s has no SRv6 service SID",
			  PREFIX_TEXT(&route->vpn.prefix),
			  route_distinguisher_text(&route->vpn.rd).text);
		return 0;
	}
	note_sid(speakers->notes, &route->vpn.service);
	list_for_each(const struct vpn_tag, target, &attributes->route_targets)
		if (!err && speakers->tables)
			err = give_table(speakers, target);
	return err;
}

static void survey_candidate(struct notes *notes, const struct bgp_candidate *candidate)
{
	list_for_each(const struct bgp_segment_list, list, &candidate->lists)
		list_for_each(const struct bgp_segment, segment, &list->segments)
			note_sid(notes, &segment->sid);
	note_sid(notes, &candidate->binding);
}

static void survey_link_state(struct notes *notes, const struct bgp_route *route,
			      const struct bgp_attributes *attributes)
{
	struct advertised_sid node_sid = attributes->node_sid;

	node_sid.addr = route->link_state.sid;
	note_sid(notes, &node_sid);
	list_for_each(const struct advertised_sid, sid, &attributes->link_sids)
		note_sid(notes, sid);
}

/* Notes the facts about the announced routes that configuration lines cannot express. */
static int survey(struct speakers *speakers, const struct bgp_update *update)
{
	int err = 0;

	list_for_each(const struct bgp_route, route, &update->announced) {
		if (route->family == BGP_LINK_STATE)
			survey_link_state(speakers->notes, route, &update->attributes);
		else if (route->family == BGP_POLICY4 || route->family == BGP_POLICY6)
			survey_candidate(speakers->notes, &update->attributes.candidate);
		else if (!err)
			err = survey_vpn_route(speakers, route, &update->attributes);
	}
	return err;
}

static int take_update(struct speakers *speakers, const struct captured_message *message)
{
	const struct bgp_open *sender = message->sender, *receiver = message->receiver;
	const struct bgp_context context = {
		.families = BGP_ALL_FAMILIES,
		.as4 = (!sender || sender->as4) && (!receiver || receiver->as4),
		.external = sender && receiver && sender->as != receiver->as,
		.codes = speakers->codes,
	};
	CLEANUP(bgp_update_free) struct bgp_update update = { 0 };
	struct rib_source *source = NULL;
	struct bgp_notice notice;
	int err = bgp_update_read(message->bytes, message->length, &context, &update, &notice);

	if (is_bad_input(err)) {
		note_fault(speakers->notes, "a malformed UPDATE from %s is ignored: %s",
			   SENDER_TEXT(message->flow), error_text());
		return 0;
	}
	if (update.complaint[0])
		note_fault(speakers->notes, "UPDATE from %s: %s", SENDER_TEXT(message->flow),
			   update.complaint);
	err = err ?: find_source(speakers, message, &source);
	err = err ?: survey(speakers, &update);
	err = err ?: rib_update(source, &update);
	if (!err && update.end_of_rib)
		rib_sweep(source, update.end_of_rib, 0);
	if (err != -ENOSPC)
		return err;
	note_fact(speakers->notes, "routes from %s are left out: %s", SENDER_TEXT(message->flow),
		  error_text());
	return 0;
}

/* What an earlier session announced lasts until the new one's End-of-RIB, as in `run`. */
static int take_open(struct speakers *speakers, const struct captured_message *message)
{
	const struct rib_speaker speaker = { .as = message->sender->as,
					     .router_id = message->sender->router_id };
	struct rib_source *source = NULL;
	int err = find_source(speakers, message, &source);

	if (err)
		return err;
	rib_source_describe(source, &speaker);
	rib_mark_stale(source, UINT64_MAX);
	return 0;
}

int speakers_take(void *data, const struct captured_message *message)
{
	struct speakers *speakers = data;

	if (message->type == BGP_NOTIFICATION) {
		struct bgp_notice notice = bgp_notice_read(message->bytes, message->length);

		note_fault(speakers->notes, "%s ends its session: %s", SENDER_TEXT(message->flow),
			   bgp_notice_text(&notice).text);
	}
	if (message->type == BGP_OPEN && message->sender)
		return take_open(speakers, message);
	return message->type == BGP_UPDATE ? take_update(speakers, message) : 0;
}

void speakers_free(struct speakers *speakers)
{
	hash_free(&speakers->sources);
	hash_free(&speakers->targets);
}
