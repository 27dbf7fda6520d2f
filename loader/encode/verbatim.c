/* Recognising entries that someone else has packed, which are sent verbatim. */
#include "encode/packer.h"

static bool is_next_container(const struct segment *s)
{
	return s->sid && s->sid->behavior.packing == PACKING_NEXT && !s->bare;
}

static bool is_replace(const struct segment *s)
{
	return s->behavior.packing == PACKING_REPLACE &&
	       !action_has(s->behavior.action, TRAIT_DECAP);
}

static bool shares_block(const struct segment *s, const struct segment *next)
{
	struct segment assumed = { .addr = next->addr, .behavior = s->behavior };

	if (action_has(s->behavior.action, TRAIT_SWAP_BLOCK))
		assumed.behavior.lblen = s->sid->block.length;
	return continues_block(s, &assumed);
}

/* A REPLACE-CSID SID that starts a run is followed by a SID of its block, or by a container. */
static bool precedes_container(const struct packer *d, const struct segment *s)
{
	bool starts_run = s == d->segments || !is_replace(s - 1) || !continues_block(s - 1, s);

	return is_replace(s) && starts_run && !s[1].bare && !shares_block(s, s + 1);
}

bool packer_is_packed(const struct packer *d)
{
	for (__u32 i = 0; i < d->request->count - d->request->has_service; i++) {
		bool last = i + 1 == d->request->count - d->request->has_service;

		if (is_next_container(&d->segments[i]) ||
		    (!last && precedes_container(d, &d->segments[i])))
			return true;
	}
	return false;
}

bool encode_is_packed(const struct encode_request *request, const struct sid_directory *directory)
{
	struct packer d; /* not cleared, as in encode() */

	return !packer_prepare(&d, request, directory) && packer_is_packed(&d);
}
