#include "encode/probe.h"

#include <string.h>

#include "base/error.h"

/* These hold only short entries, so the endpoint must be a segment like the others. */
static bool lacks_whole_entry(enum encoding encoding)
{
	return encoding == ENCODING_VLSID || encoding == ENCODING_CRH16 ||
	       encoding == ENCODING_CRH32;
}

static bool ends_in_decapsulation(const struct path *path, const struct sid_directory *directory)
{
	const struct sid *sid = NULL;

	for (__u32 i = 0; i < path->count; i++)
		sid = directory->find_sid(directory->data, path->segments[i], context_after(sid));
	return sid && action_has(sid->behavior.action, TRAIT_DECAP);
}

int probe_encode(const struct path *path, struct addr endpoint, __u8 psid_flag,
		 const struct sid_directory *directory, struct probe_route *out)
{
	struct encode_request request = encode_request_of(path, psid_flag);
	struct addr segments[MAX_SEGMENTS + 1];
	struct encoded list;
	bool inserts;
	int err;

	/* A probe has no inner packet, so the endpoint stands in for such a SID. */
	request.count -= ends_in_decapsulation(path, directory);
	inserts = request.count && !lacks_whole_entry(path->encoding);
	if (inserts) {
		request.mode = MODE_INLINE;
	} else if (addr_is_zero(endpoint)) {
		return fail_input("policy %s needs an endpoint", path->policy);
	} else {
		request.encoding = request.count ? request.encoding : ENCODING_PLAIN;
		request.mode = request.count ? request.mode : MODE_ENCAP;
		encode_request_add_service(&request, endpoint, segments);
	}
	err = encode(&request, directory, &list);
	if (err) {
		error_prefix("it cannot take a probe on to its endpoint: ");
		return err;
	}

	*out = (struct probe_route){ .da = list.da,
				     .endpoint = endpoint,
				     .redirectable = inserts,
				     .header_bytes = list.header_bytes };
	memcpy(out->header, list.header, list.header_bytes);
	out->header[RH_NEXT] = PROTO_UDP;
	probe_redirect(out, endpoint);
	return 0;
}

bool probe_redirect(struct probe_route *route, struct addr endpoint)
{
	if (!route->redirectable)
		return addr_equal(route->endpoint, endpoint);
	route->endpoint = endpoint;
	addr_store(route->header + SRH_LIST, endpoint);
	return true;
}
