/* Runs the attached programs on one frame, and reads what they counted. */
#pragma once

#include "model/objects.h"
#include "packet.h"
#include "runtime.h"

/* A tally holds a configuration's first paths and SIDs; a row that names a later one fails. */
#define PROBE_COUNTERS 32

enum hook {
	HOOK_XDP,
	HOOK_TC,
};

/* Sums over all CPUs. */
struct tally {
	struct stats stats;
	struct counter counters[PROBE_COUNTERS]; /* of every SID and path */
	size_t count;
};

/* Takes the programs from a device in mode native, and holds the data plane's lock. */
void probe_open(int ifindex);
void probe_close(void);

/* Replaces @frame with what the program made of it, and returns the verdict. */
int probe_run(enum hook hook, int ifindex, struct packet *frame);

/*
 * The same on tc, for a packet whose device has supplied its sum. Gives -EBADMSG where that sum is
 * no longer true afterwards, and -EINVAL where the kernel cannot check it.
 */
int probe_run_with_sum(int ifindex, struct packet frame, int *verdict);

void probe_tally(struct tally *tally);
/* Indexes into a tally's counters: of the SID that an address matches, and of a policy's path. */
size_t probe_sid_counter(const char *address);
size_t probe_path_counter(const char *policy);
const struct object *probe_counted(size_t index);

/* Does what S-BFD would to a path that has `sbfd`. */
void probe_set_path(const char *policy, const char *id, bool up);

/* A hash of struct shared_state. */
__u64 probe_shared_digest(void);

void probe_empty_caches(void);
/* While the clock is held, no cached next hop expires. Either way it empties the caches. */
void probe_hold_clock(bool hold);
void probe_refill_icmp_limit(void);
void probe_exhaust_icmp_limit(void);
