#include "daemon/repairer.h"

#include <sys/param.h>

#include "node/reload.h"
#include "service/log.h"
#include "service/worker.h"
#include "system/cpus.h"
#include "system/news.h"

#define SUBJECT "reload"
#define GROUPS                                                                                  \
	(RTMGRP_LINK | RTMGRP_TC | RTMGRP_IPV4_IFADDR | RTMGRP_IPV6_IFADDR | RTMGRP_IPV4_RULE | \
	 1U << (RTNLGRP_IPV6_RULE - 1) | RTMGRP_IPV4_ROUTE | RTMGRP_IPV6_ROUTE)

/* News comes in bursts, and another program may be halfway through a change. */
#define SETTLE_TIME (20 * MILLISECOND)
/* After a pass it rests this many times as long, so endless news takes a tenth of the time. */
#define REST_FACTOR 9
#define LONGEST_REST SECOND
#define FIRST_RETRY SECOND
#define LAST_RETRY (600 * SECOND)
/* No netlink route message tells of a new CPU. */
#define CPU_INTERVAL SECOND

/* The worker has the members from `job` on, from worker_submit() to repaired(). */
static struct repairer {
	struct event heard, due, retry, cpu_timer;
	bool working, wanted_again, wants_retry;
	uint64_t rested_at, retry_interval;
	int cpus;
	struct list failures; /* struct restore_note: those that are logged, and still hold */
	struct log_trouble trouble;
	struct log_limit limit;
	struct job job;
	int news;
	uint64_t spent;
	struct reload_refusals refusals;
	struct restore_report report;
} the_repairer;

/*
 * Its own changes are news too. The pass that they cause finds nothing to change, and so ends it.
 */
static int repair(void *data)
{
	struct repairer *repairer = data;
	const uint64_t start = loop_now();
	int err;

	news_take(repairer->news);
	err = reload(&repairer->refusals, &repairer->report);
	repairer->spent = loop_now() - start;
	/* The follower tells of a data plane that is missing or has another layout. */
	if (err != -ENOENT && err != -ESTALE && err != -EPROTO)
		return err;
	reload_refusals_free(&repairer->refusals);
	return 0;
}

static void want_pass(struct repairer *repairer)
{
	const uint64_t settled_at = loop_now() + SETTLE_TIME;

	if (repairer->working)
		repairer->wanted_again = true;
	else if (!evtimer_pending(&repairer->due, NULL))
		timer_at(&repairer->due, MAX(settled_at, repairer->rested_at));
}

static bool holds_note(const struct list *notes, const struct restore_note *wanted)
{
	list_for_each(const struct restore_note, note, notes)
		if (!strcmp(note->text, wanted->text))
			return true;
	return false;
}

static void log_report(struct repairer *repairer)
{
	struct restore_report *report = &repairer->report;

	list_for_each(const struct restore_note, note, &report->failures)
		if (!holds_note(&repairer->failures, note))
			log_limited(&repairer->limit, SUBJECT, "%s", note->text);
	list_for_each(const struct restore_note, note, &report->repairs)
		log_limited(&repairer->limit, SUBJECT, "%s", note->text);
	/* A pass that leaves a refused step out does not report it again. */
	if (report->failures.count || !reload_was_refused(&repairer->refusals)) {
		list_free(&repairer->failures);
		repairer->failures = report->failures;
		report->failures = (struct list){ 0 };
	}
	restore_report_free(report);
}

static void repaired(void *data, int err)
{
	struct repairer *repairer = data;

	log_result(&repairer->trouble, SUBJECT, err);
	log_report(repairer);
	repairer->working = false;
	repairer->rested_at = loop_now() + MIN(REST_FACTOR * repairer->spent, LONGEST_REST);
	if (!err && !repairer->failures.count) {
		evtimer_del(&repairer->retry);
		repairer->retry_interval = FIRST_RETRY;
	} else if (!evtimer_pending(&repairer->retry, NULL)) {
		timer_after(&repairer->retry, repairer->retry_interval);
		repairer->retry_interval = MIN(2 * repairer->retry_interval, LAST_RETRY);
	}
	if (repairer->wanted_again || event_add(&repairer->heard, NULL))
		want_pass(repairer);
}

static void start_pass(EVENT_ARGS, void *data)
{
	struct repairer *repairer = data;

	event_del(&repairer->heard);
	if (repairer->wants_retry)
		reload_refusals_free(&repairer->refusals);
	repairer->working = true;
	repairer->wanted_again = repairer->wants_retry = false;
	worker_submit(&repairer->job);
}

static void heard(EVENT_ARGS, void *repairer)
{
	want_pass(repairer);
}

static void retry_due(EVENT_ARGS, void *data)
{
	struct repairer *repairer = data;

	repairer->wants_retry = true;
	want_pass(repairer);
}

static void count_cpus(EVENT_ARGS, void *data)
{
	struct repairer *repairer = data;
	const int cpus = cpus_needed();

	if (cpus > repairer->cpus)
		want_pass(repairer);
	repairer->cpus = cpus;
	timer_after(&repairer->cpu_timer, CPU_INTERVAL);
}

int repairer_start(void)
{
	struct repairer *repairer = &the_repairer;
	int err;

	repairer->news = news_open(GROUPS);
	err = repairer->news < 0 ? repairer->news : news_keep_only_local_routes(repairer->news);
	if (err)
		return err;
	repairer->job = (struct job){ .work = repair, .done = repaired, .data = repairer };
	repairer->retry_interval = FIRST_RETRY;
	repairer->cpus = cpus_needed();
	event_assign(&repairer->heard, loop, repairer->news, EV_READ, heard, repairer);
	evtimer_assign(&repairer->due, loop, start_pass, repairer);
	evtimer_assign(&repairer->retry, loop, retry_due, repairer);
	evtimer_assign(&repairer->cpu_timer, loop, count_cpus, repairer);
	timer_after(&repairer->cpu_timer, CPU_INTERVAL);
	start_pass(-1, 0, repairer);
	return 0;
}
