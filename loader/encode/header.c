/* Writing routing headers. */
#include <string.h>

#include "base/error.h"
#include "encode/packer.h"

int packer_start_header(struct packer *d, __u8 type, __u32 bytes, __u32 entries)
{
	__u8 *header = packer_header(d);

	bytes = round_up_to(bytes, 8);
	if (bytes > MAX_HEADER_BYTES)
		return fail_input("the path needs a routing header of %u bytes; the limit is %d",
				  bytes, MAX_HEADER_BYTES);
	d->header_bytes = bytes;
	memset(d->buffer, 0, PACKER_HEADROOM + bytes);
	header[RH_NEXT] = PROTO_IP6;
	header[RH_LENGTH] = bytes / 8 - 1;
	header[RH_TYPE] = type;
	header[RH_SEGMENTS_LEFT] = entries - 1;
	return 0;
}

static __u32 srh_listed(const struct packer *d, __u32 entries)
{
	return entries - packer_omitted(d) + packer_has_psid(d);
}

__u32 packer_srh_bytes(const struct packer *d, __u32 entries)
{
	__u32 listed = srh_listed(d, entries);

	return listed ? SRH_LIST + listed * SRH_ENTRY_BYTES : 0;
}

int packer_write_srh(struct packer *d, const struct addr *entries, __u32 count)
{
	__u32 bytes = packer_srh_bytes(d, count);
	__u8 *header = packer_header(d);
	__u8 *at = header + SRH_LIST;
	int err;

	d->da = entries[0];
	d->header_bytes = 0;
	if (!bytes)
		return 0;
	err = packer_start_header(d, RH_TYPE_SRH, bytes, count);
	if (err)
		return err;

	header[SRH_LAST_ENTRY] = srh_listed(d, count) - 1;
	for (__u32 i = count; i > packer_omitted(d); i--, at += SRH_ENTRY_BYTES)
		addr_store(at, entries[i - 1]);
	if (packer_has_psid(d)) {
		header[SRH_FLAGS] = packer_psid_flag(d);
		addr_store(at, d->request->psid);
	}
	return 0;
}

int packer_write_whole(struct packer *d)
{
	struct addr entries[MAX_PACKER_SEGMENTS];

	entries[0] = d->segments[0].addr;
	for (__u32 i = 1; i < d->count; i++)
		entries[i] = d->segments[i].addr;
	return packer_write_srh(d, entries, d->count);
}

static __u8 *append_tail(__u8 *at, struct addr addr, __u32 bytes)
{
	__u8 whole[SRH_ENTRY_BYTES];

	addr_store(whole, addr);
	return mempcpy(at, whole + SRH_ENTRY_BYTES - bytes, bytes);
}

int packer_write_tails(struct packer *d, __u32 bytes, __u32 last_bytes, __u32 alignment)
{
	__u32 listed = d->count - packer_omitted(d);
	__u8 *header = packer_header(d);
	__u8 *at = header + SRH_LIST;
	__u32 list_bytes;
	int err;

	if (!listed)
		return packer_write_whole(d);
	list_bytes = round_up_to(last_bytes + (listed - 1) * bytes, alignment);
	err = packer_start_header(d, RH_TYPE_SRH, SRH_LIST + list_bytes, d->count);
	if (err)
		return err;

	d->da = d->segments[0].addr;
	header[SRH_LAST_ENTRY] = listed - 1;
	for (__u32 i = 0; i < listed; i++)
		at = append_tail(at, d->segments[d->count - 1 - i].addr, i ? bytes : last_bytes);
	return 0;
}
