#include "compile/encap.h"

#include "base/error.h"
#include "encode/encode.h"
#include "step.h"

#define IP6_VERSION_BYTE 0x60

/* Starts an extension header of type @protocol after those that @encap has. */
static void append_header(struct encap *encap, __u8 protocol, const __u8 *header, size_t bytes)
{
	encap->headers[encap->next_header_at] = protocol;
	memcpy(encap->headers + encap->length, header, bytes);
	encap->next_header_at = encap->length;
	encap->length += bytes;
}

static void write_headers(const struct draft *draft, const struct stored_tunnel *tunnel,
			  const struct encoded *list, struct encap *encap)
{
	encap->length = IP6_BYTES;
	encap->next_header_at = IP6_NEXT;
	encap->headers[0] = IP6_VERSION_BYTE;
	encap->headers[IP6_NEXT] = PROTO_IP6;
	encap->headers[IP6_HOP_LIMIT] = draft->hop_limit;
	addr_store(encap->headers + IP6_SOURCE, draft->bank.settings.source);
	addr_store(encap->headers + IP6_DESTINATION, list->da);
	if (list->header_bytes)
		append_header(encap, PROTO_ROUTING, list->header, list->header_bytes);
	if (tunnel->has_vpn_option) {
		__u8 options[VPN_OPTION_HEADER_BYTES] = { PROTO_IP6, 0, VPN_OPTION_TYPE,
							  VPN_OPTION_DATA_BYTES };

		store32(options + sizeof(options) - VPN_OPTION_DATA_BYTES, tunnel->vpn_option);
		append_header(encap, PROTO_DESTINATION_OPTIONS, options, sizeof(options));
	}
}

/* Takes the step of a local first SID once here, where that is all that it would do to a packet. */
static int take_local_step(struct draft *draft, const struct sid_directory *directory,
			   const struct encoded *list, struct encap *encap)
{
	const struct sid *sid = directory->find_sid(directory->data, list->da, 0);
	struct bank *bank = &draft->bank;
	__u8 *header = encap->headers + IP6_BYTES;
	struct step step = {
		.rh = list->header_bytes ? header : NULL,
		.end = header + list->header_bytes,
		.da = list->da,
		.hop_limit = draft->hop_limit,
		.psid_flag = bank->settings.psid_flag,
	};
	struct sid_value value;
	int err;

	if (!sid || sid->object.kind != KIND_SID || !action_only_advances(sid->behavior.action) ||
	    step_endpoint(&step, &sid->behavior) || step.outcome != STEP_ADVANCED)
		return 0;
	err = trie_get(&bank->tries[TRIE_SIDS], lpm_key(bank->number, 0, 0, sid->addr, sid->length),
		       &value);
	if (err)
		return err;
	encap->local_counter = value.counter;
	encap->table = value.table;
	encap->adjacency = value.ref;
	encap->headers[IP6_HOP_LIMIT]--;
	addr_store(encap->headers + IP6_DESTINATION, step.da);
	if (step.rh)
		header[RH_SEGMENTS_LEFT] = step.sl;
	return 0;
}

int encap_add(struct draft *draft, const struct stored_tunnel *tunnel,
	      const struct sid_directory *directory, struct encode_request request, __u32 counter,
	      arena_ref *out)
{
	struct addr segments[MAX_SEGMENTS + 1];
	struct encap encap = { .counter = counter };
	struct encoded list;
	size_t bytes;
	int err;

	encode_request_add_service(&request, tunnel->service, segments);
	if (tunnel->forces_mode)
		request.mode = tunnel->mode;
	err = encode(&request, directory, &list);
	if (err)
		return err;

	encap.mode = request.mode;
	write_headers(draft, tunnel, &list, &encap);
	if (request.mode == MODE_INLINE)
		draft->bank.settings.features |= FEATURE_INLINE;
	else
		err = take_local_step(draft, directory, &list, &encap);
	bytes = offsetof(struct encap, headers) + encap.length;
	return err ?: arena_add(&draft->bank.arena, &encap, bytes, bytes, out);
}
