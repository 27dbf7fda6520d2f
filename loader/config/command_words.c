#include "config/command_words.h"

#include <arpa/inet.h>
#include <stdint.h>
#include <stdio.h>

#include "config/syntax.h"

/* ---- probe ---- */

#define PROBE_COUNT_DEFAULT 10
#define PROBE_INTERVAL_DEFAULT 100

static const struct keyword probe_keywords[] = {
	{ "policy", "POLICY", &value_name, FIELD(probe_words, policy),
	  .flags = KEYWORD_POSITIONAL | KEYWORD_REQUIRED },
	{ "path", "ID", &value_name, FIELD(probe_words, path) },
	{ "count", "N", &value_number, FIELD(probe_words, count), .least = 1, .most = 1000000,
	  .usual = PROBE_COUNT_DEFAULT },
	{ "interval", "MS", &value_number, FIELD(probe_words, interval), .least = 1,
	  .most = 3600000, .usual = PROBE_INTERVAL_DEFAULT },
};

int config_parse_probe(int count, char *const *words, struct probe_words *out)
{
	static const struct syntax syntax = { KEYWORDS(probe_keywords), .command = "probe" };

	return parse_struct(&syntax, words_of(count, words), out, sizeof(*out));
}

/* ---- trace ---- */

static int read_file_name(const struct value_in *in)
{
	memcpy(in->field, &in->word, sizeof(in->word));
	return *in->word ? 0 : fail_input("%s needs a file's name", in->keyword->name);
}

static const struct value_type value_file_name = { FIELD_TEXT, read_file_name, NULL };

static const struct keyword trace_keywords[] = {
	{ "sid", "SID", &value_segment, FIELD(trace_words, sid) },
	{ "psid", "SID", &value_segment, FIELD(trace_words, psid) },
	{ "drops", NULL, &value_flag, FIELD(trace_words, drops) },
	{ "count", "N", &value_number, FIELD(trace_words, count), .least = 1 },
	{ "write", "FILE.pcapng", &value_file_name, FIELD(trace_words, file) },
};

int config_parse_trace(int count, char *const *words, struct trace_words *out)
{
	static const struct syntax syntax = { KEYWORDS(trace_keywords), .command = "trace" };

	return parse_struct(&syntax, words_of(count, words), out, sizeof(*out));
}

/* ---- run ---- */

/* Gives 0 for anything but a port. */
static in_port_t port_of(const char *text)
{
	unsigned long port = text[strspn(text, "0123456789")] ? 0 : strtoul(text, NULL, 10);

	return port <= UINT16_MAX ? htons(port) : 0;
}

static bool parse_listen_address(const char *word, struct listen_address *address)
{
	const char *colon = strrchr(word, ':');
	in_port_t port = colon ? port_of(colon + 1) : 0;
	bool bracketed = port && word[0] == '[' && colon[-1] == ']';
	char host[INET6_ADDRSTRLEN];

	if (!port || snprintf(host, sizeof(host), "%.*s", (int)(colon - word) - 2 * bracketed,
			      word + bracketed) >= (int)sizeof(host))
		return false;
	if (bracketed) {
		address->ip6 = (struct sockaddr_in6){ .sin6_family = AF_INET6, .sin6_port = port };
		return inet_pton(AF_INET6, host, &address->ip6.sin6_addr) == 1;
	}
	address->ip4 = (struct sockaddr_in){ .sin_family = AF_INET, .sin_port = port };
	return inet_pton(AF_INET, host, &address->ip4.sin_addr) == 1;
}

static int read_listen_address(const struct value_in *in)
{
	struct listen_address address = { .text = in->word };

	if (!parse_listen_address(in->word, &address))
		return fail_input(
			"%s needs an address and a port, such as 127.0.0.1:9800 or [::1]:9800, not \"%s\"",
			in->keyword->name, in->word);
	memcpy(in->field, &address, sizeof(address));
	return 0;
}

static const struct value_type value_listen_address = { FIELD_TEXT, read_listen_address, NULL };

static const struct keyword run_keywords[] = {
	{ "metrics", "ADDR:PORT", &value_listen_address, FIELD(run_words, metrics) },
};

int config_parse_run(int count, char *const *words, struct run_words *out)
{
	static const struct syntax syntax = { KEYWORDS(run_keywords), .command = "run" };

	return parse_struct(&syntax, words_of(count, words), out, sizeof(*out));
}
