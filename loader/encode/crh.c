/* CRH-16 and CRH-32 (RFC 9631). The reduced form is that of its appendix A.2. */
#include <stdint.h>

#include "base/address.h"
#include "base/error.h"
#include "encode/packer.h"

static int find_ids(struct packer *d, __u32 id_bytes)
{
	__u32 max_id = id_bytes == 2 ? UINT16_MAX : UINT32_MAX;

	for (__u32 i = packer_omitted(d); i < d->count; i++) {
		struct segment *s = &d->segments[i];
		const struct crh *crh = d->directory->find_crh(d->directory->data, s->addr, max_id);

		if (!crh)
			return fail_input("%s has no %u-bit CRH ID; give it one with crh add",
					  ADDR_TEXT(s->addr), id_bytes * 8);
		s->crh_id = crh->id;
	}
	return 0;
}

static int encode_crh(struct packer *d, __u8 type, __u32 id_bytes)
{
	__u32 listed = d->count - packer_omitted(d);
	__u8 *at = packer_header(d) + CRH_LIST;
	int err;

	if (packer_is_inline(d))
		return fail_input(
			"a CRH has no room for the packet's own destination; use another mode than inline");
	if (!listed)
		return packer_write_whole(d);
	err = packer_require_packing(d, PACKING_CRH, "crh") ?: find_ids(d, id_bytes);
	err = err ?: packer_start_header(d, type, CRH_LIST + listed * id_bytes, d->count);
	if (err)
		return err;

	d->da = d->segments[0].addr;
	for (__u32 i = 0; i < listed; i++, at += id_bytes) {
		__u32 id = d->segments[d->count - 1 - i].crh_id;

		if (id_bytes == 2)
			store16(at, id);
		else
			store32(at, id);
	}
	return 0;
}

int encode_crh16(struct packer *d)
{
	return encode_crh(d, RH_TYPE_CRH16, 2);
}

int encode_crh32(struct packer *d)
{
	return encode_crh(d, RH_TYPE_CRH32, 4);
}
