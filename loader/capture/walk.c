/* Sends a captured list through the step that the BPF programs run, and lists where it goes. */
#include "capture/walk.h"

/* Two SIDs whose first bits agree this far are assumed to be of one network. */
#define NETWORK_BITS 16

static const char *const meanings[REASON_COUNT] = {
#define X(symbol, name, type, code, meaning) [REASON_##symbol] = (meaning),
	REASONS(X)
#undef X
};

/* The packet as it reaches one SID. */
struct stop {
	struct addr da;
	__u8 sl;
	__u32 context;
	/* The packing and structure of the run that the DA was made from; zeros for a whole SID. */
	struct behavior run;
	bool has_id, id_unknown;
	__u32 crh_id;
};

/* Guesses whether an unknown SID with index 0 ends its run: the next entry looks like a SID. */
static bool seems_to_end_run(const struct walk *w, const struct stop *at)
{
	struct addr next;

	if (at->run.packing != PACKING_REPLACE || !at->sl || at->sl > w->entries ||
	    replace_index(at->da, &at->run, at->run.nflen))
		return false;
	next = layout_entry(w, at->sl - 1);
	return walk_find_sid(w, next, 0) ||
	       addr_equal(addr_prefix(next, NETWORK_BITS), addr_prefix(at->da, NETWORK_BITS));
}

/* An unknown SID is taken to be like the one before it in its run, or else a plain End. */
static struct behavior behavior_at(const struct walk *w, const struct stop *at,
				   const struct sid *sid)
{
	if (!layout_is_ordinary(w))
		return w->reading;
	if (sid)
		return sid->behavior;
	return seems_to_end_run(w, at) ? (struct behavior){ 0 } : at->run;
}

/* The DA without an index or the CSIDs that follow. */
static struct addr sid_in(const struct stop *at, const struct behavior *b)
{
	const struct behavior *run = &at->run;

	if (b->packing == PACKING_NEXT && !action_has(b->action, TRAIT_DECAP))
		return addr_prefix(at->da, b->lblen + b->nflen);
	if (run->packing == PACKING_REPLACE)
		return addr_prefix(at->da, run->lblen + run->nflen);
	if (b->packing == PACKING_REPLACE)
		return replace_write(at->da, b, b->lblen, b->nflen,
				     addr_field(at->da, b->lblen, b->nflen), 0);
	return at->da;
}

/* Whether the step took a CSID, and not a whole entry. */
static bool stayed_in_run(const struct stop *at, const struct behavior *b, const struct step *s)
{
	if (b->packing == PACKING_REPLACE)
		return s->sl == at->sl || !replace_index(at->da, b, b->nflen);
	return b->packing == PACKING_NEXT && s->sl == at->sl;
}

static void resolve_id(const struct walk *w, __u32 id, struct stop *next)
{
	struct crh like = { .object.kind = KIND_CRH, .id = id };
	const struct object *found = NULL;

	next->has_id = true;
	next->crh_id = id;
	next->id_unknown = model_get(w->model, &like.object, &found) || !found;
	if (!next->id_unknown)
		next->da = as_crh(found)->addr;
}

/* Executes one SID, which may be unknown. False at the end of the path. */
static bool advance(struct walk *w, struct stop *at, const struct behavior *b,
		    const struct sid *sid)
{
	struct step s = { .rh = w->header_bytes ? w->header : NULL,
			  .end = w->header + w->header_bytes,
			  .da = at->da,
			  .block = sid ? sid->block.addr : (struct addr){ 0 },
			  .block_length = sid ? sid->block.length : 0,
			  .hop_limit = HOP_LIMIT_DEFAULT,
			  .psid_flag = w->psid_flag };
	struct stop next = { .context = context_after(sid) };

	w->header[RH_SEGMENTS_LEFT] = at->sl;
	w->stop = meanings[step_endpoint(&s, b)];
	if (w->stop || s.outcome == STEP_FINISHED)
		return false;
	next.da = s.da;
	next.sl = s.sl;
	if (s.outcome == STEP_CRH)
		resolve_id(w, s.crh_id, &next);
	if (stayed_in_run(at, b, &s)) {
		next.run = *b;
		next.run.action = ACTION_END;
		if (action_has(b->action, TRAIT_SWAP_BLOCK))
			next.run.lblen = s.block_length;
	}
	*at = next;
	return true;
}

/* Sets `met` if the DA and Segments Left at this SID are those of the captured packet. */
static void meet(struct walk *w, struct stop *at, bool jump)
{
	if (w->met || at->sl != w->sl)
		return;
	if (jump || at->has_id) {
		at->da = w->da;
		at->id_unknown = false;
	}
	w->met = addr_equal(at->da, w->da);
	w->path.active = w->path.count;
}

static void list_segment(struct walk *w, const struct stop *at, const struct behavior *b,
			 bool known)
{
	bool packed = at->run.packing == PACKING_REPLACE || (!layout_is_ordinary(w) && at->sl);

	if (packed && w->first_run == w->path.count)
		w->first_run++;
	w->packings |= 1U << b->packing | 1U << at->run.packing;
	w->path.segments[w->path.count++] = (struct decoded_segment){ .addr = sid_in(at, b),
								      .has_addr = !at->id_unknown,
								      .known = known,
								      .has_id = at->has_id,
								      .crh_id = at->crh_id };
}

static void begin(struct walk *w)
{
	w->met = false;
	w->first_run = 0;
	w->packings = 0;
	w->path.count = 0;
}

static void follow(struct walk *w, struct stop at, bool jump)
{
	while (w->path.count < MAX_DECODED_SEGMENTS) {
		const struct sid *sid;
		struct behavior b;

		meet(w, &at, jump);
		sid = at.id_unknown ? NULL : walk_find_sid(w, at.da, at.context);
		b = behavior_at(w, &at, sid);
		list_segment(w, &at, &b, sid || (at.has_id && !at.id_unknown));
		if (!advance(w, &at, &b, sid))
			return;
	}
	w->stop = "the SIDs send the packet in a circle";
}

/* After PSP, or in a packet cut short, only the index shows that a SID has closed a run. */
static struct behavior run_of_da(const struct walk *w)
{
	const struct sid *sid = walk_find_sid(w, w->da, 0);
	struct behavior run;
	struct addr argument;

	if (!sid || !may_fill_slot(sid) || (w->header_bytes && !w->path.cut_short))
		return (struct behavior){ 0 };
	run = sid->behavior;
	run.packing = PACKING_REPLACE;
	argument = addr_suffix(w->da, sid->length);
	if (argument.hi || !argument.lo || argument.lo >= replace_slots(run.nflen))
		return (struct behavior){ 0 };
	return run;
}

void walk_from_packet(struct walk *w)
{
	begin(w);
	follow(w, (struct stop){ .da = w->da, .sl = w->sl, .run = run_of_da(w) }, false);
}

static void enter(struct walk *w, const struct origin *origin, bool jump)
{
	struct stop at = { .da = origin->da, .sl = w->entries };

	begin(w);
	if (advance(w, &at, &origin->behavior, NULL))
		follow(w, at, jump);
}

void walk_from_origin(struct walk *w, const struct origin *origin)
{
	enter(w, origin, false);
}

void walk_with_jump(struct walk *w, const struct origin *origin)
{
	enter(w, origin, true);
}
