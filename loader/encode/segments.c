/* What is known of each segment, and the rules that several encodings share. */
#include "base/address.h"
#include "base/error.h"
#include "encode/packer.h"

static struct segment describe(struct addr addr, const struct sid *sid)
{
	struct segment s = { .addr = addr, .sid = sid };

	if (!sid)
		return s;
	s.behavior = sid->behavior;
	s.bare = sid->behavior.nflen && addr_equal(addr, sid->addr);
	/* CSID 0 marks the end of a container (RFC 9800, 5). */
	s.packable = s.bare && !addr_is_zero(addr_suffix(addr, sid->behavior.lblen));

	/*
	 * A NEXT-CSID container that the user packed. Its last SID is unknown here, so it is
	 * replayed as a plain step to the next entry.
	 */
	if (!s.bare && s.behavior.packing == PACKING_NEXT)
		s.behavior = (struct behavior){ .action = s.behavior.action };
	return s;
}

bool continues_block(const struct segment *s, const struct segment *next)
{
	struct prefix block = { .addr = s->addr, .length = s->behavior.lblen };

	if (action_has(s->behavior.action, TRAIT_SWAP_BLOCK)) {
		block = s->sid->block;
		if (!block.length)
			return false;
	}
	return next->behavior.lblen == block.length &&
	       addr_equal(addr_prefix(next->addr, block.length),
			  addr_prefix(block.addr, block.length));
}

int packer_resolve(struct packer *d)
{
	const struct encode_request *request = d->request;
	__u32 context = 0;

	if (!request->count)
		return fail_input("a path needs at least one segment");
	if (request->count > MAX_SEGMENTS + 1)
		return fail_input("a path has at most %d segments", MAX_SEGMENTS);

	for (d->count = 0; d->count < request->count; d->count++) {
		struct addr addr = request->segments[d->count];
		const struct sid *sid = packer_find_sid(d, addr, context);

		d->segments[d->count] = describe(addr, sid);
		context = context_after(sid);
	}
	if (packer_is_inline(d))
		d->segments[d->count++] = (struct segment){ 0 };
	return 0;
}

static int check_psid_survives(const struct packer *d)
{
	const struct segment *penultimate;

	if (d->count < 2)
		return 0;
	penultimate = &d->segments[d->count - 2];
	if (penultimate->behavior.flavors & FLAVOR_PSP)
		return fail_input(
			"%s has the psp flavour and would remove the psid before the last segment; use its twin without the flavour",
			ADDR_TEXT(penultimate->addr));
	return 0;
}

static int check_successor(const struct packer *d, __u32 i)
{
	const struct segment *s = &d->segments[i];
	bool is_last_sid = i + 1 == d->request->count;

	if (action_has(s->behavior.action, TRAIT_DECAP) && is_last_sid)
		return fail_input("%s decapsulates, but mode inline adds no outer header",
				  ADDR_TEXT(s->addr));
	if (action_has(s->behavior.action, TRAIT_DECAP))
		return fail_input("%s decapsulates, so it must be the last segment",
				  ADDR_TEXT(s->addr));
	/* Only this node's own contexts are known in full. */
	if (action_has(s->behavior.action, TRAIT_CONTEXT) && s->sid->object.kind == KIND_SID &&
	    !s[1].sid)
		return fail_input("%s must be followed by a SID of context %u", ADDR_TEXT(s->addr),
				  s->sid->table);
	return 0;
}

int packer_check_order(const struct packer *d)
{
	for (__u32 i = 0; i + 1 < d->count; i++) {
		int err = check_successor(d, i);

		if (err)
			return err;
	}
	return packer_has_psid(d) ? check_psid_survives(d) : 0;
}

int packer_check_entry_size(const struct packer *d)
{
	for (__u32 i = 0; i + 1 < d->count; i++) {
		const struct segment *s = &d->segments[i];

		if (s->behavior.packing == PACKING_VLSID && s->behavior.nflen != 128)
			return fail_input(
				"%s has the vlsid flavour and reads entries of %u bits; use encoding vlsid",
				ADDR_TEXT(s->addr), s->behavior.nflen);
	}
	return 0;
}

int packer_require_packing(struct packer *d, enum packing packing, const char *flavor)
{
	for (__u32 i = 0; i + 1 < d->count; i++) {
		struct segment *s = &d->segments[i];

		if (!s->sid)
			s->behavior.packing = packing;
		if (s->behavior.packing != packing)
			return fail_input("%s lacks the %s flavour and cannot read this encoding",
					  ADDR_TEXT(s->addr), flavor);
	}
	return 0;
}
