/* What each message does to a session. */
#include <sys/param.h>

#include "bgp/session_private.h"

/* RFC 4271, 6.2. */
#define OPEN_BAD_PEER_AS 2
#define OPEN_BAD_IDENTIFIER 3

static unsigned int families_of(const struct neighbor *neighbor)
{
	unsigned int families = 0;

	if (neighbor->families & NEIGHBOR_SR_POLICY)
		families |= BGP_FAMILY_BIT(BGP_POLICY4) | BGP_FAMILY_BIT(BGP_POLICY6);
	if (neighbor->families & NEIGHBOR_BGP_LS)
		families |= BGP_FAMILY_BIT(BGP_LINK_STATE);
	if (neighbor->families & NEIGHBOR_L3VPN)
		families |= BGP_FAMILY_BIT(BGP_VPN4) | BGP_FAMILY_BIT(BGP_VPN6);
	return families;
}

void bgp_messages_greet(struct bgp_session *session)
{
	const struct bgp_open open = {
		.as = session->identity.as,
		.router_id = session->identity.router_id,
		.hold_time = session->neighbor.hold_time,
		.families = families_of(&session->neighbor),
		.as4 = true,
		.route_refresh = true,
		.extended_messages = true,
		.ipv6_next_hop = session->neighbor.families & NEIGHBOR_L3VPN,
		.graceful = true,
		.restarting = session->restarting,
		.restart_time = MIN(session->plan->stale_time, UINT16_MAX),
	};

	bgp_open_write(&open, &session->stream.out);
}

static int check_offer(const struct bgp_session *session, const struct bgp_open *offer,
		       struct bgp_notice *notice)
{
	if (offer->as != session->neighbor.as) {
		*notice =
			(struct bgp_notice){ .code = BGP_ERROR_OPEN, .subcode = OPEN_BAD_PEER_AS };
		return fail_input("its AS is %u, not %u", offer->as, session->neighbor.as);
	}
	/* RFC 6286, 2.2. */
	if (offer->as == session->identity.as && offer->router_id == session->identity.router_id) {
		*notice = (struct bgp_notice){ .code = BGP_ERROR_OPEN,
					       .subcode = OPEN_BAD_IDENTIFIER };
		return fail_input("it has this node's router-id");
	}
	return 0;
}

static int take_open(struct bgp_session *session, const struct bgp_message *message,
		     struct bgp_notice *notice)
{
	struct bgp_open offer;
	int err = bgp_open_read(message->bytes, message->length, &offer, notice);

	err = err ?: check_offer(session, &offer, notice);
	if (err)
		return err;
	session->offer = offer;
	session->hold_time = MIN(offer.hold_time, session->neighbor.hold_time);
	session->context = (struct bgp_context){
		.families = offer.families & families_of(&session->neighbor),
		.as4 = offer.as4,
		.external = offer.as != session->identity.as,
		.as = session->identity.as,
		.router_id = session->identity.router_id,
		.codes = session->identity.codes,
	};
	session->status.state = BGP_OPEN_CONFIRM;
	bgp_session_keep_alive(session);
	return 0;
}

static void log_establishment(struct bgp_session *session)
{
	CLEANUP(text_free) struct text names = { 0 };

	for (enum bgp_family family = 0; family < BGP_FAMILY_COUNT; family++)
		if (session->context.families & BGP_FAMILY_BIT(family))
			text_printf(&names, "%s%s", names.length ? "," : "",
				    bgp_family_name(family));
	session_log(session, "established with %s",
		    names.length ? text_string(&names) : "no family in common");
}

static void establish(struct bgp_session *session)
{
	const struct rib_speaker speaker = {
		.as = session->offer.as,
		.router_id = session->offer.router_id,
		.limit = session->neighbor.limit,
		.headend = session->identity.router_id,
	};

	session->status.state = BGP_ESTABLISHED;
	session->status.establishments++;
	session->established_at = loop_now();
	session->restarting = false;
	log_establishment(session);
	bgp_adverts_start(&session->adverts, &session->context, &session->local,
			  session->offer.ipv6_next_hop);
	learner_session_up(session->peer, &speaker, session->context.families);
}

static int take_update(struct bgp_session *session, const struct bgp_message *message,
		       struct bgp_notice *notice)
{
	struct bgp_update update;
	int err = bgp_update_read(message->bytes, message->length, &session->context, &update,
				  notice);

	if (err) {
		session->status.malformed += is_bad_input(err);
		return err;
	}
	if (update.complaint[0]) {
		session->status.malformed++;
		log_limited(&session->complaints, session->name.text, "malformed update: %s",
			    update.complaint);
	}
	return learner_update(session->peer, &update);
}

static int take_notification(const struct bgp_message *message)
{
	const struct bgp_notice notice = bgp_notice_read(message->bytes, message->length);

	return fail_input("received %s", bgp_notice_text(&notice).text);
}

/* RFC 6608 numbers the three states from 1, and asks for the type as data. */
static int refuse_unexpected(enum bgp_state state, enum bgp_type type, struct bgp_notice *notice)
{
	*notice = (struct bgp_notice){ .code = BGP_ERROR_STATE,
				       .subcode = 1 + state - BGP_OPEN_SENT,
				       .data_bytes = 1,
				       .data = { type } };
	return fail_input("a message of type %u in state %s", type, bgp_state_name(state));
}

int bgp_messages_take(struct bgp_session *session, const struct bgp_message *message,
		      struct bgp_notice *notice)
{
	enum bgp_state state = session->status.state;
	enum bgp_type type = message->type;

	if (type == BGP_NOTIFICATION)
		return take_notification(message);
	if (state == BGP_OPEN_SENT && type == BGP_OPEN)
		return take_open(session, message, notice);
	if (state == BGP_OPEN_CONFIRM && type == BGP_KEEPALIVE) {
		establish(session);
		return 0;
	}
	if (state != BGP_ESTABLISHED || type == BGP_OPEN)
		return refuse_unexpected(state, type, notice);
	if (type == BGP_ROUTE_REFRESH)
		bgp_adverts_refresh(&session->adverts,
				    bgp_refresh_read(message->bytes, message->length));
	return type == BGP_UPDATE ? take_update(session, message, notice) : 0;
}
