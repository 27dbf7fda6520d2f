#include "bgp/adverts.h"

#include "wire/cursor.h"

#define ROUTES_PER_TURN 256
#define BACKLOG_BYTES 32768

/* Its key is the family in one byte, and then the NLRI. */
struct sent_route {
	__u64 round; /* the last round that found it in the plan */
	__u32 refreshes;
	size_t length;
	char message[];
};

void bgp_adverts_start(struct bgp_adverts *adverts, const struct bgp_context *context,
		       const struct prefix *local, bool ipv6_next_hop)
{
	*adverts = (struct bgp_adverts){
		.context = *context,
		.local = *local,
		.ipv6_next_hop = ipv6_next_hop,
		.unfinished = context->families,
	};
	bgp_adverts_revise(adverts);
}

void bgp_adverts_free(struct bgp_adverts *adverts)
{
	hash_free(&adverts->sent);
	*adverts = (struct bgp_adverts){ 0 };
}

void bgp_adverts_revise(struct bgp_adverts *adverts)
{
	adverts->busy = adverts->context.families;
	adverts->round++;
	adverts->next_planned = adverts->next_sent = 0;
}

static bool carries(const struct bgp_adverts *adverts, enum bgp_family family)
{
	return adverts->context.families & BGP_FAMILY_BIT(family);
}

void bgp_adverts_refresh(struct bgp_adverts *adverts, enum bgp_family family)
{
	if (!carries(adverts, family))
		return;
	adverts->refreshes[family]++;
	adverts->unfinished |= BGP_FAMILY_BIT(family);
	bgp_adverts_revise(adverts);
}

/* A far headend matches a VPN route's next hop against its policies' endpoints (RFC 9256, 8.4). */
static bool choose_next_hop(const struct bgp_adverts *adverts, enum bgp_family family,
			    struct addr source, struct prefix *out)
{
	*out = adverts->local;
	if (family == BGP_VPN4 && !adverts->ipv6_next_hop)
		return out->family == FAMILY_IP4;
	if (family != BGP_LINK_STATE && !addr_is_zero(source))
		*out = (struct prefix){ source, 128, FAMILY_IP6 };
	return true;
}

static bool is_current(const struct sent_route *sent, __u32 refreshes, const struct text *message)
{
	return sent && sent->refreshes == refreshes && sent->length == message->length &&
	       !memcmp(sent->message, message->data, message->length);
}

static int send_if_new(struct bgp_adverts *adverts, const struct text *key,
		       const struct text *message, __u32 refreshes, struct text *out)
{
	struct sent_route *sent = hash_find(&adverts->sent, key->data, key->length);

	/* Of two routes with one NLRI the first stands, or each round would send both. */
	if (sent && sent->round == adverts->round)
		return 0;
	if (!is_current(sent, refreshes, message)) {
		hash_remove(&adverts->sent, key->data, key->length);
		sent = hash_obtain(&adverts->sent, key->data, key->length,
				   sizeof(*sent) + message->length);
		if (!sent)
			return fail_memory();
		sent->refreshes = refreshes;
		sent->length = message->length;
		memcpy(sent->message, message->data, message->length);
		put_bytes(out, message->data, message->length);
	}
	sent->round = adverts->round;
	return 0;
}

static int announce_next(struct bgp_adverts *adverts, const struct bgp_plan *plan, struct text *out)
{
	const struct bgp_announcement *planned = plan->own.announcements.items;
	const struct bgp_announcement *route = &planned[adverts->next_planned++];
	CLEANUP(text_free) struct text key = { 0 };
	CLEANUP(text_free) struct text message = { 0 };
	struct prefix next_hop;
	int err;

	if (!carries(adverts, route->family))
		return 0;
	if (!choose_next_hop(adverts, route->family, plan->source, &next_hop)) {
		adverts->lacks_next_hop = true;
		return 0;
	}
	put_u8(&key, route->family);
	put_bytes(&key, route->nlri.data, route->nlri.length);
	bgp_announcement_write(route, &adverts->context, &next_hop, &message);
	err = text_status(&key) ?: text_status(&message);
	return err ?: send_if_new(adverts, &key, &message, adverts->refreshes[route->family], out);
}

static void withdraw_next(struct bgp_adverts *adverts, struct text *out)
{
	const struct sent_route *sent = hash_at(&adverts->sent, adverts->next_sent);
	size_t bytes;
	const __u8 *key = hash_key(sent, &bytes);

	if (sent->round == adverts->round) {
		adverts->next_sent++;
		return;
	}
	bgp_withdrawal_write(key[0], key + 1, bytes - 1, out);
	hash_remove(&adverts->sent, key, bytes);
}

static void finish_round(struct bgp_adverts *adverts, struct text *out)
{
	for (enum bgp_family family = 0; family < BGP_FAMILY_COUNT; family++)
		if (adverts->unfinished & BGP_FAMILY_BIT(family))
			bgp_end_of_rib_write(family, out);
	adverts->unfinished = 0;
	adverts->busy = false;
}

int bgp_adverts_write(struct bgp_adverts *adverts, const struct bgp_plan *plan, struct text *out)
{
	int err = 0;

	for (int i = 0; i < ROUTES_PER_TURN; i++) {
		if (err || !adverts->busy || out->length >= BACKLOG_BYTES)
			break;
		if (adverts->next_planned < plan->own.announcements.count)
			err = announce_next(adverts, plan, out);
		else if (adverts->next_sent < adverts->sent.count)
			withdraw_next(adverts, out);
		else
			finish_round(adverts, out);
	}
	return err;
}
