/* From one SR Policy route to paths, a binding SID, and what its segments say about SIDs. */
#include <stdio.h>

#include "base/error.h"
#include "learn/rib_private.h"
#include "model/routing.h"
#include "wire/behaviors.h"

#define GSID_BITS 32

union path_room {
	struct path path;
	__u8 bytes[sizeof(struct path) + MAX_SEGMENTS * sizeof(struct addr)];
};

/* ---- what segments say about SIDs ---- */

static bool is_gsid(const struct bgp_segment *segment)
{
	return segment->gsid_bits == GSID_BITS;
}

/* Whether the SID Encoding sub-TLV has @next packed behind @segment. */
static bool is_packed_behind(const struct bgp_segment *segment, const struct bgp_segment *next)
{
	return next && is_gsid(next) &&
	       addr_equal(addr_prefix(segment->sid.addr, next->block_bits),
			  addr_prefix(next->sid.addr, next->block_bits));
}

static bool describe(const struct advertised_sid *advertised, struct sid *out)
{
	return !remote_of_advertised(advertised, out) && out->behavior.nflen;
}

/* A SID that a G-SID follows has the flavour, and the last of a run lacks it (white paper, 3.1). */
static bool describe_segment(const struct bgp_segment *segment, const struct bgp_segment *next,
			     struct sid *out)
{
	struct advertised_sid advertised = segment->sid;
	bool leads = is_packed_behind(segment, next);

	if (!describe(&advertised, out)) {
		__u8 block = leads ? next->block_bits : segment->block_bits;

		advertised.has_structure = true;
		advertised.structure =
			(struct sid_structure){ block, 0, GSID_BITS, 128 - block - GSID_BITS };
		if (!(leads || is_gsid(segment)) || !describe(&advertised, out))
			return false;
	}
	if (leads && !out->behavior.packing)
		out->behavior.packing = PACKING_REPLACE;
	out->object.origin = ORIGIN_SR_POLICY;
	return !object_check(&out->object);
}

static int claim_segments(struct rib *rib, const struct list *segments, struct heard *heard)
{
	const struct bgp_segment *all = segments->items;
	int err = 0;

	for (size_t i = 0; !err && i < segments->count; i++) {
		struct sid sid;

		if (describe_segment(&all[i], i + 1 < segments->count ? &all[i + 1] : NULL, &sid))
			err = claims_add(&heard->claims, sid_claim(&rib->remotes, &sid));
	}
	return err;
}

/* ---- paths ---- */

/* Of a packed SID, only the G-SID travels. */
static void copy_segments(const struct list *segments, struct path *path)
{
	const struct bgp_segment *all = segments->items;

	for (path->count = 0; path->count < segments->count; path->count++) {
		const struct bgp_segment *segment = &all[path->count];
		bool packed = path->count && is_packed_behind(segment - 1, segment);

		path->segments[path->count] = addr_prefix(
			segment->sid.addr, packed ? segment->block_bits + GSID_BITS : 128);
	}
}

/* The reasons for which a list is invalid (RFC 9256, 5.1). */
static int fill_path(const struct bgp_segment_list *list, struct path *path)
{
	if (list->foreign_type)
		return fail_input("a segment of type %u is no SRv6 SID", list->foreign_type);
	if (!list->segments.count || list->segments.count > MAX_SEGMENTS)
		return fail_input("a path has 1 to %u segments", MAX_SEGMENTS);
	path->weight = list->weight;
	path->psid = list->path_segment;
	path->encoding = ENCODING_AUTO;
	copy_segments(&list->segments, path);
	if (!object_check(&path->object))
		return 0;
	/* An entry that is no address may be a container that the controller has packed. */
	path->encoding = ENCODING_VERBATIM;
	return object_check(&path->object);
}

static struct path path_template(const struct bgp_route *route, const struct bgp_candidate *heard,
				 struct originator originator)
{
	const struct prefix *endpoint = &route->policy.endpoint;
	struct path path = {
		.object = { .kind = KIND_PATH, .origin = ORIGIN_SR_POLICY },
		.mode = MODE_ENCAP_RED,
		.preference = heard->preference,
		.traits = { .color = route->policy.color, .has_fallback = heard->drop_if_invalid },
		.originator = originator,
		.distinguisher = route->policy.distinguisher,
	};

