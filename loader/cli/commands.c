#include "cli/commands.h"

#include <string.h>
#include <strings.h>

#include "base/cleanup.h"
#include "base/spelling.h"
#include "cli/options.h"
#include "config/config.h"

struct command {
	const char *name;
	command_function *run;
	const char *summary;
	const char *help; /* NULL for the commands of a file, which config_help() describes */
};

static command_function command_help;

static const struct command commands[] = {
	{ "load", command_load, "attach the data plane to devices", NULL },
	{ "reload", command_reload, "attach every loaded device again, with its options",
	  "Usage: gsrv6ctl reload\n\n"
	  "Attaches every recorded device again with its stored options, and restores whatever\n"
	  "load put in the kernel. It skips a device that does not exist, and changes nothing on\n"
	  "a healthy node. gsrv6ctl run does the same by itself.\n" },
	{ "unload", command_unload, "detach devices, or remove the data plane",
	  "Usage: gsrv6ctl unload [DEV...]\n\n"
	  "Detaches the devices and keeps the configuration. With no device it removes\n"
	  "everything, and restores every setting that load changed.\n" },
	{ "status", command_status, "show the loaded devices, and what is wrong",
	  "Usage: gsrv6ctl status\n\n"
	  "Shows each loaded device with its mode, and warns of what would stop traffic.\n" },
	{ "upgrade", command_upgrade, "swap in this binary's programs, with no loss",
	  "Usage: gsrv6ctl upgrade\n\n"
	  "Replaces the programs on every hook while packets flow, and keeps the configuration\n"
	  "and the counters. Where there is no data plane it does nothing.\n" },
	{ "set", command_object, "change the node's settings", NULL },
	{ "sid", command_object, "this node's SIDs", NULL },
	{ "remote", command_object, "other nodes' SIDs, so that they can be compressed", NULL },
	{ "policy", command_object, "segment lists", NULL },
	{ "route", command_object, "which traffic takes which policy", NULL },
	{ "crh", command_object, "what the IDs of a Compact Routing Header stand for", NULL },
	{ "psid", command_object, "the Path Segments that this node counts", NULL },
	{ "vpn-option", command_object, "which table a VPN option's ID selects", NULL },
	{ "locator", command_object, "the locators that this node advertises", NULL },
	{ "neighbor", command_object, "the BGP controllers and reflectors to peer with", NULL },
	{ "vpn", command_object, "what a tenant imports from BGP, and advertises", NULL },
	{ "apply", command_apply, "make the configuration equal to a file",
	  "Usage: gsrv6ctl apply FILE|- [lenient]\n\n"
	  "Checks the whole file, then switches to it in one step. The file holds load, set\n"
	  "and add commands, one a line and in any order; # starts a comment and \\ continues\n"
	  "a line. What it leaves out is removed, but devices are never detached.\n"
	  "lenient is for booting: it accepts devices that do not exist yet, and a node with no\n"
	  "source address, and leaves those to reload.\n" },
	{ "batch", command_batch, "run a file of changes, all or none",
	  "Usage: gsrv6ctl batch FILE|-\n\n"
	  "Runs the file's add, replace, del, flush and set lines on the present configuration,\n"
	  "from top to bottom. If any line fails, nothing changes. Unlike apply, it leaves\n"
	  "alone whatever the file does not name.\n" },
	{ "dump", command_dump, "print the configuration as a file for apply",
	  "Usage: gsrv6ctl dump\n\n"
	  "Prints a file from which apply restores the configuration.\n" },
	{ "encode", command_encode, "show the header of a path, and what each SID receives",
	  "Usage: gsrv6ctl encode [-f FILE] segs SID,... [mode M] [encoding E] [psid SID]\n"
	  "       gsrv6ctl encode [-f FILE] policy NAME [path ID] [service SID]\n\n"
	  "With -f, SIDs and policies come from that file instead of this node, and neither\n"
	  "privileges nor a data plane are needed. For M and E see: gsrv6ctl policy help\n" },
	{ "compare", command_compare, "show what a path takes in each encoding",
	  "Usage: gsrv6ctl compare [-f FILE] segs SID,... [mode M] [psid SID] [payload BYTES]\n\n"
	  "Shows each encoding's routing header size and efficiency, or why it does not apply.\n"
	  "Efficiency is payload / (payload + 40 + header); the default payload is 256 bytes.\n"
	  "A row that says \"needs\" supposes that the same SIDs had that flavour. With -f, SIDs\n"
	  "come from that file instead of this node, and no privileges are needed.\n" },
	{ "decode", command_decode, "show the path of each packet in a capture",
	  "Usage: gsrv6ctl decode [-f FILE] CAPTURE|-\n\n"
	  "Reads pcap or pcapng, expands each segment list and marks the active SID with *.\n"
	  "With -f, SIDs come from that file instead of this node, and no privileges are\n"
	  "needed. For live traffic: tcpdump -i DEV -U -w - | gsrv6ctl decode -\n" },
	{ "import", command_import, "turn captured IS-IS and BGP into configuration lines",
	  "Usage: gsrv6ctl import [-f FILE] CAPTURE|-\n\n"
	  "Prints what the LSPs and BGP updates in a pcap or pcapng capture say, as remote,\n"
	  "policy, sid and route lines for apply. A file gives the final state, and a pipe each\n"
	  "change as it comes: tcpdump -i DEV -U -w - | gsrv6ctl import -\n"
	  "With -f, that file's vpn lines pick the tables, and its settings the code points.\n"
	  "Neither privileges nor a data plane are needed.\n" },
	{ "export", command_export, "write this node's advertisements as a capture",
	  "Usage: gsrv6ctl export [-f FILE] isis write FILE.pcap\n"
	  "       gsrv6ctl export [-f FILE] bgp-ls write FILE.pcap\n"
	  "       gsrv6ctl export [-f FILE] sr-policy write FILE.pcap\n\n"
	  "isis and bgp-ls hold the locators and SIDs, and sr-policy the policies that have a\n"
	  "color and an endpoint. What is left out is named on standard error. With -f, they\n"
	  "come from that file instead of this node, and no privileges are needed. With - as\n"
	  "FILE.pcap, the capture goes to standard output.\n" },
	{ "stats", command_stats, "count drops by reason, and other events",
	  "Usage: gsrv6ctl [-s] stats\n\n"
	  "Shows the counters that are not zero. With -s or -j it shows them all.\n" },
	{ "trace", command_trace, "show live packets, and what became of them",
	  "Usage: gsrv6ctl trace [sid SID] [psid SID] [drops] [count N] [write FILE.pcapng]\n\n"
	  "Prints a line for each packet that this node acts on, until Ctrl-C or N packets.\n"
	  "sid, psid and drops keep those that reach that local SID, carry that Path Segment\n"
	  "or are dropped. write also saves each as it arrived, up to 2048 bytes; with - as\n"
	  "the file, the capture goes to standard output in place of the lines.\n" },
	{ "probe", command_probe, "measure the loss, delay and jitter of a policy's paths",
	  "Usage: gsrv6ctl probe POLICY [path ID] [count N] [interval MS]\n\n"
	  "Sends STAMP packets along each path to the policy's endpoint, where gsrv6ctl run\n"
	  "answers them: 10 packets, 100 ms apart, unless told otherwise. Ctrl-C ends it\n"
	  "early, with the report.\n" },
	{ "metrics", command_metrics, "print every counter for Prometheus",
	  "Usage: gsrv6ctl metrics\n\n"
	  "Prints drops, events, devices, object counts and the counters of SIDs, paths and\n"
	  "Path Segments in Prometheus's text format.\n" },
	{ "run", command_daemon, "watch paths with S-BFD, answer probes, and speak BGP",
	  "Usage: gsrv6ctl run [metrics ADDR:PORT]\n\n"
	  "Stays in the foreground until SIGTERM or Ctrl-C, follows the configuration, and logs\n"
	  "to standard error. It watches each path that has sbfd, answers other nodes' probes,\n"
	  "and peers with each neighbor. With metrics it serves /metrics on that address, such\n"
	  "as 127.0.0.1:9800 or [::1]:9800. Stopping it changes no path's state, and what it\n"
	  "has learned stays. It also repairs what reload would.\n" },
	{ "help", command_help, "show this text, or a command's help",
	  "Usage: gsrv6ctl help [COMMAND]\n" },
	{ 0 },
};

