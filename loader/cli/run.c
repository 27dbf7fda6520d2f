#include "cli/metrics.h"
#include "cli/transaction.h"
#include "daemon/exporter.h"
#include "daemon/follower.h"
#include "daemon/repairer.h"
#include "daemon/services.h"
#include "service/log.h"
#include "service/worker.h"
#include "system/capabilities.h"
#include "system/presence.h"
#include "system/signals.h"

static int check_privileges(void)
{
	if (capability_held(CAP_SYS_ADMIN) && capability_held(CAP_NET_ADMIN) &&
	    capability_held(CAP_NET_RAW))
		return 0;
	return fail_system(0, "`run` needs root, or CAP_SYS_ADMIN, CAP_NET_ADMIN and CAP_NET_RAW");
}

static void stop(EVENT_ARGS, void *data UNUSED)
{
	log_line("run: stopping; every path keeps its state");
	loop_stop(0);
}

static int serve(const struct run_words *words, int signals)
{
	static struct event signalled;
	int err = loop_open();

	err = err ?: loop_watch(&signalled, signals, EV_READ, stop, NULL);
	err = err ?: worker_start();
	if (!err && words->metrics.text)
		err = exporter_start(&words->metrics, metrics_write);
	if (err)
		return err;
	services_start();
	err = repairer_start() ?: follower_start() ?: loop_run();
	services_stop();
	return err;
}

static int run_claimed(const struct run_words *words)
{
	AUTO_CLOSE int signals = signals_catch();
	int err = signals < 0 ? signals : log_open();

	if (err)
		return err;
	err = serve(words, signals);
	log_close();
	return err;
}

int command_daemon(const struct invocation *call)
{
	AUTO_CLOSE int presence = -1;
	struct run_words words;
	int err = config_parse_run(call->argc, call->argv, &words);

	if (err || call->options.check)
		return err;
	err = cli_enter_namespace(call) ?: check_privileges();
	if (err)
		return err;
	presence = presence_claim();
	return presence < 0 ? presence : run_claimed(&words);
}
