#include "config/run_words.h"

#include <arpa/inet.h>
#include <stdint.h>
#include <stdio.h>

#include "config/syntax.h"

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

static const struct value_type value_listen_address = { .type = FIELD_TEXT,
							.read = read_listen_address };

static const struct keyword keywords[] = {
	{ "metrics", "ADDR:PORT", &value_listen_address, FIELD(run_words, metrics) },
};

int config_parse_run(int count, char *const *words, struct run_words *out)
{
	static const struct syntax syntax = { KIND_PSID, KEYWORDS(keywords) };

	return parse_struct(&syntax, words_of(count, words), out, sizeof(*out));
}
