#include "compile/tunnels.h"

#include "base/address.h"
#include "base/error.h"
#include "compile/group.h"
#include "store/index.h"
#include "store/shared.h"

#define IDENTITY_OFFSET offsetof(struct stored_tunnel, service)

_Static_assert(sizeof(((struct stored_tunnel *)0)->policy) == NAME_BYTES, "any name fits");

struct stored_tunnel tunnel_identity(const char *policy)
{
	struct stored_tunnel identity = { 0 };

	memcpy(identity.policy, policy, strnlen(policy, sizeof(identity.policy) - 1));
	return identity;
}

static struct lpm_key key_of(const struct bank *bank, const struct stored_tunnel *tunnel)
{
	return index_key(bank, INDEX_TUNNEL, (const __u8 *)tunnel + IDENTITY_OFFSET,
			 sizeof(*tunnel) - IDENTITY_OFFSET);
}

static int filter_service(struct bank *bank, const struct stored_tunnel *tunnel, int change)
{
	return addr_is_zero(tunnel->service)
		       ? 0
		       : edge_filter_count(bank, tunnel->service, 128, change);
}

static int create(struct draft *draft, const struct stored_tunnel *identity, __u32 line,
		  arena_ref *ref)
{
	struct bank *bank = &draft->bank;
	int err = arena_add(&bank->arena, identity, sizeof(*identity), sizeof(*identity), ref);
	__u32 *origin;

	if (err)
		return err;
	origin = hash_obtain(&draft->origins, ref, sizeof(*ref), sizeof(*origin));
	if (!origin || list_append(&draft->stale, ref, sizeof(*ref)))
		return fail_memory();
	*origin = line;
	return index_link(bank, index_text_key(bank, INDEX_SETTINGS_USERS, ""), *ref) ?:
		       index_link(bank, index_text_key(bank, INDEX_POLICY_USERS, identity->policy), *ref) ?:
		       filter_service(bank, identity, 1);
}

int tunnel_acquire(struct draft *draft, const struct stored_tunnel *identity, __u32 line,
		   arena_ref *out)
{
	struct lpm_key key = key_of(&draft->bank, identity);
	struct index_value value;
	int err = index_get(&draft->bank, key, &value);

	if (!err && !value.ref)
		err = create(draft, identity, line, &value.ref);
	if (err)
		return err;
	value.count++;
	err = index_set(&draft->bank, key, value);
	if (!err)
		*out = value.ref;
	return err;
}

int tunnel_release(struct draft *draft, const struct stored_tunnel *identity)
{
	struct bank *bank = &draft->bank;
	struct lpm_key key = key_of(bank, identity);
	const struct stored_tunnel *tunnel;
	struct index_value value;
	int err = index_get(bank, key, &value);

	if (err)
		return err;
	if (--value.count)
		return index_set(bank, key, value);
	tunnel = arena_at(&bank->arena, value.ref);
	if (!tunnel)
		return -EIO;
	bank->meta.garbage += sizeof(*tunnel) + 2 * sizeof(struct stored_link) + tunnel->footprint;
	return filter_service(bank, identity, -1)
		       ?: index_set(bank, key, (struct index_value){ 0 });
}

/* Gives 0 for a tunnel that has gone, even where another has its identity now. */
static int count_users(struct bank *bank, arena_ref ref, __u32 *out)
{
	const struct stored_tunnel *tunnel = arena_at(&bank->arena, ref);
	struct index_value value;
	int err = tunnel ? index_get(bank, key_of(bank, tunnel), &value) : -EIO;

	if (!err)
		*out = value.ref == ref ? value.count : 0;
	return err;
}

int tunnels_use_policy(struct bank *bank, const char *policy, bool *out)
{
	AUTO_LIST struct list refs = { 0 };
	int err = index_targets(bank, index_text_key(bank, INDEX_POLICY_USERS, policy), &refs);
	__u32 total = 0;

	list_for_each(const arena_ref, ref, &refs) {
		__u32 users = 0;

		err = err ?: count_users(bank, *ref, &users);
		total += users;
	}
	/* The policy itself is one of them. */
	if (!err)
		*out = total > 1;
	return err;
}

