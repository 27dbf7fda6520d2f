/*
 * The input describes a path and its SIDs. The encoder refuses it in one line, or emits a header
 * in which the capture decoder finds the rest of the path at every hop.
 */
#include <pcap/dlt.h>

#include "base/cleanup.h"
#include "capture/decoder.h"
#include "encode/encode.h"
#include "fuzz.h"
#include "wire.h"

struct input {
	const uint8_t *at, *end;
};

static uint8_t take(struct input *input)
{
	return input->at < input->end ? *input->at++ : 0;
}

/* A few blocks, so that neighbours often share one. */
static struct addr take_block(struct input *input)
{
	return (struct addr){ (0xfc00ULL + take(input) % 3) << 48, 0 };
}

static void take_behavior(struct input *input, struct sid *sid)
{
	static const uint8_t actions[] = { ACTION_END, ACTION_END_X, ACTION_END_LBS,
					   ACTION_END_DT6 };
	static const uint8_t lblens[] = { 32, 48, 64, 36, 94, 109, 112, 120 };
	static const uint8_t nflens[] = { 16, 32, 8, 24 };
	struct behavior *b = &sid->behavior;

	b->action = actions[take(input) % ARRAY_SIZE(actions)];
	b->packing = take(input) % (PACKING_CRH + 1);
	b->flavors = take(input) & (FLAVOR_PSP | FLAVOR_INDEX_AFTER_CSID);
	b->lblen = lblens[take(input) % ARRAY_SIZE(lblens)];
	b->nflen = nflens[take(input) % ARRAY_SIZE(nflens)];
	if (b->lblen + b->nflen > 128 || b->packing == PACKING_VLSID)
		b->lblen = 128 - b->nflen;
	sid->length = b->lblen + b->nflen;
	sid->addr = take_block(input);
	sid->block = (struct prefix){ 0 };
	if (action_has(b->action, TRAIT_SWAP_BLOCK)) {
		sid->block.addr = take_block(input);
		sid->block.length = lblens[take(input) % ARRAY_SIZE(lblens)];
		sid->block.family = FAMILY_IP6;
	}
}

/* A byte is a CSID, and may be followed by a new behaviour for the SIDs from there on. */
static __u32 take_segments(struct input *input, struct model *model, struct addr *segments)
{
	struct sid sid = { .object.kind = KIND_REMOTE, .has_action = true };
	__u32 count = 0;

	take_behavior(input, &sid);
	while (input->at < input->end && count < MAX_SEGMENTS) {
		struct crh crh = { .object.kind = KIND_CRH, .id = 100 + count };
		uint8_t csid = take(input);

		sid.addr = addr_with_field(sid.addr, sid.behavior.lblen, sid.behavior.nflen, csid);
		/* One that is refused stays a segment, of unknown structure. */
		is_refused(model_add(model, &sid.object));
		crh.addr = sid.addr;
		REQUIRE(!model_add(model, &crh.object));
		segments[count++] = sid.addr;
		if (csid & 0x80)
			take_behavior(input, &sid);
	}
	return count;
}

static const struct decoded *decode_hop(struct decoder *decoder, const struct encoded *encoded,
					const struct encoded_hop *hop)
{
	uint8_t bytes[IP6_BYTES + MAX_HEADER_BYTES] = { 6 << 4, [IP6_NEXT] = PROTO_NONE };
	struct frame frame = { .link_type = DLT_RAW, .bytes = bytes, .length = IP6_BYTES };

	addr_store(bytes + IP6_DESTINATION, hop->da);
	if (hop->sl >= 0) {
		bytes[IP6_NEXT] = PROTO_ROUTING;
		memcpy(bytes + IP6_BYTES, encoded->header, encoded->header_bytes);
		bytes[IP6_BYTES + RH_SEGMENTS_LEFT] = hop->sl;
		frame.length += encoded->header_bytes;
	}
	return decoder_read(decoder, &frame);
}

/* Whether the path is made of SIDs that the model has just as they are, with no argument. */
static bool all_known(const struct encode_request *request, const struct sid_directory *directory)
{
	for (__u32 i = 0; i < request->count; i++) {
		const struct sid *sid =
			directory->find_sid(directory->data, request->segments[i], 0);

		if (!sid || !addr_equal(sid->addr, request->segments[i]))
			return false;
	}
	return true;
}

static void require_decodes(struct model *model, const struct encoded *encoded, bool exact)
{
	CLEANUP(decoder_free) struct decoder *decoder = NULL;

	REQUIRE(!decoder_new(model, PSID_FLAG_DEFAULT, &decoder));
	for (__u32 i = 0; i < encoded->hop_count; i++) {
		const struct decoded *path = decode_hop(decoder, encoded, &encoded->hops[i]);

		if (!exact)
			continue;
		REQUIRE(path && path->count - path->active >= encoded->hop_count - i);
		for (__u32 j = i + 1; j < encoded->hop_count; j++)
			REQUIRE(addr_equal(path->segments[path->active + j - i].addr,
					   encoded->hops[j].sid));
	}
}

static void require_sound(const struct encode_request *request, const struct encoded *encoded)
{
	REQUIRE(encoded->header_bytes <= MAX_HEADER_BYTES);
	REQUIRE(!encoded->header_bytes ||
		encoded->header_bytes == EXTENSION_BYTES((__u32)encoded->header[RH_LENGTH]));
	if (request->encoding == ENCODING_AUTO)
		REQUIRE(encoded->header_bytes <= encoded->plain_bytes);
	if (request->encoding != ENCODING_VERBATIM)
		REQUIRE(encoded->hop_count == request->count);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	CLEANUP(model_release) struct model *model = NULL;
	struct input input = { data, data + size };
	struct addr segments[MAX_SEGMENTS];
	struct encode_request request = { .segments = segments };
	struct sid_directory directory;
	struct encoded encoded;

	REQUIRE(!model_new(NULL, &model));
	directory = model_directory(model);
	request.encoding = take(&input) % (ENCODING_CRH32 + 1);
	request.mode = take(&input) % (MODE_L2ENCAP_RED + 1);
	request.psid.hi = (__u64)(take(&input) & 1) << 61;
	request.count = take_segments(&input, model, segments);
	if (is_refused(encode(&request, &directory, &encoded)))
		return 0;
	require_sound(&request, &encoded);
	require_decodes(model, &encoded,
			request.encoding != ENCODING_VERBATIM && all_known(&request, &directory));
	return 0;
}