static int find_command(const char *word, const struct command **out)
{
	struct spelling spelling = { .word = word };

	for (const struct command *command = commands; command->name; command++) {
		if (!strcasecmp(command->name, word)) {
			*out = command;
			return 0;
		}
		spelling_offer(&spelling, command->name);
	}
	return spelling_fail(&spelling, "command");
}

static int print_overview(FILE *stream)
{
	fputs("Usage: gsrv6ctl [-j] [-p] [-s] [-c] [-n NETNS] COMMAND\n\nCommands:\n", stream);
	for (const struct command *command = commands; command->name; command++)
		fprintf(stream, "  %-12s%s\n", command->name, command->summary);
	fputs("\nOptions:\n", stream);
	options_print_help(stream);
	fputs("\nExit status: 0 done, 1 bad input, 2 the system refused.\n"
	      "For the words of one command: gsrv6ctl COMMAND help\n",
	      stream);
	return 0;
}

static int print_help(const struct command *command, FILE *stream)
{
	CLEANUP(text_free) struct text text = { 0 };
	int err = command->help ? 0 : config_help(config_kind(command->name), &text);

	if (!err)
		fputs(command->help ?: text_string(&text), stream);
	return err;
}

static int command_help(const struct invocation *call)
{
	const struct command *command = NULL;
	int err;

	if (!call->argc)
		return print_overview(call->printer->stream);
	err = find_command(call->argv[0], &command);
	return command ? print_help(command, call->printer->stream) : err;
}

/* Past the first word a plain `help` may be a name, such as a policy's. */
static bool asks_for_help(const struct invocation *call)
{
	for (int i = 0; i < call->argc; i++)
		if (!strcmp(call->argv[i], "--help") || !strcmp(call->argv[i], "-h"))
			return true;
	return call->argc && !strcasecmp(call->argv[0], "help");
}

int commands_run(const struct invocation *call)
{
	const struct command *command = NULL;
	struct invocation rest = *call;
	int err;

	if (call->options.help)
		return command_help(call);
	if (call->options.version) {
		fputs("gsrv6ctl " GSRV6_VERSION "\n", call->printer->stream);
		return 0;
	}
	if (!call->argc)
		return fail_input("a command is needed; see gsrv6ctl help");
	err = find_command(call->argv[0], &command);
	if (!command)
		return err;
	rest.command = command->name;
	rest.argc--;
	rest.argv++;
	return asks_for_help(&rest) ? print_help(command, call->printer->stream)
				    : command->run(&rest);
}
