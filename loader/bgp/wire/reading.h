/* The state of parsing one UPDATE, shared by the files that parse its parts. */
#pragma once

#include "bgp/wire/format.h"

/* What is done about an error. The strongest that an UPDATE calls for applies (RFC 7606, 3). */
enum remedy {
	REMEDY_NONE,
	REMEDY_DISCARD,
	REMEDY_WITHDRAW,
	REMEDY_RESET,
};

/* A service SID, less the bits that each route carries in its label (RFC 9252, 4). */
struct vpn_service {
	struct advertised_sid sid;
	__u8 transposed_bits, transposed_at;
};

struct reading {
	const struct bgp_context *context;
	struct bgp_update update;
	/* The first of each known type. One that is absent or discarded has the type 0. */
	struct bgp_attribute attributes[ATTRIBUTE_TYPE_END];
	enum remedy remedy;
	char fault[BGP_COMPLAINT_BYTES - 40]; /* the first that called for `remedy` */
	bool looped, out_of_memory;
	struct vpn_service service;
};

void bgp_fault(struct reading *reading, enum remedy remedy, const char *format, ...) PRINTF(3);

static inline bool reading_append(struct reading *reading, struct list *list, const void *item,
				  size_t size)
{
	if (!list_append(list, item, size))
		return true;
	reading->out_of_memory = true;
	return false;
}

/* NULL where the UPDATE has no usable attribute of @type. */
static inline struct cursor *reading_value(struct reading *reading, enum attribute_type type)
{
	return reading->attributes[type].type ? &reading->attributes[type].value : NULL;
}

/* "AS_PATH", or NULL for a type that is not known here. */
const char *bgp_attribute_name(__u8 type);

/* Checks the flags and the length of a known attribute, and keeps it in @reading if they fit. */
void bgp_attribute_admit(struct reading *reading, const struct bgp_attribute *attribute);

/* Reads the attributes that all families share. */
void bgp_attributes_read(struct reading *reading);
void bgp_as_path_read(struct reading *reading);

/* These read the attribute of one family, before its NLRI. */
void bgp_policy_attribute_read(struct reading *reading);
void bgp_link_state_attribute_read(struct reading *reading);
void bgp_vpn_attribute_read(struct reading *reading);

enum nlri_result {
	NLRI_ROUTE,
	NLRI_SKIPPED,
	NLRI_UNPARSABLE,
};

/* These take one NLRI. @route is zeroed but for its family. */
enum nlri_result bgp_policy_nlri_take(struct reading *reading, struct cursor *from,
				      struct bgp_route *route);
enum nlri_result bgp_link_state_nlri_take(struct reading *reading, struct cursor *from,
					  struct bgp_route *route);
enum nlri_result bgp_vpn_nlri_take(struct reading *reading, struct cursor *from,
				   struct bgp_route *route);
