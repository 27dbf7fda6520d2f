/* Sends an encoded list through the step that the BPF programs run. */
#include <errno.h>

#include "base/address.h"
#include "base/error.h"
#include "encode/packer.h"
#include "step.h"

/* The packet between two SIDs. The header is the packer's own, with Segments Left counting down. */
struct packet {
	struct addr da;
	__u8 *header; /* or NULL */
};

static struct packet packet_sent(struct packer *d)
{
	d->hop_count = 0;
	return (struct packet){ d->da, d->header_bytes ? packer_header(d) : NULL };
}

static void restore_header(struct packer *d)
{
	if (d->header_bytes)
		packer_header(d)[RH_SEGMENTS_LEFT] = d->hops[0].sl;
}

/* Records the hop and executes it. Returns an enum step_outcome, or -1 for a drop. */
static int visit(struct packer *d, struct packet *p, const struct segment *at, __u32 *crh_id)
{
	struct step s = { .rh = p->header,
			  .end = packer_header(d) + d->header_bytes,
			  .da = p->da,
			  .hop_limit = HOP_LIMIT_DEFAULT,
			  .psid_flag = packer_psid_flag(d) };

	d->hops[d->hop_count++] = (struct encoded_hop){
		.sid = at->addr, .da = p->da, .sl = p->header ? p->header[RH_SEGMENTS_LEFT] : -1
	};
	if (at->sid) {
		s.block = at->sid->block.addr;
		s.block_length = at->sid->block.length;
	}
	if (step_endpoint(&s, &at->behavior) != REASON_NONE)
		return -1;

	p->da = s.da;
	*crh_id = s.crh_id;
	if (s.outcome == STEP_ADVANCED_POP)
		p->header = NULL;
	if (p->header)
		p->header[RH_SEGMENTS_LEFT] = s.sl;
	return s.outcome;
}

static int astray(const struct segment *s)
{
	return fail_input("%s would misread this list; check its flavour, structure and argument",
			  ADDR_TEXT(s->addr));
}

static bool addresses(struct addr da, const struct segment *s)
{
	return addr_equal(s->bare ? addr_prefix(da, s->sid->length) : da, s->addr);
}

/*
 * With an index or further CSIDs in its argument, the DA may match another SID with a longer
 * prefix, which would then take the packet.
 */
static int check_unshadowed(const struct packer *d, struct addr da, struct segment *s)
{
	struct segment *cause = s->in_slot ? s : s + 1;

	if (addr_equal(da, s->addr) || packer_find_sid(d, da, s->sid->context) == s->sid)
		return 0;
	if (cause == &d->segments[d->count] || !cause->packable)
		return astray(s);
	cause->packable = false;
	return -EAGAIN;
}

static int replay_segment(struct packer *d, struct packet *p, __u32 i)
{
	struct segment *s = &d->segments[i], *next = s + 1;
	int outcome, err = check_unshadowed(d, p->da, s);
	__u32 crh_id;

	if (err)
		return err;
	outcome = visit(d, p, s, &crh_id);
	if (i + 1 == d->count)
		return outcome == STEP_FINISHED ? 0 : astray(s);
	if (outcome < 0 || outcome == STEP_FINISHED)
		return astray(s);
	if (outcome == STEP_CRH) {
		p->da = next->addr;
		return crh_id == next->crh_id ? 0 : astray(s);
	}
	return addresses(p->da, next) ? 0 : astray(s);
}

int packer_replay(struct packer *d)
{
	struct packet p = packet_sent(d);

	for (__u32 i = 0; i < d->request->count; i++) {
		int err = replay_segment(d, &p, i);

		if (err)
			return err;
	}
	restore_header(d);
	return 0;
}

void packer_follow(struct packer *d)
{
	struct packet p = packet_sent(d);
	__u32 context = 0, crh_id;
	int outcome;

	do {
		struct segment s = { .addr = p.da, .sid = packer_find_sid(d, p.da, context) };

		if (s.sid) {
			s.addr = s.sid->addr;
			s.behavior = s.sid->behavior;
		}
		context = context_after(s.sid);
		outcome = visit(d, &p, &s, &crh_id);
	} while ((outcome == STEP_ADVANCED || outcome == STEP_ADVANCED_POP) &&
		 !addr_is_zero(p.da) && d->hop_count < ARRAY_SIZE(d->hops));
	restore_header(d);
}
