#include "compile/tunnels.h"

#include "base/error.h"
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
	err = index_link(bank, index_text_key(bank, INDEX_SETTINGS_USERS, ""), *ref);
	if (!err)
		err = index_link(bank, index_text_key(bank, INDEX_POLICY_USERS, identity->policy),
				 *ref);
	return err ?: filter_service(bank, identity, 1);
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
	err = filter_service(bank, identity, -1);
	return err ?: index_set(bank, key, (struct index_value){ 0 });
}

int tunnel_count_users(struct bank *bank, arena_ref ref, __u32 *out)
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

		err = err ?: tunnel_count_users(bank, *ref, &users);
		total += users;
	}
	/* One of the users is the policy itself. */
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
	/*
	 * Empties the lists: a tunnel that still needs an address is listed again as it is encoded.
	 */
	list_for_each(const struct lpm_key, key, &keys)
		err = err ?: touch(draft, *key) ?: index_set(bank, *key, (struct index_value){ 0 });
	return err;
}