	if (endpoint->family == FAMILY_IP6)
		path.traits.endpoint = endpoint->addr;
	learned_policy_name(route->policy.color, endpoint, path.policy);
	return path;
}

/* Appends the lists that are valid to @record, which starts with a struct candidate. */
static int add_paths(struct rib_source *source, const struct bgp_candidate *candidate,
		     struct path *path, struct text *record, struct heard *heard)
{
	__u32 number = 0, count = 0;

	list_for_each(const struct bgp_segment_list, list, &candidate->lists) {
		int err;

		snprintf(path->id, sizeof(path->id), "%u.%u", path->distinguisher, ++number);
		err = count < MAX_PATHS ? fill_path(list, path)
					: fail_input("a policy has at most %u paths", MAX_PATHS);
		if (err) {
			error_prefix("%s is left out: ", OBJECT_LABEL(&path->object));
			err = rib_complain(source, err);
		} else {
			text_append(record, (const char *)path, object_size(&path->object));
			count++;
			err = claim_segments(source->rib, &list->segments, heard);
		}
		if (err)
			return err;
	}
	if (!text_status(record))
		((struct candidate *)record->data)->count = count;
	return text_status(record);
}

/* Where the controller names no End.B6.Encaps, the choice is the headend's. */
static int describe_binding(const struct advertised_sid *binding, const char *policy,
			    struct sid *out)
{
	struct sid sid;
	int err = remote_of_advertised(binding, &sid);

	if (!err && !action_has(sid.behavior.action, TRAIT_BINDING))
		sid = (struct sid){ .addr = binding->addr,
				    .length = 128,
				    .behavior.action = ACTION_END_B6_ENCAPS_RED };
	sid.object = (struct object){ .kind = KIND_SID, .origin = ORIGIN_SR_POLICY };
	sid.has_action = true;
	memcpy(sid.name, policy, sizeof(sid.name));
	err = err ?: object_check(&sid.object);
	if (err)
		error_prefix("the binding SID of policy %s is left out: ", policy);
	else
		*out = sid;
	return err;
}

/* RFC 9830, 4.2. A reflector also passes on the policies of other headends. */
static int check_audience(__u32 headend, const struct bgp_attributes *attributes, bool *ours)
{
	bool addressed = false;

	*ours = !headend;
	list_for_each(const struct vpn_tag, target, &attributes->route_targets) {
		addressed |= target->bytes[0] == VPN_TAG_IPV4;
		*ours |= target->bytes[0] == VPN_TAG_IPV4 && load32(target->bytes + 2) == headend;
	}
	*ours |= !attributes->route_targets.count && attributes->no_advertise;
	if (*ours || addressed)
		return 0;
	return fail_input("it needs a route target ROUTER-ID:0, or else NO_ADVERTISE alone");
}

int candidate_hear(struct rib_source *source, const struct bgp_route *route,
		   const struct bgp_attributes *attributes, struct heard *heard)
{
	const struct bgp_candidate *said = &attributes->candidate;
	struct policy_key key = policy_key(route->policy.color, &route->policy.endpoint);
	struct candidate candidate = { .rank = rank_of(source, attributes),
				       .distinguisher = route->policy.distinguisher };
	union path_room room = { .path = path_template(route, said, candidate.rank.originator) };
	CLEANUP(text_free) struct text record = { 0 };
	struct slot *slot;
	bool ours;
	int err = check_audience(source->speaker.headend, attributes, &ours);

	if (err)
		error_prefix("policy %s is treated as withdrawn: ", room.path.policy);
	if (!ours)
		return rib_complain(source, err);
	if (!addr_is_zero(said->binding.addr))
		err = rib_complain(source, describe_binding(&said->binding, room.path.policy,
							    &candidate.binding));
	text_append(&record, (const char *)&candidate, sizeof(candidate));
	err = err ?: add_paths(source, said, &room.path, &record, heard);
	if (err)
		return err;
	slot = slots_obtain(&source->rib->policies, &key, sizeof(key));
	return claims_add(&heard->claims, claim_new(slot, record.data, record.length));
}
