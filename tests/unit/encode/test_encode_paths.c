/*
 * Seeded random paths. A walker that shares no code with the product follows each encoded list,
 * and an exhaustive search with the same walker looks for a better one.
 */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "encode/encode.h"

#define SHORT_PATH 11
#define SHORT_ROUNDS 30000
#define LONG_ROUNDS 3000

typedef unsigned __int128 u128;

/* A segment, and the SID that a table knows it by. */
struct stop {
	u128 address;
	bool known;
	struct sid sid;
};

struct trip {
	struct stop stops[MAX_SEGMENTS];
	int count;
	enum encap_mode mode;
};

/* In travel order. */
struct list {
	u128 entries[2 * MAX_SEGMENTS];
	int count;
};

static u128 number(struct addr a)
{
	return (u128)a.hi << 64 | a.lo;
}

static struct addr address(u128 n)
{
	return (struct addr){ n >> 64, n };
}

static u128 ones(int width)
{
	return width < 128 ? ((u128)1 << width) - 1 : ~(u128)0;
}

static u128 get(u128 from, int start, int width)
{
	return width ? from >> (128 - start - width) & ones(width) : 0;
}

static u128 put(u128 into, int start, int width, u128 value)
{
	int shift = 128 - start - width;

	return (into & ~(ones(width) << shift)) | value << shift;
}

/* ---- the walker: RFC 9800, 4.1, 4.2 and 7, and RFC 8986, 4.1 and 4.16.1 ---- */

struct walker {
	const struct list *list;
	u128 da;
	int sl; /* -1 without an SRH */
};

enum fate {
	ARRIVED,
	FORWARDED,
	DROPPED
};

static u128 current_entry(const struct walker *w)
{
	return w->list->entries[w->list->count - 1 - w->sl];
}

static enum fate forward(struct walker *w, const struct behavior *b, bool finished)
{
	if (finished && (b->flavors & FLAVOR_PSP))
		w->sl = -1;
	return FORWARDED;
}

static enum fate walk_whole(struct walker *w, const struct behavior *b)
{
	if (w->sl <= 0)
		return ARRIVED;
	w->sl--;
	w->da = current_entry(w);
	return forward(w, b, !w->sl);
}

static enum fate walk_next(struct walker *w, const struct sid *sid)
{
	u128 argument = w->da << sid->length;
	int block = sid->behavior.lblen;

	if (!argument)
		return walk_whole(w, &sid->behavior);
	if (sid->behavior.action == ACTION_END_LBS) {
		w->da = number(sid->block.addr);
		block = sid->block.length;
	}
	w->da = (w->da & ~ones(128 - block)) | argument >> block;
	return FORWARDED;
}

static bool replace_finished(const struct walker *w, int index, int size)
{
	return !w->sl && (!index || !get(current_entry(w), (index - 1) * size, size));
}

static enum fate walk_replace(struct walker *w, const struct sid *sid)
{
	const struct behavior *b = &sid->behavior;
	int size = b->nflen, block = b->lblen, width = size == 32 ? 2 : 3;
	bool after = b->flavors & FLAVOR_INDEX_AFTER_CSID;
	int index = get(w->da, after ? block + size : 128 - width, width);

	if (w->sl < 0 || replace_finished(w, index, size))
		return ARRIVED;
	if (!index) {
		w->sl--;
		index = 128 / size - 1;
	} else if (!get(current_entry(w), --index * size, size)) {
		return walk_whole(w, b);
	}
	if (b->action == ACTION_END_LBS) {
		w->da = number(sid->block.addr);
		block = sid->block.length;
	}
	/* CSID 0 is reserved. */
	if (block + size + width > 128 || !get(current_entry(w), index * size, size))
		return DROPPED;
	w->da = put(w->da, block, size, get(current_entry(w), index * size, size));
	w->da = put(w->da, after ? block + size : 128 - width, width, index);
	return forward(w, b, replace_finished(w, index, size));
}

static enum fate walk_one(struct walker *w, const struct stop *stop)
{
	const struct behavior *b = &stop->sid.behavior;

