/* An SRH does not state the size of its entries; it is inferred from lengths and known SIDs. */
#include <string.h>
#include <sys/param.h>

#include "capture/walk.h"

static __u32 listed(const struct walk *w)
{
	return w->header[SRH_LAST_ENTRY] + 1;
}

static size_t stated_bytes(const struct walk *w)
{
	return EXTENSION_BYTES(w->header[RH_LENGTH]);
}

static bool is_csrh(const struct walk *w, const struct sid *active)
{
	const __u8 *srh = w->header;

	if (!csrh_tag(srh) || csrh_entry_end(srh, listed(w) - 1) > stated_bytes(w))
		return false;
	return (active && active->behavior.packing == PACKING_CSRH) || !srh_list_fits(srh) ||
	       (srh[SRH_FLAGS] & CSRH_FLAG_E & ~w->psid_flag);
}

static bool reads_vlsids(const struct sid *sid, size_t bytes)
{
	return sid && sid->behavior.packing == PACKING_VLSID && sid->behavior.nflen == bytes * 8;
}

/* Whether some entry of that size, in the block of the DA, is a SID that reads such entries. */
static bool lists_vlsid(const struct walk *w, size_t bytes)
{
	size_t end = MIN(SRH_LIST + listed(w) * bytes, w->header_bytes);
	__u8 whole[SRH_ENTRY_BYTES];

	addr_store(whole, w->da);
	for (size_t at = SRH_LIST; at + bytes <= end; at += bytes) {
		memcpy(whole + sizeof(whole) - bytes, w->header + at, bytes);
		if (reads_vlsids(walk_find_sid(w, addr_load(whole), 0), bytes))
			return true;
	}
	return false;
}

/* The size of an entry, or 0. The last SID reads none, so it need not have the flavour. */
static size_t vlsid_bytes(const struct walk *w, const struct sid *active)
{
	if (active && active->behavior.packing == PACKING_VLSID)
		return active->behavior.nflen / 8;
	if (srh_list_fits(w->header))
		return 0;
	for (size_t bytes = 1; bytes < SRH_ENTRY_BYTES; bytes++)
		if (SRH_LIST + listed(w) * bytes <= stated_bytes(w) && lists_vlsid(w, bytes))
			return bytes;
	return 0;
}

static __u32 captured_entries(const struct walk *w, size_t bytes)
{
	return MIN(listed(w), (w->header_bytes - SRH_LIST) / bytes);
}

static void read_csrh(struct walk *w)
{
	w->reading.packing = PACKING_CSRH;
	w->entries = listed(w);
	while (w->entries && csrh_entry_end(w->header, w->entries - 1) > w->header_bytes)
		w->entries--;
}

static void read_ordinary(struct walk *w)
{
	if (!srh_list_fits(w->header))
		return;
	w->entries = captured_entries(w, SRH_ENTRY_BYTES);
	w->path.has_psid = (w->header[SRH_FLAGS] & w->psid_flag) && w->entries == listed(w);
	if (w->path.has_psid)
		w->path.psid = layout_entry(w, --w->entries);
}

static void read_srh(struct walk *w, const struct sid *active)
{
	size_t bytes = vlsid_bytes(w, active);

	if (bytes) {
		w->reading = (struct behavior){ .packing = PACKING_VLSID, .nflen = bytes * 8 };
		w->entries = captured_entries(w, bytes);
	} else if (is_csrh(w, active)) {
		read_csrh(w);
	} else {
		read_ordinary(w);
	}
}

/* A CRH has no Last Entry: zeros pad its list. */
static void read_crh(struct walk *w)
{
	static const __u8 padding[sizeof(__u32)];
	size_t bytes = w->header[RH_TYPE] == RH_TYPE_CRH16 ? sizeof(__u16) : sizeof(__u32);

	w->reading.packing = PACKING_CRH;
	w->entries = (w->header_bytes - CRH_LIST) / bytes;
	while (w->entries &&
	       !memcmp(w->header + CRH_LIST + (w->entries - 1) * bytes, padding, bytes))
		w->entries--;
}

bool layout_read(struct walk *w, const struct ip6_packet *packet)
{
	const struct sid *active = walk_find_sid(w, packet->da, 0);
	__u8 type = packet->routing_bytes > RH_TYPE ? packet->routing[RH_TYPE] : 0;
	bool has_list = type == RH_TYPE_SRH || routing_type_is_crh(type);

	w->da = packet->da;
	w->sl = 0;
	w->header_bytes = 0;
	w->entries = 0;
	w->reading = (struct behavior){ 0 };
	w->path.has_psid = false;
	if (!has_list)
		return active || (packet->cut_short && packet->routing_bytes <= RH_TYPE);
	if (packet->routing_bytes < (type == RH_TYPE_SRH ? SRH_LIST : CRH_LIST))
		return true;

	memcpy(w->header, packet->routing, packet->routing_bytes);
	w->header_bytes = packet->routing_bytes;
	w->sl = w->header[RH_SEGMENTS_LEFT];
	if (type == RH_TYPE_SRH)
		read_srh(w, active);
	else
		read_crh(w);
	/* Segments Left cannot point past these. */
	w->entries = MIN(w->entries, UINT8_MAX);
	return true;
}

bool layout_is_ordinary(const struct walk *w)
{
	return w->reading.packing == PACKING_NONE;
}

struct addr layout_entry(const struct walk *w, __u32 entry)
{
	return addr_load(w->header + SRH_LIST + entry * SRH_ENTRY_BYTES);
}
