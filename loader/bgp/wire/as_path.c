/* AS_PATH, and the AS4_PATH that a neighbour with 2-byte numbers passes on (RFC 6793). */
#include "bgp/wire/reading.h"

struct as_path {
	__u32 length; /* as RFC 4271, 9.1.2.2 and RFC 5065, 5.3 count it */
	__u32 last;
	bool has_own_as, has_confederation;
};

/* Returns what is wrong with it (RFC 7606, 7.2; RFC 7607), or NULL. */
static const char *walk(struct cursor from, size_t width, __u32 own_as, struct as_path *path)
{
	while (from.left) {
		__u8 type = take_u8(&from);
		__u8 count = take_u8(&from);
		struct cursor numbers = take_cursor(&from, count * width);

		if (from.failed)
			return "has a segment that is cut short";
		if (type < AS_SET || type > AS_CONFED_SET)
			return "has a segment of an unknown type";
		if (!count)
			return "has an empty segment";
		if (type >= AS_CONFED_SEQUENCE)
			path->has_confederation = true;
		else
			path->length += type == AS_SET ? 1 : count;
		while (numbers.left) {
			path->last = take_number(&numbers, width);
			if (!path->last)
				return "holds AS 0";
			path->has_own_as |= path->last == own_as;
		}
	}
	return NULL;
}

/* A 2-byte speaker has aggregated the route since AS4_PATH was made (RFC 6793, 4.2.3). */
static bool as4_path_is_outdated(struct reading *reading)
{
	struct cursor *aggregator = reading_value(reading, ATTRIBUTE_AGGREGATOR);

	return aggregator && reading_value(reading, ATTRIBUTE_AS4_AGGREGATOR) &&
	       take_u16(aggregator) != AS_TRANS;
}

static void merge_as4_path(struct reading *reading, struct cursor value, struct as_path *path)
{
	struct as_path wide = { 0 };
	const char *wrong = walk(value, 4, reading->context->as, &wide);

	if (reading->context->as4)
		wrong = "comes from a neighbour with 4-byte AS numbers";
	else if (!value.left)
		wrong = "is empty";
	if (wrong) {
		bgp_fault(reading, REMEDY_DISCARD, "AS4_PATH %s", wrong);
		return;
	}
	if (!wide.length || wide.length > path->length || as4_path_is_outdated(reading))
		return;
	path->last = wide.last;
	path->has_own_as |= wide.has_own_as;
}

void bgp_as_path_read(struct reading *reading)
{
	const struct cursor *value = reading_value(reading, ATTRIBUTE_AS_PATH);
	const struct cursor *as4_value = reading_value(reading, ATTRIBUTE_AS4_PATH);
	const struct bgp_context *context = reading->context;
	struct as_path path = { 0 };
	const char *wrong;

	if (!value)
		return;
	wrong = walk(*value, context->as4 ? 4 : 2, context->as, &path);
	if (!wrong && path.has_confederation && context->external) /* RFC 5065, 5 */
		wrong = "has a confederation's segment from another AS";
	if (wrong) {
		bgp_fault(reading, REMEDY_WITHDRAW, "AS_PATH %s", wrong);
		return;
	}
	if (as4_value)
		merge_as4_path(reading, *as4_value, &path);
	reading->update.attributes.as_path_length = path.length;
	reading->update.attributes.origin_as = path.last;
	reading->looped |= path.has_own_as;
}
