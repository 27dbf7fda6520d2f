/* bench-tool: the parts of the benchmark that need libbpf or must be fast. */
#include <arpa/inet.h>
#include <ctype.h>
#include <limits.h>
#include <net/if.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "tool.h"

static int parse_device(const char *word, int *ifindex)
{
	unsigned int found = if_nametoindex(word);

	if (!found)
		return fail_input("no device %s", word);
	*ifindex = (int)found;
	return 0;
}

static int parse_number(const char *word, unsigned int *number)
{
	char *end;
	unsigned long long value = strtoull(word, &end, 10);

	if (!isdigit((unsigned char)*word) || *end || value > UINT_MAX)
		return fail_input("%s is not a number up to %u", word, UINT_MAX);
	*number = value;
	return 0;
}

static int parse_frame(const char *hex, struct frame *frame)
{
	size_t digits = strspn(hex, "0123456789abcdef");
	size_t length = digits / 2;

	if (hex[digits] || digits % 2 || length < ETH_HLEN || length > ETH_FRAME_LEN)
		return fail_input("a frame is %d to %d bytes in hex", ETH_HLEN, ETH_FRAME_LEN);
	for (size_t i = 0; i < length; i++) {
		const char pair[] = { hex[2 * i], hex[2 * i + 1], '\0' };

		frame->bytes[i] = strtoul(pair, NULL, 16);
	}
	frame->length = length;
	return 0;
}

static int parse_pattern(char **words, struct pattern *pattern)
{
	int err = parse_frame(words[0], &pattern->frame) ?: parse_frame(words[1], &pattern->mask);

	if (!err && pattern->frame.length != pattern->mask.length)
		return fail_input("a mask is as long as its frame");
	return err;
}

static int parse_address(const char *word, struct prefix *prefix)
{
	if (inet_pton(AF_INET6, word, prefix->address) != 1)
		return fail_input("%s is not an IPv6 address", word);
	return 0;
}

static int run_attach(char **words)
{
	int from = 0, to = 0;

	return parse_device(words[1], &from) ?: parse_device(words[2], &to) ?: attach_named(words[0], from, to);
}

static int run_lookup(char **words)
{
	struct table table = { 0 };
	int ifindex = 0;
	int err = parse_device(words[0], &ifindex) ?: parse_address(words[1], &table.first);

	err = err ?: parse_number(words[2], &table.first.length);
	err = err ?: parse_number(words[3], &table.count);
	err = err ?: parse_address(words[4], &table.next);
	if (!err && (table.first.length < 32 || table.first.length > 128 || table.first.length % 8))
		return fail_input("a prefix is 4 to 16 whole bytes");
	return err ?: attach_lookup(ifindex, &table);
}

static int run_sink(char **words)
{
	struct pattern expected = { 0 };
	int ifindex = 0;
	int err = parse_device(words[0], &ifindex) ?: parse_pattern(words + 1, &expected);

	return err ?: attach_sink(ifindex, &expected);
}

static int run_send(char **words)
{
	struct stream stream = { 0 };
	int err = parse_device(words[0], &stream.ifindex) ?: parse_number(words[1], &stream.sink);

	err = err ?: parse_number(words[2], &stream.cpu);
	err = err ?: parse_frame(words[3], &stream.frame);
	return err ?: serve_batches(&stream);
}

static int run_time(char **words)
{
	struct trial trial = { 0 };
	int err = parse_device(words[0], &trial.ifindex) ?: parse_number(words[1], &trial.xdp);

	err = err ?: parse_number(words[2], &trial.tc);
	err = err ?: parse_number(words[3], &trial.verdict);
	err = err ?: parse_number(words[4], &trial.rounds);
	err = err ?: parse_number(words[5], &trial.runs);
	err = err ?: parse_frame(words[6], &trial.frame);
	err = err ?: parse_pattern(words + 7, &trial.expected);
	if (!err && (!trial.runs || trial.runs > MAX_RUNS))
		return fail_input("a round has 1 to %d runs", MAX_RUNS);
	return err ?: run_trial(&trial);
}

static const struct command {
	const char *name;
	int words;
	const char *usage;
	int (*run)(char **words);
} commands[] = {
	{ "attach", 3, "PROGRAM FROM TO", run_attach },
	{ "lookup", 5, "DEV FIRST LENGTH COUNT NEXT", run_lookup },
	{ "sink", 3, "DEV EXPECTED MASK", run_sink },
	{ "send", 4, "DEV SINK CPU FRAME", run_send },
	{ "time", 9, "DEV XDP TC VERDICT ROUNDS RUNS FRAME EXPECTED MASK", run_time },
};

static int run(int argc, char **argv)
{
	for (size_t i = 0; argc > 1 && i < sizeof(commands) / sizeof(*commands); i++) {
		const struct command *command = &commands[i];

		if (strcmp(argv[1], command->name) != 0)
			continue;
		if (argc - 2 != command->words)
			return fail_input("use: %s %s", command->name, command->usage);
		return command->run(argv + 2);
	}
	return fail_input("the commands are attach, lookup, sink, send and time");
}

int main(int argc, char **argv)
{
	int err = run(argc, argv);

	if (err)
		fprintf(stderr, "bench-tool: %s\n", error_text());
	return (int)exit_status_of(err);
}