	if (b->action == ACTION_END_DT6)
		return w->sl > 0 ? DROPPED : ARRIVED;
	if (b->packing == PACKING_NEXT)
		return walk_next(w, &stop->sid);
	return b->packing == PACKING_REPLACE ? walk_replace(w, &stop->sid) : walk_whole(w, b);
}

static bool is_bare(const struct stop *stop)
{
	return stop->known && stop->address == number(stop->sid.addr);
}

static bool reaches(u128 da, const struct stop *stop)
{
	return (is_bare(stop) ? da & ~ones(128 - stop->sid.length) : da) == stop->address;
}

/* Whether the list visits exactly the stops; also compares @hops unless it is NULL. */
static bool follows(const struct trip *trip, const struct list *list,
		    const struct encoded_hop *hops)
{
	bool no_srh = list->count == 1 && trip->mode == MODE_ENCAP_RED;
	struct walker w = { list, list->entries[0], no_srh ? -1 : list->count - 1 };

	for (int i = 0; i < trip->count; i++) {
		if (!reaches(w.da, &trip->stops[i]))
			return false;
		if (hops && (number(hops[i].sid) != trip->stops[i].address ||
			     number(hops[i].da) != w.da || hops[i].sl != w.sl))
			return false;
		if (walk_one(&w, &trip->stops[i]) != (i + 1 < trip->count ? FORWARDED : ARRIVED))
			return false;
	}
	return true;
}

/* ---- the search: every way to cut the path into runs, with the walker as judge ---- */

static int flavour(const struct stop *stop)
{
	return stop->sid.behavior.action == ACTION_END_DT6 ? PACKING_NONE
							   : stop->sid.behavior.packing;
}

static u128 csid(const struct stop *stop)
{
	return get(stop->address, stop->sid.behavior.lblen, stop->sid.behavior.nflen);
}

/* The rules that a walk does not show. */
static bool may_join(const struct stop *first, const struct stop *next)
{
	const struct behavior *a = &first->sid.behavior, *b = &next->sid.behavior;
	const struct sid *before = &next[-1].sid;
	bool swaps = before->behavior.action == ACTION_END_LBS;

	if (!flavour(first) || flavour(next - 1) != flavour(first) || !is_bare(first) ||
	    !is_bare(next) || !csid(next) ||
	    b->lblen != (swaps ? before->block.length : before->behavior.lblen))
		return false;
	if (flavour(first) == PACKING_NEXT)
		return true;
	return a->nflen == b->nflen && (flavour(next) != PACKING_REPLACE ||
					!((a->flavors ^ b->flavors) & FLAVOR_INDEX_AFTER_CSID));
}

/* After a swap to a longer block even a CSID's trailing zeros must still fit. */
static bool survives_swaps(const struct stop *run, int length)
{
	int behind = 0;

	for (int i = length - 1; i > 0; i--) {
		behind += run[i].sid.behavior.nflen;
		if (run[i].sid.behavior.lblen + behind > 128)
			return false;
	}
	return true;
}

static bool append_run(struct list *list, const struct stop *run, int length)
{
	int used = run->sid.length;

	list->entries[list->count++] = run->address;
	for (int i = 1; i < length; i++) {
		int size = run[i].sid.behavior.nflen, start = used;

		if (!may_join(run, &run[i]))
			return false;
		if (flavour(run) == PACKING_REPLACE) {
			start = 128 - size - (i - 1) * size % 128;
			if (start == 128 - size)
				list->entries[list->count++] = 0;
		}
		if (start + size > 128)
			return false;
		list->entries[list->count - 1] |= put(0, start, size, csid(&run[i]));
		used += size;
	}
	return flavour(run) != PACKING_NEXT || survives_swaps(run, length);
}

/* A set bit of @cuts ends a run; the highest bit stands after the first stop. */
static bool build(const struct trip *trip, unsigned int cuts, struct list *list)
{
	int start = 0;

	list->count = 0;
	for (int end = 1; end <= trip->count; end++) {
		if (end < trip->count && !(cuts >> (trip->count - 1 - end) & 1))
			continue;
		if (!append_run(list, &trip->stops[start], end - start))
			return false;
		start = end;
	}
	return true;
}

