#include "cli/metrics.h"
#include "cli/session.h"
#include "daemon/exporter.h"
#include "daemon/follower.h"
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

static void stop(void *loop)
{
	log_line("run: stopping; every path keeps its state");
	loop_stop(loop, 0);
}

static int serve(struct loop *loop, const struct run_words *words, int signals)
{
	struct watch watch = { .fd = signals, .ready = stop, .data = loop };
	int err = loop_watch(loop, &watch, EPOLLIN) ?: worker_start(loop);

	if (!err && words->metrics.text)
		err = exporter_start(loop, &words->metrics, metrics_write);
	err = err ?: services_start(loop);
	err = err ?: follower_start(loop);
	err = err ?: loop_run(loop);
	services_stop();
	return err;
}

static int run_claimed(const struct run_words *words)
{
	AUTO_CLOSE int signals = signals_catch();
	struct loop *loop = NULL;
	int err = signals < 0 ? signals : log_open();

	if (err)
		return err;
	err = loop_open(&loop) ?: serve(loop, words, signals);
	loop_close(loop);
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
