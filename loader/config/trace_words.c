#include "config/trace_words.h"

#include "config/syntax.h"

static int read_file_name(const struct keyword *keyword, const char *word, struct parsed *parsed)
{
	memcpy(parsed->bytes + keyword->offset, &word, sizeof(word));
	return *word ? 0 : fail_input("%s needs a file's name", keyword->name);
}

static const struct value_type value_file_name = { .type = FIELD_TEXT, .parse = read_file_name };

static const struct keyword keywords[] = {
	{ "sid", "SID", &value_segment, FIELD(trace_words, sid) },
	{ "psid", "SID", &value_segment, FIELD(trace_words, psid) },
	{ "drops", NULL, &value_flag, FIELD(trace_words, drops) },
	{ "count", "N", &value_number, FIELD(trace_words, count), .least = 1 },
	{ "write", "FILE.pcapng", &value_file_name, FIELD(trace_words, file) },
};

static int keep_words(void *data, struct parsed *parsed)
{
	memcpy(data, parsed->bytes, sizeof(struct trace_words));
	return 0;
}

int config_parse_trace(int count, char *const *words, struct trace_words *out)
{
	static const struct syntax syntax = { KIND_PSID, KEYWORDS(keywords) };

	return parse_words(&syntax, words_of(count, words), false, keep_words, out);
}
