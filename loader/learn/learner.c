#include "learn/learner.h"

#include <stdio.h>

#include "learn/installer.h"
#include "service/log.h"
#include "service/worker.h"

/* Lets a withdrawal and the announcement that follows it take effect as one. */
#define GATHER_TIME (10 * MILLISECOND)
#define RETRY_TIME SECOND
/* Of the routes and segments that wait for the worker. */
#define BACKLOG_LIMIT 50000
#define LINES_PER_BATCH 20

struct learner_peer {
	char name[80];
	/* The loop's. */
	struct learner_events events;
	struct rib_counts counts;
	struct event expiry;
	bool removed, has_been_up;
	unsigned int awaited; /* the families whose End-of-RIB has not come */
	/* The worker's while it has the job. */
	struct rib_source *source;
	bool over_limit, ignored;
	__u64 next_expiry;
};

enum news_type {
	NEWS_UP,
	NEWS_UPDATE,
	NEWS_DOWN,
	NEWS_EXPIRY,
	NEWS_REMOVAL,
	NEWS_INHERITANCE_ENDS, /* of no peer */
};

struct news {
	enum news_type type;
	struct learner_peer *peer;
	union {
		struct rib_speaker speaker;
		struct bgp_update update;
		__u64 stale_until;
	};
};

static struct learner {
	struct list peers;   /* struct learner_peer * */
	struct list waiting; /* struct news */
	size_t backlog;
	__u32 stale_time; /* 0 until the first plan */
	bool inheritance_over;
	bool busy, wanted; /* the worker has the job; it is to have it again */
	struct event start, inheritance;
	struct log_trouble trouble;
	/* The worker has the rest while `busy`. */
	struct job job;
	struct list batch; /* struct news */
	size_t next;	   /* the first of them that is still to be taken in */
	struct installer installer;
	struct text lines; /* for the log */
	__u32 line_count;
} learner;

/* ---- in the worker's thread ---- */

static void note(const char *line)
{
	text_printf(&learner.lines, "%s\n", line);
}

static void note_of(const struct learner_peer *peer, const char *line)
{
	text_printf(&learner.lines, "%s: %s\n", peer->name, line);
}

static void note_complaint(void *data UNUSED, const struct rib_source *source, const char *line)
{
	if (learner.line_count++ < LINES_PER_BATCH)
		note_of(rib_source_owner(source), line);
}

static void sweep(struct learner_peer *peer, unsigned int families)
{
	__u32 stale = rib_source_counts(peer->source).stale;

	peer->next_expiry = rib_sweep(peer->source, families, loop_now());
	stale -= rib_source_counts(peer->source).stale;
	if (stale)
		text_printf(&learner.lines, "%s: stale routes swept: %u\n", peer->name, stale);
}

static int take_update(struct learner_peer *peer, struct bgp_update *update)
{
	int err = peer->ignored ? 0 : rib_update(peer->source, update);

	if (err == -ENOSPC) {
		note_of(peer, error_text());
		rib_source_clear(peer->source);
		peer->over_limit = peer->ignored = true;
	} else if (err) {
		return err;
	}
	if (update->end_of_rib)
		sweep(peer, update->end_of_rib);
	bgp_update_free(update);
	return 0;
}

static int install(struct installer *installer)
{
	__u32 before = rib_swept(installer->rib);
	int err = installer_run(installer, learner.batch.count);
	__u32 swept = rib_swept(installer->rib) - before;

	if (swept)
		text_printf(&learner.lines, "learned: objects of the last run swept: %u\n", swept);
	return err;
}

static int take_news(struct news *news)
{
	struct learner_peer *peer = news->peer;
	int err = peer && !peer->source ? rib_source_add(learner.installer.rib, peer, &peer->source)
					: 0;

	if (!peer)
		rib_disinherit(learner.installer.rib);
	if (err || !peer)
		return err;
	switch (news->type) {
	case NEWS_UP:
		rib_source_describe(peer->source, &news->speaker);
		peer->ignored = false;
		return 0;
	case NEWS_UPDATE:
		return take_update(peer, &news->update);
	case NEWS_REMOVAL:
		rib_source_remove(peer->source);
		peer->source = NULL;
		return 0;
	case NEWS_DOWN:
		rib_mark_stale(peer->source, news->stale_until);
		break;
	default:
		break;
	}
	sweep(peer, 0);
	return 0;
}

static int work(void *data UNUSED)
{
	struct installer *installer = &learner.installer;
	struct news *all = learner.batch.items;
	int err = installer->rib ? 0 : rib_new(note_complaint, NULL, &installer->rib);

	err = err ?: installer_inherit(installer);
	while (!err && learner.next < learner.batch.count) {
		err = take_news(&all[learner.next]);
		learner.next += !err;
	}
	return err ?: install(installer);
}

/* ---- in the loop's thread ---- */

static void start_batch(EVENT_ARGS, void *data UNUSED)
{
	bool was_behind = learner_is_behind();

	if (!learner.batch.count) {
		learner.batch = learner.waiting;
		learner.waiting = (struct list){ 0 };
		learner.backlog = 0;
	}
	learner.busy = true;
	learner.wanted = learner.waiting.count;
	worker_submit(&learner.job);
	for (size_t i = 0; was_behind && !learner_is_behind() && i < learner.peers.count; i++) {
		const struct learner_peer *peer = ((struct learner_peer **)learner.peers.items)[i];

		if (!peer->removed)
			peer->events.caught_up(peer->events.data);
	}
}

static void want_batch(void)
{
	if (!learner.wanted && !learner.busy)
		timer_after(&learner.start, GATHER_TIME);
	learner.wanted = true;
}

