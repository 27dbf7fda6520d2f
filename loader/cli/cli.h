/* What every command of gsrv6ctl is given, and the commands. */
#pragma once

#include <stdbool.h>

#include "base/error.h"
#include "cli/printer.h"

struct options {
	bool json;
	bool pretty;
	bool counters;
	bool check; /* check only: no change, no privileges, no data plane */
	bool debug;
	bool help;
	bool version;
	const char *netns; /* or NULL */
};

struct invocation {
	struct options options;
	const char *command; /* its name in lower case */
	int argc;	     /* the words after the command's name */
	char **argv;
	/* Reaches standard output after the command has succeeded and let go of the node. */
	struct printer *printer;
};

/*
 * A command returns 0, or a negative errno with a line in base/error.h, which main prints. It never
 * sees `COMMAND help`.
 */
typedef int command_function(const struct invocation *call);

command_function command_load, command_reload, command_unload, command_upgrade, command_status;
command_function command_object, command_apply, command_batch, command_dump;
command_function command_encode, command_compare, command_decode, command_stats;
command_function command_trace, command_probe, command_metrics, command_daemon;
command_function command_import, command_export;

/* Enters the namespace of -n, if any. A command calls it before it first looks at the system. */
int cli_enter_namespace(const struct invocation *call);

/* Fails unless the command was given no words. */
int cli_expect_no_words(const struct invocation *call);

/* Prints one error on standard error. */
void cli_report(const char *line);

/* The words of the command with its name first, as a file has them, for free(). */
int cli_whole_command(const struct invocation *call, char ***out);
