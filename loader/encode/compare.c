#include "encode/compare.h"

#include <stdio.h>
#include <string.h>

#include "base/address.h"
#include "encode/packer.h"
#include "model/vocabulary.h"
#include "step/replace.h"

struct candidate {
	enum encoding encoding;
	enum packing packing;
	/* Gives the segments the flavour. NULL takes them as they are. */
	int (*suppose)(struct packer *d, enum packing packing);
	const char *needs;
};

static void set_packing(struct segment *s, enum packing packing)
{
	s->behavior.packing = packing;
	s->behavior.flavors &= ~FLAVOR_INDEX_AFTER_CSID;
}

static int suppose_all(struct packer *d, enum packing packing)
{
	for (__u32 i = 0; i < d->request->count; i++)
		set_packing(&d->segments[i], packing);
	return 0;
}

static int fail_unknown_structure(const struct segment *s)
{
	return fail_input("%s has no known structure; give it lblen and nflen with remote add",
			  ADDR_TEXT(s->addr));
}

static int check_csid(const struct segment *s, enum packing packing)
{
	const struct behavior *b = &s->behavior;
	bool replace = packing == PACKING_REPLACE;
	__u64 spare = replace ? replace_index_bits(b->nflen) : 1;

	if (!b->nflen)
		return fail_unknown_structure(s);
	if (replace ? b->nflen != 16 && b->nflen != 32 : b->nflen % 8)
		return fail_input("%s has nflen %u, which is no size of %s", ADDR_TEXT(s->addr),
				  b->nflen, packing_word(packing));
	if (!b->lblen || b->lblen + b->nflen + spare > 128)
		return fail_input("%s has lblen %u and nflen %u, which leave no room for %s",
				  ADDR_TEXT(s->addr), b->lblen, b->nflen,
				  b->lblen ? "an argument" : "a block");
	return s->packable ? 0 : fail_input("%s has CSID 0 or an argument", ADDR_TEXT(s->addr));
}

/* Whether the segment after @s could be packed behind it. */
static int check_pair(const struct segment *s, enum packing packing)
{
	const struct segment *next = s + 1;
	int err = check_csid(s, packing) ?: check_csid(next, packing);

	if (err)
		return err;
	if (!continues_block(s, next))
		return fail_input("%s is outside the block of %s", ADDR_TEXT(next->addr),
				  ADDR_TEXT(s->addr));
	if (packing == PACKING_REPLACE && s->behavior.nflen != next->behavior.nflen)
		return fail_input("%s and %s differ in nflen", ADDR_TEXT(s->addr),
				  ADDR_TEXT(next->addr));
	return 0;
}

/* The last SID of each run goes without the flavour, so there is always a legal list. */
static int suppose_csids(struct packer *d, enum packing packing)
{
	__u32 pairs = d->request->count - 1;
	bool packed = !pairs;

	suppose_all(d, PACKING_NONE);
	/* Backwards, so that the first obstacle is the one left on record. */
	for (__u32 i = pairs; i--;) {
		if (check_pair(&d->segments[i], packing))
			continue;
		set_packing(&d->segments[i], packing);
		packed = true;
	}
	return packed ? 0 : -EINVAL;
}

/* A VLSID is every byte after the block. A SID of unknown structure follows the others. */
static int suppose_vlsids(struct packer *d, enum packing packing)
{
	const struct segment *known = d->segments, *end = known + d->request->count;

	while (known < end && !known->behavior.nflen)
		known++;
	if (known == end)
		return fail_unknown_structure(d->segments);
	for (struct segment *s = d->segments; s < end; s++) {
		__u32 lblen = (s->behavior.nflen ? s : known)->behavior.lblen / 8 * 8;

		s->behavior.lblen = lblen;
		s->behavior.nflen = 128 - lblen;
	}
	return suppose_all(d, packing);
}

static const struct candidate candidates[COMPARED_ENCODINGS] = {
	{ ENCODING_AUTO, PACKING_NONE, NULL, NULL },
	{ ENCODING_PLAIN, PACKING_NONE, suppose_all, "SIDs with no compression flavour" },
	{ ENCODING_AUTO, PACKING_REPLACE, suppose_csids, "the replace-csid flavour" },
	{ ENCODING_AUTO, PACKING_NEXT, suppose_csids, "the next-csid flavour" },
	{ ENCODING_CSRH, PACKING_CSRH, suppose_all, "the c-srh flavour" },
	{ ENCODING_VLSID, PACKING_VLSID, suppose_vlsids, "the vlsid flavour" },
	{ ENCODING_CRH16, PACKING_CRH, suppose_all, "the crh flavour and 16-bit IDs" },
	{ ENCODING_CRH32, PACKING_CRH, suppose_all, "the crh flavour and IDs" },
};

/* The size of a CRH does not depend on which IDs it holds. */
static const struct crh *find_any_crh(void *data __attribute__((unused)),
				      struct addr segment __attribute__((unused)),
				      __u32 max_id __attribute__((unused)))
{
	static const struct crh any = { .object.kind = KIND_CRH };

	return &any;
}

static int encode_supposing(const struct candidate *candidate, const struct encode_request *request,
			    struct sid_directory directory, struct encoded *out)
{
	struct packer d;
	int err;

	directory.find_crh = find_any_crh;
	err = packer_prepare(&d, request, &directory);
	err = err ?: candidate->suppose(&d, candidate->packing);
	return err ?: packer_encode(&d, out);
}

static bool same_packet(const struct encoded *a, const struct encoded *b)
{
	return addr_equal(a->da, b->da) && a->header_bytes == b->header_bytes &&
	       !memcmp(a->header, b->header, a->header_bytes);
}

static void measure(const struct candidate *candidate, struct encode_request request,
		    const struct sid_directory *directory, struct comparison *out)
{
	/* Both flavours of RFC 9800 go by `auto`, which packs whichever is configured. */
	bool is_flavor = candidate->suppose == suppose_csids;
	struct encoded configured, supposed;
	const struct encoded *result = &configured;
	int err;

	*out = (struct comparison){ .encoding = encoding_word(candidate->encoding) };
	if (is_flavor)
		out->encoding = packing_word(candidate->packing);
	request.encoding = candidate->encoding;
	err = encode(&request, directory, &configured);
	if (candidate->suppose && (err || is_flavor)) {
		bool encodes = !err;

		err = encode_supposing(candidate, &request, *directory, &supposed);
		if (!err && !(encodes && same_packet(&configured, &supposed)))
			out->needs = candidate->needs;
		result = &supposed;
	}
	if (err)
		snprintf(out->reason, sizeof(out->reason), "%s", error_text());
	else
		out->header_bytes = result->header_bytes;
}

int encode_compare(const struct encode_request *request, const struct sid_directory *directory,
		   struct comparison out[COMPARED_ENCODINGS])
{
	struct packer d;
	int err = packer_prepare(&d, request, directory) ?: packer_check_order(&d);

	for (size_t i = 0; !err && i < COMPARED_ENCODINGS; i++)
		measure(&candidates[i], *request, directory, &out[i]);
	return err;
}
