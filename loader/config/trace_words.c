#include "config/trace_words.h"

#include "config/syntax.h"

static int read_file_name(const struct value_in *in)
{
	memcpy(in->field, &in->word, sizeof(in->word));
	return *in->word ? 0 : fail_input("%s needs a file's name", in->keyword->name);
}

static const struct value_type value_file_name = { .type = FIELD_TEXT, .read = read_file_name };

static const struct keyword keywords[] = {
	{ "sid", "SID", &value_segment, FIELD(trace_words, sid) },
	{ "psid", "SID", &value_segment, FIELD(trace_words, psid) },
	{ "drops", NULL, &value_flag, FIELD(trace_words, drops) },
	{ "count", "N", &value_number, FIELD(trace_words, count), .least = 1 },
	{ "write", "FILE.pcapng", &value_file_name, FIELD(trace_words, file) },
};

int config_parse_trace(int count, char *const *words, struct trace_words *out)
{
	static const struct syntax syntax = { KIND_PSID, KEYWORDS(keywords) };

	return parse_struct(&syntax, words_of(count, words), out, sizeof(*out));
}
