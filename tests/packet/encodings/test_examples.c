/*
 * The published examples, out of the headend and then hop by hop.
 *
 * The router holds every second SID of a path, first the even ones and then the odd ones, so that
 * each packet leaves after one step.
 */
#include <json.h>
#include <string.h>

#include "base/cleanup.h"
#include "../support/row.h"

#define EXAMPLES "tests/data/examples.json"

static const char *text_of(json_object *object, const char *key)
{
	const char *text = json_object_get_string(json_object_object_get(object, key));

	assert_non_null(text);
	return text;
}

static size_t length_of(json_object *example, const char *key)
{
	return json_object_array_length(json_object_object_get(example, key));
}

static json_object *item_of(json_object *example, const char *key, size_t index)
{
	return json_object_array_get_idx(json_object_object_get(example, key), index);
}

static const char *sid_of(json_object *example, size_t hop)
{
	return text_of(item_of(example, "hops", hop), "sid");
}

/* The words after `remote add SID` in the example's configuration, or NULL. */
static const char *description_of(json_object *example, size_t hop)
{
	char start[80];
	int length = snprintf(start, sizeof(start), "remote add %s ", sid_of(example, hop));

	for (size_t i = 0; i < length_of(example, "config"); i++) {
		const char *line = json_object_get_string(item_of(example, "config", i));

		if (!strncmp(line, start, length))
			return line + length;
	}
	return NULL;
}

static bool is_end_x(json_object *example, size_t hop)
{
	const char *description = description_of(example, hop);

	return description && strstr(description, "End.X");
}

static enum link link_after(json_object *example, size_t hop)
{
	return is_end_x(example, hop) ? LINK_SIDE : LINK_CORE;
}

static void configure(json_object *example, size_t parity)
{
	size_t hops = length_of(example, "hops"), size;
	AUTO_FREE char *text = NULL;
	FILE *file = open_memstream(&text, &size);

	assert_non_null(file);
	for (size_t hop = 0; hop < hops; hop++) {
		const char *description = description_of(example, hop);
		const char *usual = hop == hops - 1 ? "action End.DT6" : "action End";

		if (hop % 2 == parity)
			fprintf(file, "sid add %s %s%s\n", sid_of(example, hop),
				description ? description : usual,
				is_end_x(example, hop) ? " nh6 fd00:3::2" : "");
		else if (description)
			fprintf(file, "remote add %s %s\n", sid_of(example, hop), description);
	}
	fprintf(file, "policy add p %s\n", text_of(example, "encode"));
	fprintf(file, "route add %s/128 policy p\n", BEHIND_SIDE);
	assert_int_equal(fclose(file), 0);
	lab_apply(text);
}

static struct packet inner(uint8_t hop_limit)
{
	return ip6(SENDER6, BEHIND_SIDE, hop_limit, udp(32));
}

static struct packet arriving_at(json_object *example, size_t hop)
{
	json_object *state = item_of(example, "hops", hop);
	struct packet payload = routing_header(text_of(example, "header"), inner(63));

	if (payload.protocol == IPPROTO_ROUTING)
		payload.bytes[3] = json_object_get_int(json_object_object_get(state, "sl"));
	return ip6(TUNNEL_SOURCE, text_of(state, "da"), 64 - hop, payload);
}

/* A path that ends in no service SID has nowhere to put the payload. */
static void check_last_hop(json_object *example, size_t hop)
{
	struct packet in = arriving_at(example, hop);

	if (description_of(example, hop))
		CHECK(.in = in, .fate = ANSWERED, .reason = REASON_UPPER_LAYER, .to = LINK_CORE,
		      .out = router_error(4, 4, in.length - inner(63).length, in));
	else
		CHECK(.in = in, .out = inner(62), .to = LINK_SIDE,
		      .sids = { sid_of(example, hop) });
}

static void check_hops(json_object *example, size_t parity)
{
	size_t last = length_of(example, "hops") - 1;

	for (size_t hop = parity; hop < last; hop += 2)
		CHECK(.in = arriving_at(example, hop), .out = arriving_at(example, hop + 1),
		      .to = link_after(example, hop), .sids = { sid_of(example, hop) });
	if (last % 2 == parity)
		check_last_hop(example, last);
}

static void check_example(void **state)
{
	json_object *example = *state;

	configure(example, 1);
	CHECK(.in = inner(64), .out = arriving_at(example, 0), .to = LINK_CORE, .policy = "p");
	check_hops(example, 1);

	configure(example, 0);
	CHECK(.in = inner(64), .out = arriving_at(example, 1), .to = link_after(example, 0),
	      .policy = "p", .sids = { sid_of(example, 0) });
	check_hops(example, 0);
}

int main(void)
{
	json_object *examples = json_object_from_file(EXAMPLES);
	size_t count = examples ? json_object_array_length(examples) : 0;
	AUTO_FREE struct CMUnitTest *tests = count ? calloc(count, sizeof(*tests)) : NULL;
	int failures;

	if (!tests) {
		fprintf(stderr, "cannot read %s\n", EXAMPLES);
		return EXIT_FAILURE;
	}
	for (size_t i = 0; i < count; i++) {
		json_object *example = json_object_array_get_idx(examples, i);

		tests[i] = (struct CMUnitTest){ .name = text_of(example, "name"),
						.test_func = check_example,
						.initial_state = example };
	}
	failures = _cmocka_run_group_tests("examples", tests, count, lab_create, lab_destroy);
	json_object_put(examples);
	return failures;
}
