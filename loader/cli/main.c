#include <errno.h>
#include <signal.h>

#include "cli/commands.h"
#include "cli/options.h"
#include "cli/spool.h"
#include "config/config.h"
#include "hooks/programs.h"

static int run(struct invocation call)
{
	enum print_format json = call.options.pretty ? PRINT_PRETTY_JSON : PRINT_JSON;
	struct printer printer = { .format = call.options.json ? json : PRINT_TEXT };
	struct spool spool;
	int err = spool_open(&spool);

	if (err)
		return err;
	printer.stream = spool.stream;
	call.printer = &printer;
	err = commands_run(&call);
	if (!err && printer.out_of_memory)
		err = fail_system(ENOMEM, "cannot print JSON");
	err = err ?: spool_deliver(&spool);
	spool_close(&spool);
	return err;
}

int main(int argc, char **argv)
{
	struct invocation call = { .argc = argc - 1, .argv = argv + 1 };
	int err = options_parse(argc, argv, &call);

	signal(SIGPIPE, SIG_IGN);
	programs_set_debug(call.options.debug);
	err = err ?: run(call);
	if (err) {
		config_hide_secrets(call.argc, call.argv);
		cli_report(error_text());
	}
	return (int)exit_status_of(err);
}
