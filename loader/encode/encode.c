#include <errno.h>
#include <string.h>

#include "base/address.h"
#include "base/error.h"
#include "encode/packer.h"
#include "model/vocabulary.h"

typedef int (*encoder)(struct packer *d);

/* ENCODING_VERBATIM needs none. */
static const encoder encoders[] = {
	[ENCODING_AUTO] = encode_rfc9800, [ENCODING_PLAIN] = encode_plain,
	[ENCODING_CSRH] = encode_csrh,	  [ENCODING_VLSID] = encode_vlsid,
	[ENCODING_CRH16] = encode_crh16,  [ENCODING_CRH32] = encode_crh32,
};

struct encode_request encode_request_of(const struct path *path, __u8 psid_flag)
{
	return (struct encode_request){ .segments = path->segments,
					.count = path->count,
					.mode = path->mode,
					.encoding = path->encoding,
					.psid = path->psid,
					.psid_flag = psid_flag,
					.learned = object_is_learned(&path->object) };
}

void encode_request_add_service(struct encode_request *request, struct addr service,
				struct addr room[MAX_SEGMENTS + 1])
{
	if (addr_is_zero(service))
		return;
	for (__u32 i = 0; i < request->count; i++)
		room[i] = request->segments[i];
	room[request->count++] = service;
	request->segments = room;
	request->has_service = true;
}

static int write_checked(struct packer *d, encoder write)
{
	int err = packer_check_order(d);

	if (err)
		return err;
	do {
		err = write(d) ?: packer_replay(d);
	} while (err == -EAGAIN);
	return err;
}

static int write_verbatim(struct packer *d)
{
	int err = packer_write_whole(d);

	if (!err)
		packer_follow(d);
	return err;
}

static void publish(struct packer *d, struct encoded *out)
{
	out->overrules = false;
	out->da = d->da;
	out->header_bytes = d->header_bytes;
	out->plain_bytes = packer_srh_bytes(d, d->count);
	memcpy(out->header, packer_header(d), d->header_bytes);
	out->hop_count = d->hop_count;
	memcpy(out->hops, d->hops, d->hop_count * sizeof(*d->hops));
}

int packer_prepare(struct packer *d, const struct encode_request *request,
		   const struct sid_directory *directory)
{
	int err = psid_check_list(request->psid, request->encoding, request->segments,
				  request->count);

	d->request = request;
	d->directory = directory;
	return err ?: packer_resolve(d);
}

int packer_encode(struct packer *d, struct encoded *out)
{
	enum encoding encoding = d->request->encoding;
	bool verbatim =
		encoding == ENCODING_VERBATIM || (d->request->learned && packer_is_packed(d));
	int err = verbatim ? write_verbatim(d) : write_checked(d, encoders[encoding]);

	if (!err)
		publish(d, out);
	return err;
}

static int encode_with(const struct encode_request *request, const struct sid_directory *directory,
		       struct encoded *out)
{
	struct packer d; /* not cleared: it is large, and most lists use little of it */

	return packer_prepare(&d, request, directory) ?: packer_encode(&d, out);
}

/* These two make a directory without the learned remote SIDs out of the one at @data. */
static const struct sid *sift_sid(void *data, struct addr segment, __u32 context)
{
	const struct sid_directory *whole = data;
	const struct sid *sid = whole->find_sid(whole->data, segment, context);

	if (sid && sid->object.kind == KIND_REMOTE && object_is_learned(&sid->object))
		return NULL;
	return sid;
}

static const struct crh *pass_crh(void *data, struct addr segment, __u32 max_id)
{
	const struct sid_directory *whole = data;

	return whole->find_crh(whole->data, segment, max_id);
}

int encode(const struct encode_request *request, const struct sid_directory *directory,
	   struct encoded *out)
{
	struct sid_directory whole = *directory;
	int err = encode_with(request, directory, out);
	struct saved_error objection;

	if (!err || request->learned)
		return err;
	objection = error_save();
	err = encode_with(request, &(struct sid_directory){ sift_sid, pass_crh, &whole }, out);
	if (!err) {
		out->overrules = true;
		error_restore(&objection);
	}
	return err;
}
