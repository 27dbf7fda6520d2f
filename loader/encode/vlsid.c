/* VLSID (draft-decraene-spring-srv6-vlsid): entries of one size, all in one block. */
#include "base/address.h"
#include "base/error.h"
#include "encode/packer.h"

static int check_member(const struct packer *d, __u32 i)
{
	const struct segment *first = &d->segments[0], *s = &d->segments[i];
	__u32 size = first->behavior.nflen, block = 128 - size;

	/* The last SID reads no entry, so it needs only the block. */
	if (s->behavior.packing != PACKING_VLSID && (!i || i + 1 < d->count))
		return fail_input("%s is not known to have the vlsid flavour", ADDR_TEXT(s->addr));
	if (s->behavior.packing == PACKING_VLSID && s->behavior.nflen != size)
		return fail_input(
			"%s has %u bits but %s has %u; the VLSIDs of a path share one size",
			ADDR_TEXT(s->addr), s->behavior.nflen, ADDR_TEXT(first->addr), size);
	if (!addr_equal(addr_prefix(s->addr, block), addr_prefix(first->addr, block)))
		return fail_input("%s is outside %s/%u; the VLSIDs of a path share one block",
				  ADDR_TEXT(s->addr), ADDR_TEXT(addr_prefix(first->addr, block)),
				  block);
	return 0;
}

/* The second half of a combined VLSID (section 7) is known only to its own node. */
static void assume_combined(struct segment *s, const struct segment *before)
{
	if (!s->sid && action_has(before->behavior.action, TRAIT_CONTEXT)) {
		s->behavior.packing = PACKING_VLSID;
		s->behavior.nflen = before->behavior.nflen;
	}
}

int encode_vlsid(struct packer *d)
{
	__u32 bytes = d->segments[0].behavior.nflen / 8;

	if (packer_is_inline(d))
		return fail_input(
			"encoding vlsid has no room for the packet's own destination; use another mode than inline");
	for (__u32 i = 0; i < d->count; i++) {
		int err;

		if (i)
			assume_combined(&d->segments[i], &d->segments[i - 1]);
		err = check_member(d, i);
		if (err)
			return err;
	}
	return packer_write_tails(d, bytes, bytes, SRH_ENTRY_BYTES);
}
