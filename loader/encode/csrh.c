/* C-SRH (draft-li-spring-compressed-srv6-np): entries without their common prefix. */
#include "encode/packer.h"

#define MAX_TAG 15
#define ALIGNMENT 8

/* The bytes that the first @count segments have in common. */
static __u32 common_prefix(const struct packer *d, __u32 count)
{
	__u64 bytes = MAX_TAG;

	for (__u32 i = 1; i < count; i++)
		while (!addr_equal(addr_prefix(d->segments[0].addr, bytes * 8),
				   addr_prefix(d->segments[i].addr, bytes * 8)))
			bytes--;
	return bytes;
}

/* The E flag keeps the last SID whole, so that it need not share the prefix. */
static bool wants_e_flag(const struct packer *d)
{
	__u32 listed = d->count - packer_omitted(d);
	__u32 with, without;

	if (packer_is_inline(d))
		return true;
	with = SRH_ENTRY_BYTES + (listed - 1) * (SRH_ENTRY_BYTES - common_prefix(d, d->count - 1));
	without = listed * (SRH_ENTRY_BYTES - common_prefix(d, d->count));
	return round_up_to(with, ALIGNMENT) < round_up_to(without, ALIGNMENT);
}

int encode_csrh(struct packer *d)
{
	__u32 tag, bytes;
	bool e_flag;
	int err;

	if (d->count == packer_omitted(d))
		return packer_write_whole(d);
	e_flag = wants_e_flag(d);
	tag = common_prefix(d, d->count - e_flag);
	if (!tag)
		return encode_plain(d);

	err = packer_require_packing(d, PACKING_CSRH, "c-srh");
	if (err)
		return err;
	bytes = SRH_ENTRY_BYTES - tag;
	err = packer_write_tails(d, bytes, e_flag ? SRH_ENTRY_BYTES : bytes, ALIGNMENT);
	if (err)
		return err;
	packer_header(d)[SRH_FLAGS] = e_flag ? CSRH_FLAG_E : 0;
	packer_header(d)[SRH_TAG] = tag << 4;
	return 0;
}
