#include "daemon/follower.h"

#include "base/cleanup.h"
#include "daemon/services.h"
#include "node/transaction.h"
#include "service/log.h"
#include "service/reading.h"
#include "service/worker.h"
#include "system/news.h"

#define LOOK_INTERVAL (50 * MILLISECOND)
#define RETRY_INTERVAL SECOND

/* The worker has all of it from worker_submit() to looked(). */
static struct follower {
	struct event timer;
	struct job job;
	bool current; /* the last reading was whole */
	bool has_node;
	int address_news;
	bool revised, stirred; /* why the last look read `plans`: a command, or anything else */
	struct plans *plans;
	struct log_trouble trouble;
} the_follower;

static int read_plans(struct follower *follower)
{
	AUTO_TRANSACTION struct transaction txn = { 0 };
	int err = transaction_open(NODE_READ, &txn);

	follower->has_node = !err;
	if (err) {
		reading_take(NULL);
		return err == -ENOENT ? 0 : err;
	}
	return reading_take(txn.node) ?: services_read(txn.node, txn.tables, &follower->plans);
}

static int look(void *data)
{
	struct follower *follower = data;

	follower->plans = NULL;
	follower->stirred = reading_take_learning();
	follower->stirred |= news_take(follower->address_news);
	follower->revised = !follower->current || !reading_is_current();
	return follower->revised || follower->stirred ? read_plans(follower) : 0;
}

static void looked(void *data, int err)
{
	struct follower *follower = data;

	/* Only a newer binary can reach this data plane, and a supervisor can start that. */
	if (err == -EPROTO) {
		loop_stop(err);
		return;
	}
	log_result(&follower->trouble, "configuration", err);
	if (!err && (follower->revised || follower->stirred))
		services_configure(follower->plans);
	follower->current = !err && !services_lack_plans();
	if (follower->current && follower->revised)
		log_line("configuration: %s",
			 follower->has_node ? "in force" : "waiting for `gsrv6ctl load`");
	timer_after(&follower->timer, follower->current ? LOOK_INTERVAL : RETRY_INTERVAL);
}

static void submit(EVENT_ARGS, void *job)
{
	worker_submit(job);
}

int follower_start(void)
{
	struct follower *follower = &the_follower;

	follower->address_news = news_open(RTMGRP_IPV6_IFADDR);
	if (follower->address_news < 0)
		return follower->address_news;
	follower->job = (struct job){ .work = look, .done = looked, .data = follower };
	evtimer_assign(&follower->timer, loop, submit, &follower->job);
	worker_submit(&follower->job);
	return 0;
}
