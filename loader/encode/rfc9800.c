/*
 * The shortest legal list of NEXT-CSID, REPLACE-CSID and whole SIDs (RFC 9800, 6).
 *
 * A list is a series of runs. A run is a whole SID and the CSIDs packed behind it: for NEXT-CSID
 * in the same entry, for REPLACE-CSID in the entries that follow. Runs do not affect each other,
 * so the best list from each segment on is found backwards from the end.
 */
#include "base/address.h"
#include "base/error.h"
#include "encode/packer.h"
#include "step/replace.h"

#define IMPOSSIBLE 0xffffU

/* A run that is being extended, one segment at a time. */
struct run {
	const struct segment *first, *last;
	const struct segment *end; /* of the whole list */
	__u32 room;		   /* NEXT-CSID: the bits still free in the entry */
};

/* The best list from one segment on. */
struct choice {
	__u32 entries;
	__u32 run_length; /* of its first run */
};

/* A decapsulating SID ignores its argument, whatever its flavour. */
static enum packing packing_of(const struct segment *s)
{
	return action_has(s->behavior.action, TRAIT_DECAP) ? PACKING_NONE : s->behavior.packing;
}

static struct run run_start(const struct packer *d, __u32 at)
{
	const struct segment *s = &d->segments[at];

	return (struct run){ .first = s,
			     .last = s,
			     .end = &d->segments[d->count],
			     .room = 128 - s->behavior.lblen - s->behavior.nflen };
}

static __u32 run_length(const struct run *run)
{
	return run->last - run->first + 1;
}

static __u32 run_slots(const struct run *run)
{
	return replace_slots(run->first->behavior.nflen);
}

static __u32 run_entries(const struct run *run)
{
	if (packing_of(run->first) != PACKING_REPLACE)
		return 1;
	return 1 + (run_length(run) + run_slots(run) - 2) / run_slots(run);
}

static bool fits_slot(const struct run *run, const struct segment *next)
{
	const struct behavior *first = &run->first->behavior, *b = &next->behavior;

	if (b->nflen != first->nflen || b->lblen + b->nflen + replace_index_bits(b->nflen) > 128)
		return false;
	return packing_of(next) != PACKING_REPLACE ||
	       !((b->flavors ^ first->flavors) & FLAVOR_INDEX_AFTER_CSID);
}

static bool take_room(struct run *run, const struct segment *next)
{
	/* A swap to a longer block pushes bits off the end. */
	__u32 behind_block = 128 - next->behavior.lblen;
	__u32 room = run->room < behind_block ? run->room : behind_block;

	if (next->behavior.nflen > room)
		return false;
	run->room = room - next->behavior.nflen;
	return true;
}

static bool run_extend(struct run *run)
{
	const struct segment *next = run->last + 1;
	enum packing packing = packing_of(run->first);

	if (packing != PACKING_NEXT && packing != PACKING_REPLACE)
		return false;
	/* A SID without the flavour has closed the run. */
	if (packing_of(run->last) != packing)
		return false;
	if (next == run->end || !run->last->bare || !next->packable ||
	    !continues_block(run->last, next))
		return false;
	if (!(packing == PACKING_NEXT ? take_room(run, next) : fits_slot(run, next)))
		return false;
	run->last = next;
	return true;
}

static bool run_may_end(const struct run *run)
{
	bool has_index =
		packing_of(run->first) == PACKING_REPLACE && (run_length(run) - 1) % run_slots(run);

	/* With index 0 a REPLACE-CSID SID reads the next entry as packed (RFC 9800, 6.4). */
	if (packing_of(run->last) == PACKING_REPLACE)
		return has_index || run->last + 1 == run->end;
	/* A NEXT-CSID SID would take an index for more CSIDs. */
	return packing_of(run->last) != PACKING_NEXT || !has_index;
}

static struct choice choose(const struct packer *d, __u32 at, const struct choice *choices)
{
	struct choice best = { .entries = IMPOSSIBLE };
	struct run run = run_start(d, at);

	do {
		__u32 entries = run_entries(&run) + choices[at + run_length(&run)].entries;

		/* Among equals the longer run wins. */
		if (entries <= best.entries && run_may_end(&run))
			best = (struct choice){ entries, run_length(&run) };
	} while (run_extend(&run));
	return best;
}

/* Blames the furthest segment that legal runs lead up to: no legal run starts there. */
static int refuse(const struct packer *d)
{
	bool reached[MAX_PACKER_SEGMENTS + 1] = { true };
	const struct segment *stuck = d->segments;

	for (__u32 at = 0; at < d->count; at++) {
		struct run run = run_start(d, at);

		if (!reached[at])
			continue;
		stuck = run.first;
		do
			reached[at + run_length(&run)] |= run_may_end(&run);
		while (run_extend(&run));
	}
	return fail_input(
		"%s has the replace-csid flavour and reads the next entry as packed, but %s; use its twin without the flavour",
		ADDR_TEXT(stuck->addr),
		stuck->bare ? "the next segment cannot be packed with it"
			    : "has argument bits set");
}

/* The CSID, moved up to bit 0. */
static struct addr csid_of(const struct segment *s)
{
	return addr_shift_left(s->addr, s->behavior.lblen);
}

/* | block | first CSID | second | third | zeros | */
static struct addr *pack_next(struct addr *entry, const struct segment *run, __u32 length)
{
	__u32 used = run->behavior.lblen + run->behavior.nflen;

	for (__u32 i = 1; i < length; i++) {
		*entry = addr_or(*entry, addr_shift_right(csid_of(&run[i]), used));
		used += run[i].behavior.nflen;
	}
	return entry;
}

/* | block | first CSID | zeros |, then | fifth | fourth | third | second |, and so on */
static struct addr *pack_replace(struct addr *entry, struct segment *run, __u32 length)
{
	__u32 bits = run->behavior.nflen, vacant = 0;

	for (__u32 i = 1; i < length; i++) {
		if (!vacant) {
			*++entry = (struct addr){ 0 };
			vacant = 128;
		}
		vacant -= bits;
		*entry = addr_or(*entry, addr_shift_right(csid_of(&run[i]), vacant));
		run[i].in_slot = true;
	}
	return entry;
}

static __u32 pack(struct packer *d, const struct choice *choices, struct addr *entries)
{
	struct addr *entry = entries;

	for (__u32 at = 0; at < d->count; at += choices[at].run_length, entry++) {
		struct segment *run = &d->segments[at];
		__u32 length = choices[at].run_length;

		for (__u32 i = 0; i < length; i++)
			run[i].in_slot = false;
		*entry = run->addr;
		if (packing_of(run) == PACKING_REPLACE)
			entry = pack_replace(entry, run, length);
		else
			entry = pack_next(entry, run, length);
	}
	return entry - entries;
}

int encode_rfc9800(struct packer *d)
{
	struct choice choices[MAX_PACKER_SEGMENTS + 1];
	struct addr entries[MAX_PACKER_SEGMENTS];
	int err = packer_check_entry_size(d);

	if (err)
		return err;
	choices[d->count] = (struct choice){ 0 };
	for (__u32 at = d->count; at--;)
		choices[at] = choose(d, at, choices);
	if (choices[0].entries == IMPOSSIBLE)
		return refuse(d);
	return packer_write_srh(d, entries, pack(d, choices, entries));
}
