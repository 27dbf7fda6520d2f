#include "compile/passes.h"

#include "base/error.h"
#include "compile/objects.h"
#include "compile/selector_lists.h"
#include "compile/tunnel_headers.h"
#include "compile/tunnels.h"
#include "store/index.h"
#include "system/addresses.h"

/* Keeps @current as the source while the node has that address, or no other. */
static int choose_source(struct draft *draft, struct addr current)
{
	AUTO_LIST struct list addresses = { 0 };
	struct addr *source = &draft->bank.settings.source;
	int err = addresses_list(&addresses);

	if (err)
		return fail_system(err, "cannot list the addresses of this node");
	*source = current;
	list_for_each(const struct node_address, address, &addresses) {
		if (!draft->renews_source && address->family == FAMILY_IP6 &&
		    addr_equal(address->addr, current))
			return 0;
	}
	*source = addresses_choose(&addresses, FAMILY_IP6, 0, true);
	draft->sourceless = addr_is_zero(*source);
	if (draft->sourceless)
		*source = current;
	return 0;
}

static int compile_domain(struct bank *bank, const struct node_settings *wanted)
{
	struct trusted_sources domain = { .count = wanted->domain_count };
	size_t bytes = offsetof(struct trusted_sources, prefixes) +
		       domain.count * sizeof(domain.prefixes[0]);
	const struct trusted_sources *stored =
		bank->settings.domain ? arena_at(&bank->arena, bank->settings.domain) : NULL;

	for (__u32 i = 0; i < wanted->domain_count; i++) {
		domain.prefixes[i].addr = wanted->domain[i].addr;
		domain.prefixes[i].mask =
			addr_prefix((struct addr){ ~0ULL, ~0ULL }, wanted->domain[i].length);
	}
	if (stored && stored->count == domain.count && !memcmp(stored, &domain, bytes))
		return 0;
	if (stored)
		bank->meta.garbage += bytes;
	bank->settings.domain = 0;
	return domain.count ? arena_add(&bank->arena, &domain, bytes, bytes, &bank->settings.domain)
			    : 0;
}

/* The settings that no encoded header depends on. */
static int compile_filters(struct bank *bank, const struct node_settings *wanted)
{
	const bool is_fixed = wanted->outer_dscp & OUTER_DSCP_FIXED;

	bank->settings.class_cleared = is_fixed ? MAX_DSCP << 2 : 0;
	bank->settings.class_set = is_fixed ? (wanted->outer_dscp & MAX_DSCP) << 2 : 0;
	bank->settings.icmp_rate = wanted->has_icmp_rate ? wanted->icmp_rate : ICMP_RATE_DEFAULT;
	return compile_domain(bank, wanted);
}

static int compile_settings(struct draft *draft)
{
	struct bank *bank = &draft->bank;
	struct node_settings wanted, former;
	struct settings live;
	int err = model_settings(draft->model, &wanted) ?: compile_filters(bank, &wanted);

	if (err)
		return err;
	draft->hop_limit = wanted.hop_limit ?: HOP_LIMIT_DEFAULT;
	bank->settings.psid_flag = wanted.psid_flag ?: PSID_FLAG_DEFAULT;
	bank->settings.source = wanted.source;
	if (!bank->node)
		return 0;

	live = bank->node->control->settings[bank->node->control->generation & 1];
	err = model_settings(draft->former, &former);
	/* A source that was set and is no longer set does not stay in force. */
	if (!err && addr_is_zero(wanted.source))
		err = choose_source(draft,
				    addr_is_zero(former.source) ? live.source : wanted.source);
	if (err)
		return err;
	if (addr_equal(live.source, bank->settings.source) &&
	    former.hop_limit == wanted.hop_limit && former.psid_flag == wanted.psid_flag)
		return 0;
	return tunnels_touch_all(draft);
}

static int blame(void *data, const struct object *object)
{
	struct draft *draft = data;

	draft->error_line = object->line;
	return -EINVAL;
}

static int compile_object(void *data, const struct object *object)
{
	return compile_change(data, NULL, object);
}

static int compile_model_change(void *data, const struct change *change)
{
	return compile_change(data, change->before, change->after);
}

static int compile_kind(struct draft *draft, enum kind kind)
{
	if (draft->bank.fresh)
		return model_visit(draft->model, kind, compile_object, draft);
	return model_changes(draft->model, kind, compile_model_change, draft);
}

int draft_compile(struct draft *draft, struct model *model, struct model *former)
{
	int err;

	draft->model = model;
	draft->former = former;
	/* Paths come first, so that a list that cannot be encoded is blamed on its own line. */
	err = model_check(model, blame, draft);
	err = err ?: compile_settings(draft);
	err = err ?: compile_kind(draft, KIND_PATH);
	for (enum kind kind = 0; !err && kind < KIND_COUNT; kind++) {
		if (kind != KIND_PATH)
			err = compile_kind(draft, kind);
	}
	return err;
}

int draft_finish(struct draft *draft)
{
	targets_sort(&draft->stale);
	list_for_each(const arena_ref, tunnel, &draft->stale) {
		int err;

		draft->error_line = 0;
		err = tunnel_encode(draft, *tunnel);
		if (err) {
			const __u32 *line = hash_find(&draft->origins, tunnel, sizeof(*tunnel));

			if (line && !draft->error_line)
				draft->error_line = *line;
			if (draft->report && is_bad_input(err))
				err = draft->report(draft->report_data, draft->error_line);
		}
		if (err)
			return err;
	}
	return selector_lists_finish(draft);
}
