#include "compile/tunnel_headers.h"

#include "base/address.h"
#include "base/error.h"
#include "compile/group.h"
#include "compile/tunnels.h"
#include "store/index.h"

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
	err = tunnel_count_users(bank, ref, &users);
	if (err || !users)
		return err;
	err = build(draft, ref, tunnel, &headers);
	if (err)
		return err;
	bank->meta.garbage += tunnel->footprint;
	err = arena_store(arena, ref, offsetof(struct stored_tunnel, footprint),
			  arena->used - used);
	if (err)
		return err;
	return arena_store(arena, ref, offsetof(struct stored_tunnel, tunnel.encap), headers);
}