static int post(struct news news)
{
	want_batch();
	return list_append(&learner.waiting, &news, sizeof(news)) ? fail_memory() : 0;
}

/* A lost withdrawal would leave its route installed for ever. */
static void post_or_stop(struct news news)
{
	int err = post(news);

	if (err)
		loop_stop(err);
}

static void write_lines(void)
{
	const char *line = text_string(&learner.lines);

	for (const char *end; (end = strchr(line, '\n')); line = end + 1)
		log_line("%.*s", (int)(end - line), line);
	if (learner.line_count > LINES_PER_BATCH)
		log_line("learned: more routes with faults: %u",
			 learner.line_count - LINES_PER_BATCH);
	text_free(&learner.lines);
	learner.line_count = 0;
}

static void forget_peer(struct learner_peer *peer)
{
	struct learner_peer **all = learner.peers.items;

	for (size_t i = 0; i < learner.peers.count; i++)
		if (all[i] == peer)
			all[i] = all[--learner.peers.count];
	free(peer);
}

static void discard_batch(void)
{
	list_for_each(const struct news, news, &learner.batch)
		if (news->type == NEWS_REMOVAL)
			forget_peer(news->peer);
	list_free(&learner.batch);
	learner.next = 0;
}

static void update_peer(struct learner_peer *peer)
{
	bool over_limit = peer->over_limit;

	if (peer->removed || !peer->source)
		return;
	peer->counts = rib_source_counts(peer->source);
	if (peer->next_expiry)
		timer_at(&peer->expiry, peer->next_expiry);
	peer->next_expiry = 0;
	peer->over_limit = false;
	if (over_limit)
		peer->events.over_limit(peer->events.data);
}

static void finish_batch(void *data UNUSED, int err)
{
	const struct installer *installer = &learner.installer;

	log_result(&learner.trouble, "learned", err);
	write_lines();
	if (learner.next == learner.batch.count)
		discard_batch();
	for (size_t i = 0; i < learner.peers.count; i++)
		update_peer(((struct learner_peer **)learner.peers.items)[i]);
	learner.busy = false;
	learner.wanted |= err != 0;
	if (learner.wanted)
		timer_after(&learner.start, err ? RETRY_TIME : GATHER_TIME);
	else if (installer->in_doubt)
		timer_at(&learner.start, installer->audit_due);
}

static void give_up_inheritance(void)
{
	learner.inheritance_over = true;
	evtimer_del(&learner.inheritance);
	post_or_stop((struct news){ .type = NEWS_INHERITANCE_ENDS });
}

static void inheritance_expired(EVENT_ARGS, void *data UNUSED)
{
	give_up_inheritance();
}

static void check_inheritance(void)
{
	if (learner.inheritance_over || !learner.stale_time)
		return;
	list_for_each(struct learner_peer *, peer, &learner.peers)
		if (!(*peer)->removed && (!(*peer)->has_been_up || (*peer)->awaited))
			return;
	give_up_inheritance();
}

void learner_start(void)
{
	learner.job = (struct job){ .work = work, .done = finish_batch };
	evtimer_assign(&learner.start, loop, start_batch, NULL);
	evtimer_assign(&learner.inheritance, loop, inheritance_expired, NULL);
	learner.installer.report = note;
}

void learner_configure(__u32 stale_time)
{
	if (!learner.stale_time)
		timer_after(&learner.inheritance, stale_time * SECOND);
	learner.stale_time = stale_time;
	check_inheritance();
	want_batch();
}

static void expire(EVENT_ARGS, void *peer)
{
	post_or_stop((struct news){ .type = NEWS_EXPIRY, .peer = peer });
}

int learner_peer_add(const char *name, const struct learner_events *events,
		     struct learner_peer **out)
{
	struct learner_peer *peer = calloc(1, sizeof(*peer));

	if (!peer || list_append(&learner.peers, &peer, sizeof(struct learner_peer *))) {
		free(peer);
		return fail_memory();
	}
	snprintf(peer->name, sizeof(peer->name), "%s", name);
	peer->events = *events;
	evtimer_assign(&peer->expiry, loop, expire, peer);
	*out = peer;
	return 0;
}

void learner_peer_remove(struct learner_peer *peer)
{
	peer->removed = true;
	evtimer_del(&peer->expiry);
	post_or_stop((struct news){ .type = NEWS_REMOVAL, .peer = peer });
}

void learner_session_up(struct learner_peer *peer, const struct rib_speaker *speaker,
			unsigned int families)
{
	peer->has_been_up = true;
	peer->awaited = families;
	post_or_stop((struct news){ .type = NEWS_UP, .peer = peer, .speaker = *speaker });
}

void learner_session_down(struct learner_peer *peer)
{
	post_or_stop((struct news){ .type = NEWS_DOWN,
				    .peer = peer,
				    .stale_until = loop_now() + learner.stale_time * SECOND });
}

int learner_update(struct learner_peer *peer, struct bgp_update *update)
{
	int err = post((struct news){ .type = NEWS_UPDATE, .peer = peer, .update = *update });

	if (err) {
		bgp_update_free(update);
	} else {
		learner.backlog += 1 + update->announced.count + update->withdrawn.count +
				   rib_load_of(&update->attributes);
		peer->awaited &= ~update->end_of_rib;
		if (update->end_of_rib)
			check_inheritance();
	}
	*update = (struct bgp_update){ 0 };
	return err;
}

bool learner_is_behind(void)
{
	return learner.backlog >= BACKLOG_LIMIT;
}

struct rib_counts learner_peer_counts(const struct learner_peer *peer)
{
	return peer->counts;
}
