/* Every SID whole (RFC 8754, 4.1). */
#include "base/address.h"
#include "base/error.h"
#include "encode/packer.h"

int encode_plain(struct packer *d)
{
	int err = packer_check_entry_size(d);

	if (err)
		return err;
	for (__u32 i = 0; i + 1 < d->count; i++)
		if (d->segments[i].behavior.packing == PACKING_REPLACE)
			return fail_input(
				"%s has the replace-csid flavour and reads the next entry as packed; use encoding auto, or its twin without the flavour",
				ADDR_TEXT(d->segments[i].addr));
	return packer_write_whole(d);
}