/* Counting upwards meets the longest early runs first. */
static bool search(const struct trip *trip, struct list *best)
{
	struct list list;

	best->count = 0;
	for (unsigned int cuts = 0; cuts < 1U << (trip->count - 1); cuts++)
		if (build(trip, cuts, &list) && (!best->count || list.count < best->count) &&
		    follows(trip, &list, NULL))
			*best = list;
	return best->count;
}

/* ---- random paths ---- */

static int below(int limit)
{
	return random() % limit;
}

/* What neighbouring stops tend to share. */
struct domain {
	u128 block;
	struct behavior behavior;
};

static struct domain random_domain(void)
{
	static const int lengths[] = { 32, 32, 44, 48, 64, 67, 93, 94, 96, 109 };
	struct domain d = { .behavior = { .packing = below(3) ? PACKING_REPLACE : PACKING_NEXT,
					  .nflen = below(2) ? 32 : 16 } };
	int index = d.behavior.packing == PACKING_NEXT ? 0 : d.behavior.nflen == 32 ? 2 : 3;

	do
		d.behavior.lblen = lengths[below(ARRAY_SIZE(lengths))];
	while (d.behavior.lblen + d.behavior.nflen + index > 127 + !!index);
	if (index && !below(4))
		d.behavior.flavors = FLAVOR_INDEX_AFTER_CSID;
	/* The length is spelt out in the block, so that blocks never overlap. */
	d.block = put(put(0, 0, 24, 0xfc0000 | d.behavior.lblen << 8 | d.behavior.nflen),
		      d.behavior.lblen - 2, 2, below(4));
	return d;
}

static void vary(struct behavior *b, int rarity)
{
	bool roomy = b->lblen <= 64;

	if (!below(rarity))
		*b = (struct behavior){ .lblen = b->lblen, .nflen = b->nflen };
	else if (roomy && !below(2 * rarity))
		*b = (struct behavior){ .packing = PACKING_REPLACE + PACKING_NEXT - b->packing,
					.lblen = b->lblen,
					.nflen = b->nflen };
	else if (roomy && !below(b->packing == PACKING_NEXT ? 4 : 4 * rarity))
		b->nflen = 48 - b->nflen;
	else if (b->packing == PACKING_REPLACE && !below(4 * rarity))
		b->flavors ^= FLAVOR_INDEX_AFTER_CSID;
	if (!below(4))
		b->flavors |= FLAVOR_PSP;
}

static struct stop random_stop(struct domain *domain, int serial, int rarity)
{
	struct stop stop = { .known = true, .sid.behavior = domain->behavior };
	struct behavior *b = &stop.sid.behavior;

	if (!below(2 * rarity))
		return (struct stop){ .address = (u128)0x20010db8 << 96 | (serial + 1) };
	vary(b, rarity);
	/* The serial number leads the CSID, so that no SID is a prefix of another. */
	stop.address = put(put(domain->block, b->lblen, b->nflen, random() & ones(b->nflen)),
			   b->lblen, 8, serial + 1);
	if (serial == 2 && !below(rarity))
		stop.address = domain->block;
	stop.sid.addr = address(stop.address);
	stop.sid.length = b->lblen + b->nflen;
	if (b->packing != PACKING_NEXT && b->lblen <= 64 && !below(4 * rarity))
		stop.address |= 0x100;

	if (!below(rarity)) {
		*domain = random_domain();
		if (b->packing && below(3)) {
			b->action = ACTION_END_LBS;
			stop.sid.block = (struct prefix){ .addr = address(domain->block),
							  .length = domain->behavior.lblen };
		}
	}
	return stop;
}

/* About one stop in @rarity differs from its neighbours in each way. */
static void random_trip(struct trip *trip, int count, int rarity)
{
	struct domain domain = random_domain();
	struct stop *last = &trip->stops[count - 1];

	trip->count = count;
	trip->mode = below(2) ? MODE_ENCAP : MODE_ENCAP_RED;
	for (int i = 0; i < count; i++)
		trip->stops[i] = random_stop(&domain, i, rarity);
	if (last->known && !below(4))
		last->sid.behavior.action = ACTION_END_DT6;
}

