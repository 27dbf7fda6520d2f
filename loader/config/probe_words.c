#include "config/probe_words.h"

#include "config/syntax.h"

#define COUNT_DEFAULT 10
#define INTERVAL_DEFAULT 100

static const struct keyword keywords[] = {
	{ "policy", "POLICY", &value_name, FIELD(probe_words, policy),
	  .flags = KEYWORD_POSITIONAL | KEYWORD_REQUIRED },
	{ "path", "ID", &value_name, FIELD(probe_words, path) },
	{ "count", "N", &value_number, FIELD(probe_words, count), .least = 1, .most = 1000000 },
	{ "interval", "MS", &value_number, FIELD(probe_words, interval), .least = 1,
	  .most = 3600000 },
};

static int keep_words(void *data, struct parsed *parsed)
{
	struct probe_words *words = data;

	memcpy(words, parsed->bytes, sizeof(*words));
	words->count = words->count ?: COUNT_DEFAULT;
	words->interval = words->interval ?: INTERVAL_DEFAULT;
	return 0;
}

int config_parse_probe(int count, char *const *words, struct probe_words *out)
{
	static const struct syntax syntax = { KIND_PSID, KEYWORDS(keywords) };

	return parse_words(&syntax, words_of(count, words), false, keep_words, out);
}
