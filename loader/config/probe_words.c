#include "config/probe_words.h"

#include "config/syntax.h"

#define COUNT_DEFAULT 10
#define INTERVAL_DEFAULT 100

static const struct keyword keywords[] = {
	{ "policy", "POLICY", &value_name, FIELD(probe_words, policy),
	  .flags = KEYWORD_POSITIONAL | KEYWORD_REQUIRED },
	{ "path", "ID", &value_name, FIELD(probe_words, path) },
	{ "count", "N", &value_number, FIELD(probe_words, count), .least = 1, .most = 1000000,
	  .usual = COUNT_DEFAULT },
	{ "interval", "MS", &value_number, FIELD(probe_words, interval), .least = 1,
	  .most = 3600000, .usual = INTERVAL_DEFAULT },
};

int config_parse_probe(int count, char *const *words, struct probe_words *out)
{
	static const struct syntax syntax = { KIND_PSID, KEYWORDS(keywords) };

	return parse_struct(&syntax, words_of(count, words), out, sizeof(*out));
}