/* ---- the product ---- */

static const struct sid *find_sid(void *data, struct addr segment, __u32 context)
{
	const struct trip *trip = data;

	assert_int_equal(context, 0);
	for (const struct stop *s = trip->stops; s < trip->stops + trip->count; s++)
		if (s->known &&
		    (number(segment) & ~ones(128 - s->sid.length)) == number(s->sid.addr))
			return &s->sid;
	return NULL;
}

static u128 read_entry(const uint8_t *at)
{
	u128 entry = 0;

	for (int i = 0; i < 16; i++)
		entry = entry << 8 | at[i];
	return entry;
}

static void read_list(const struct encoded *e, bool reduced, struct list *list)
{
	int listed = e->header_bytes / 16;
	const uint8_t fixed[8] = { 41, listed * 2, 4, listed + reduced - 1, listed - 1 };

	assert_int_equal(e->header_bytes, listed ? 8 + 16 * listed : 0);
	if (listed)
		assert_memory_equal(e->header, fixed, sizeof(fixed));
	list->count = listed + reduced;
	list->entries[0] = number(e->da);
	for (int i = 0; i < listed; i++)
		list->entries[list->count - 1 - i] = read_entry(e->header + 8 + 16 * i);
	assert_true(list->entries[0] == number(e->da));
}

/* False where the path is refused. An accepted one is walked. */
static bool encode_and_walk(struct trip *trip, struct list *list)
{
	struct sid_directory directory = { .find_sid = find_sid, .data = trip };
	struct addr segments[MAX_SEGMENTS];
	struct encode_request request = { .segments = segments,
					  .count = trip->count,
					  .mode = trip->mode };
	struct encoded encoded;

	for (int i = 0; i < trip->count; i++)
		segments[i] = address(trip->stops[i].address);
	if (encode(&request, &directory, &encoded))
		return false;
	read_list(&encoded, trip->mode == MODE_ENCAP_RED, list);
	assert_int_equal(encoded.hop_count, trip->count);
	assert_true(follows(trip, list, encoded.hops));
	return true;
}

static void short_paths_get_the_best_legal_list(void **state __attribute__((unused)))
{
	static struct trip trip;
	struct list list, best;
	int refused = 0, packed = 0;

	srandom(9800);
	for (int round = 0; round < SHORT_ROUNDS; round++) {
		bool possible;

		random_trip(&trip, 1 + below(SHORT_PATH), 3 + below(12));
		possible = search(&trip, &best);
		if (!encode_and_walk(&trip, &list)) {
			if (possible || !strstr(error_text(), "twin"))
				fail_msg("round %d: %s", round, error_text());
			refused++;
		} else if (list.count != best.count ||
			   memcmp(list.entries, best.entries, list.count * sizeof(u128))) {
			fail_msg("round %d: %d entries, not the search's %d", round, list.count,
				 best.count);
		} else {
			packed += list.count < trip.count;
		}
	}
	assert_true(refused > SHORT_ROUNDS / 20);
	assert_true(packed > SHORT_ROUNDS / 3);
}

static void long_paths_are_followed(void **state __attribute__((unused)))
{
	static struct trip trip;
	struct list list;
	int accepted = 0;

	srandom(8986);
	for (int round = 0; round < LONG_ROUNDS; round++) {
		random_trip(&trip, SHORT_PATH + 1 + below(MAX_SEGMENTS - SHORT_PATH), 60);
		if (encode_and_walk(&trip, &list))
			accepted++;
		else if (!strstr(error_text(), "twin") && !strstr(error_text(), "limit is 520"))
			fail_msg("round %d: %s", round, error_text());
	}
	assert_true(accepted > LONG_ROUNDS / 4);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(short_paths_get_the_best_legal_list),
		cmocka_unit_test(long_paths_are_followed),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
