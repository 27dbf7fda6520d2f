/* The tunnels that routes and binding SIDs share, and what each one's encoding depends on. */
#pragma once

#include "compile/draft.h"

/* The identity of a policy's own tunnel; @policy may be empty. */
struct stored_tunnel tunnel_identity(const char *policy);

/* Counts a user from @line of a file. A new tunnel is stale until it is encoded. */
int tunnel_acquire(struct draft *draft, const struct stored_tunnel *identity, __u32 line,
		   arena_ref *out);
int tunnel_release(struct draft *draft, const struct stored_tunnel *identity);

/* Gives 0 for a tunnel that has gone, even where another has its identity now. */
int tunnel_count_users(struct bank *bank, arena_ref ref, __u32 *out);

/* Whether a route, binding SID or PSID has a tunnel through @policy. */
int tunnels_use_policy(struct bank *bank, const char *policy, bool *out);

/* These mark as stale the tunnels that depend on the settings, on a policy or on a SID. */
int tunnels_touch_all(struct draft *draft);
int tunnels_touch_policy(struct draft *draft, const char *policy);
int tunnels_touch_prefix(struct draft *draft, struct addr addr, __u32 length);