/* In a fresh bank every tunnel is stale from the start. */
static int touch(struct draft *draft, struct lpm_key users)
{
	return draft->bank.fresh ? 0 : index_targets(&draft->bank, users, &draft->stale);
}

int tunnels_touch_all(struct draft *draft)
{
	return touch(draft, index_text_key(&draft->bank, INDEX_SETTINGS_USERS, ""));
}

int tunnels_touch_policy(struct draft *draft, const char *policy)
{
	return touch(draft, index_text_key(&draft->bank, INDEX_POLICY_USERS, policy));
}

int tunnels_touch_prefix(struct draft *draft, struct addr addr, __u32 length)
{
	struct bank *bank = &draft->bank;
	AUTO_LIST struct list keys = { 0 };
	int err;

	if (bank->fresh)
		return 0;
	err = trie_list(&bank->tries[TRIE_INDEX],
			index_address_key(bank, INDEX_SEGMENT_USERS, addr_prefix(addr, length)),
			TRIE_SPACE_BITS + length, &keys);
	/* The lists are emptied: a tunnel that still depends on an address will say so again. */
	list_for_each(const struct lpm_key, key, &keys)
		err = err ?: touch(draft, *key) ?: index_set(bank, *key, (struct index_value){ 0 });
	return err;
}

/* A directory that notes each address that one tunnel's encoding asks about. */
struct watcher {
	struct sid_directory directory;
	struct bank *bank;
	arena_ref tunnel;
	int err;
};

static void watch(struct watcher *watcher, struct addr addr)
{
	struct lpm_key key = index_address_key(watcher->bank, INDEX_SEGMENT_USERS, addr);

	watcher->err = watcher->err ?: index_link(watcher->bank, key, watcher->tunnel);
}

static const struct sid *watch_sid(void *data, struct addr segment, __u32 context)
{
	struct watcher *watcher = data;

	watch(watcher, segment);
	return watcher->directory.find_sid(watcher->directory.data, segment, context);
}

static const struct crh *watch_crh(void *data, struct addr segment, __u32 max_id)
{
	struct watcher *watcher = data;

	watch(watcher, segment);
	return watcher->directory.find_crh(watcher->directory.data, segment, max_id);
}

static void name_in_error(const struct stored_tunnel *tunnel)
{
	if (addr_is_zero(tunnel->service))
		error_prefix("policy %s: ", tunnel->policy);
	else if (!*tunnel->policy)
		error_prefix("service %s: ", ADDR_TEXT(tunnel->service));
	else
		error_prefix("policy %s with service %s: ", tunnel->policy,
			     ADDR_TEXT(tunnel->service));
}

static int build(struct draft *draft, arena_ref ref, const struct stored_tunnel *tunnel,
		 arena_ref *out)
{
	struct watcher watcher = { model_directory(draft->model), &draft->bank, ref, 0 };
	struct sid_directory directory = { watch_sid, watch_crh, &watcher };
	int err = group_add(draft, tunnel, &directory, out);

	err = model_directory_status(draft->model) ?: watcher.err ?: err;
	if (err)
		name_in_error(tunnel);
	return err;
}

int tunnel_encode(struct draft *draft, arena_ref ref)
{
	struct bank *bank = &draft->bank;
	struct arena *arena = &bank->arena;
	const struct stored_tunnel *tunnel = arena_at(arena, ref);
	__u64 used = arena->used;
	__u32 users;
	arena_ref headers;
	int err;

	if (!tunnel)
		return -EIO;
	err = count_users(bank, ref, &users);
	if (err || !users)
		return err;
	err = build(draft, ref, tunnel, &headers);
	if (err)
		return err;
	bank->meta.garbage += tunnel->footprint;
	return arena_store(arena, ref, offsetof(struct stored_tunnel, footprint),
			   arena->used - used)
		       ?: arena_store(arena, ref, offsetof(struct stored_tunnel, tunnel.encap),
				      headers);
}
