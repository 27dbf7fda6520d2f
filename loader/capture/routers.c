#include "capture/routers.h"

#include <stdio.h>

#include "isis/isis.h"
#include "model/routing.h"

/* How long a purge is remembered (ISO 10589, ZeroAgeLifetime). */
#define PURGE_SECONDS 60U

struct held_lsp {
	struct isis_lsp lsp;
	__s64 heard; /* in seconds since 1970 */
};

/* A router is a struct list of these: both levels, every pseudonode and every fragment. */
static struct held_lsp *find_held(const struct list *router, const struct isis_lsp *lsp)
{
	list_for_each(struct held_lsp, held, router)
		if (held->lsp.level == lsp->level &&
		    !memcmp(&held->lsp.id, &lsp->id, sizeof(lsp->id)))
			return held;
	return NULL;
}

/* ISO 10589, 7.3.16. Once an LSP has aged out, its router may count from 1 again. */
static bool supersedes(const struct held_lsp *fresh, const struct held_lsp *held)
{
	if (fresh->heard > held->heard &&
	    (__u64)fresh->heard - (__u64)held->heard > (held->lsp.lifetime ?: PURGE_SECONDS))
		return true;
	if (fresh->lsp.sequence != held->lsp.sequence)
		return fresh->lsp.sequence > held->lsp.sequence;
	return !fresh->lsp.lifetime;
}

/* Its hostname where that is a valid name, and otherwise its system ID. */
static struct object_text name_of(const struct list *router, const struct system_id *id)
{
	struct object_text name = system_id_text(id);

	list_for_each(const struct held_lsp, held, router) {
		const char *hostname = held->lsp.hostname;

		if (!held->lsp.id.pseudonode && *hostname && strlen(hostname) < NAME_BYTES &&
		    !name_check(hostname)) {
			snprintf(name.text, sizeof(name.text), "%s", hostname);
			break;
		}
	}
	return name;
}

/* The VLSID size of the longest locator that covers @addr, in any of the router's LSPs. */
static __u8 vlsid_bits_at(const struct list *router, struct addr addr)
{
	__u8 length = 0, bits = 0;

	list_for_each(const struct held_lsp, held, router) {
		list_for_each(const struct isis_locator, locator, &held->lsp.locators) {
			const struct prefix *prefix = &locator->prefix;

			if (prefix->length < length ||
			    !addr_equal(addr_prefix(addr, prefix->length), prefix->addr))
				continue;
			/* A locator with many SIDs is repeated, and may state its size once. */
			if (prefix->length > length || locator->vlsid_bits)
				bits = locator->vlsid_bits;
			length = prefix->length;
		}
	}
	return bits;
}

static int publish(struct routers *routers, const struct list *router, const struct system_id *id)
{
	AUTO_LIST struct list sids = { 0 };
	struct bgp_route_id route = { 0 };

	list_for_each(const struct held_lsp, held, router) {
		list_for_each(struct advertised_sid, sid, &held->lsp.sids) {
			sid->vlsid_bits = vlsid_bits_at(router, sid->addr);
			if (list_append(&sids, sid, sizeof(*sid)))
				return fail_memory();
		}
	}
	memcpy(route.bytes, id, sizeof(*id));
	return rib_replace_sids(routers->source, &route, name_of(router, id).text, sids.items,
				sids.count);
}

static void survey(struct notes *notes, const struct isis_lsp *lsp)
{
	struct object_text id = system_id_text(&lsp->id.system);

	if (lsp->complaint)
		note_fault(notes, "LSP %s.%02x-%02x has %s, which is ignored", id.text,
			   lsp->id.pseudonode, lsp->id.fragment, lsp->complaint);
	if (lsp->hostname[0])
		note_fact(notes, "node %s is named %s", id.text, lsp->hostname);
	if (lsp->has_capabilities)
		note_fact(notes, "node %s has SRv6, %s the C flag", id.text,
			  lsp->compresses ? "with" : "without");
	list_for_each(const struct isis_locator, locator, &lsp->locators)
		note_fact(notes, "node %s has locator %s algorithm %u metric %u", id.text,
			  PREFIX_TEXT(&locator->prefix), locator->algorithm, locator->metric);
	list_for_each(const struct advertised_sid, sid, &lsp->sids)
		note_sid(notes, sid);
}

/* Swaps @fresh with the LSP that it replaces, if any. */
static int enter(struct routers *routers, struct held_lsp *fresh)
{
	const struct system_id id = fresh->lsp.id.system;
	struct list *router = hash_obtain(&routers->by_system_id, &id, sizeof(id), sizeof(*router));
	struct held_lsp *held = router ? find_held(router, &fresh->lsp) : NULL;
	struct held_lsp former = { 0 };
	int err;

	if (held && !supersedes(fresh, held))
		return 0;
	if (!held) {
		if (!router || list_append(router, &former, sizeof(former)))
			return fail_memory();
		held = (struct held_lsp *)router->items + router->count - 1;
	}
	former = *held;
	*held = *fresh;
	*fresh = former;
	err = publish(routers, router, &id);
	survey(routers->notes, &held->lsp);
	return err;
}

int routers_take(struct routers *routers, const __u8 *pdu, size_t length, __s64 seconds)
{
	struct held_lsp fresh = { .heard = seconds };
	int err = isis_lsp_read(pdu, length, &routers->codes, &fresh.lsp);

	if (is_bad_input(err)) {
		note_fault(routers->notes, "%s, and is ignored", error_text());
		return 0;
	}
	err = err ?: enter(routers, &fresh);
	isis_lsp_free(&fresh.lsp);
	return err;
}

void routers_free(struct routers *routers)
{
	for (__u32 i = 0; i < routers->by_system_id.count; i++) {
		struct list *router = hash_at(&routers->by_system_id, i);

		list_for_each(struct held_lsp, held, router)
			isis_lsp_free(&held->lsp);
		list_free(router);
	}
	hash_free(&routers->by_system_id);
}
