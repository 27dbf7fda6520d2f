#include "base/address.h"
#include "cli/view.h"
#include "config/config.h"
#include "encode/encode.h"
#include "tables/path_state.h"

/* A line of the header in text: one whole SID. */
#define ROW_BYTES 16

/* The path that the words name, or else the policy's first active one. */
static int find_path(const struct view *view, const struct encode_words *words,
		     const struct path **out)
{
	struct tables *tables = view->txn.tables;
	const struct liveness *liveness = tables ? tables_liveness(tables) : NULL;
	struct policy policy;
	int err = model_policy(view->model, words->policy, &policy);

	if (err)
		return err;
	if (!policy.count)
		return fail_input("policy %s does not exist", words->policy);
	for (__u32 i = 0; i < policy.count; i++) {
		const struct path *path = policy.paths[i];
		struct path_state state;

		err = path_state(view->model, liveness, path, &state);
		if (err)
			return err;
		if (words->id[0] ? !strcmp(path->id, words->id) : state.up) {
			*out = path;
			return 0;
		}
	}
	if (words->id[0])
		return fail_input("policy %s path %s does not exist", words->policy, words->id);
	return fail_input("policy %s has no path up; name one with path ID", words->policy);
}

static int encode_words(const struct view *view, const struct encode_words *words,
			struct encoded *out)
{
	struct sid_directory directory = model_directory(view->model);
	struct addr segments[MAX_SEGMENTS + 1];
	const struct path *path = words->path;
	struct encode_request request;
	int err = path ? 0 : find_path(view, words, &path);

	if (err)
		return err;
	request = encode_request_of(path, view->psid_flag);
	encode_request_add_service(&request, words->service, segments);
	err = encode(&request, &directory, out);
	return model_directory_status(view->model) ?: err;
}

static void print_header(struct printer *printer, const struct encoded *encoded)
{
	char hex[2 * MAX_HEADER_BYTES + 1] = "";

	for (__u32 i = 0; i < encoded->header_bytes; i++)
		snprintf(hex + 2 * i, 3, "%02x", encoded->header[i]);
	if (printer_is_json(printer)) {
		print_string(printer, "header", hex);
		return;
	}
	/* The first row is the short one, so that each later row is one entry of an SRH. */
	for (__u32 at = 0, row = encoded->header_bytes % ROW_BYTES ?: ROW_BYTES;
	     at < encoded->header_bytes; at += row, row = ROW_BYTES) {
		print_line_end(printer);
		print_words(printer, "%-6s %.*s", at ? "" : "header", (int)(2 * row), hex + 2 * at);
	}
}

static void print_hops(struct printer *printer, const struct encoded *encoded)
{
	print_list_begin(printer, "hops");
	for (__u32 i = 0; i < encoded->hop_count; i++) {
		const struct encoded_hop *hop = &encoded->hops[i];

		print_object_begin(printer, NULL);
		print_string(printer, "sid", ADDR_TEXT(hop->sid));
		print_string(printer, "da", ADDR_TEXT(hop->da));
		if (hop->sl >= 0)
			print_number(printer, "sl", hop->sl);
		else
			print_string(printer, "sl", NULL);
		print_object_end(printer);
	}
	print_list_end(printer);
}

static void print_encoded(struct printer *printer, const struct encoded *encoded)
{
	print_object_begin(printer, NULL);
	print_string(printer, "da", ADDR_TEXT(encoded->da));
	print_number(printer, "header_bytes", encoded->header_bytes);
	print_number(printer, "plain_bytes", encoded->plain_bytes);
	print_header(printer, encoded);
	print_hops(printer, encoded);
	print_object_end(printer);
}

int command_encode(const struct invocation *call)
{
	AUTO_VIEW struct view view = { 0 };
	struct encode_words words = { 0 };
	struct encoded encoded;
	int err = view_parse(call, &view) ?: config_parse_encode(view.argc, view.argv, &words);

	err = err ?: view_open(call, &view) ?: encode_words(&view, &words, &encoded);
	free(words.path);
	if (!err)
		print_encoded(call->printer, &encoded);
	return err;
}
