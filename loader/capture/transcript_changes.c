/* From one transcript to the next. */
#include "capture/transcript.h"
#include "config/config.h"

struct follower {
	struct model *shown, *wanted;
	change_visitor visit;
	void *data;
	bool unfinished;
};

int transcript_visit(struct model *transcript, enum kind kind, object_visitor visit, void *data)
{
	CLEANUP(object_list_free) struct object_list list = { 0 };
	int err = model_list(transcript, kind, &list);

	for (size_t i = 0; !err && i < list.count; i++)
		if (!list.items[i]->line)
			err = visit(data, list.items[i]);
	return err;
}

static int put(void *data, const struct object *object)
{
	struct follower *f = data;
	AUTO_FREE struct object *before = NULL;
	const struct object *shown = NULL;
	int err = model_get(f->shown, object, &shown);

	if (err || (shown && object_equal(shown, object)))
		return err;
	before = shown ? object_clone(shown) : NULL;
	if (shown && !before)
		return fail_memory();
	err = model_replace(f->shown, object);
	/* The table is full: try again after the deletions. */
	if (err == -ENOSPC) {
		f->unfinished = true;
		return 0;
	}
	return err ?: f->visit(f->data, &(struct change){ before, object });
}

static int put_all(struct follower *f)
{
	int err = 0;

	for (size_t i = 0; !err && i < TRANSCRIPT_KINDS; i++)
		err = transcript_visit(f->wanted, transcript_kinds[i], put, f);
	return err;
}

struct leavers {
	struct model *wanted;
	struct list keys; /* struct object_key */
};

static int note_leaver(void *data, const struct object *object)
{
	struct leavers *leavers = data;
	struct object_key key = object_key(object);
	const struct object *wanted = NULL;
	int err = model_get_key(leavers->wanted, &key, &wanted);

	if (err || wanted)
		return err;
	return list_append(&leavers->keys, &key, sizeof(key)) ? fail_memory() : 0;
}

static int drop(struct follower *f, const struct object_key *key)
{
	const struct object *object = NULL;
	int err = model_get_key(f->shown, key, &object);

	err = err ?: f->visit(f->data, &(struct change){ .before = object });
	if (err)
		return err;
	if (object->kind != KIND_PATH)
		return model_delete(f->shown, object);
	/* The remaining paths may have inherited settings from this one, so compare them again. */
	f->unfinished = true;
	return model_delete_path(f->shown, as_path(object));
}

static int drop_all(struct follower *f)
{
	struct leavers leavers = { .wanted = f->wanted };
	int err = 0;

	for (size_t i = TRANSCRIPT_KINDS; !err && i--;)
		err = transcript_visit(f->shown, transcript_kinds[i], note_leaver, &leavers);
	list_for_each(const struct object_key, key, &leavers.keys)
		err = err ?: drop(f, key);
	list_free(&leavers.keys);
	return err;
}

int transcript_follow(struct model *shown, struct model *wanted, change_visitor visit, void *data)
{
	struct follower f = { shown, wanted, visit, data, false };
	int err = put_all(&f) ?: drop_all(&f);

	return !err && f.unfinished ? put_all(&f) : err;
}

const char *transcript_verb(const struct change *change)
{
	if (!change->after)
		return "del";
	return change->before ? "replace" : "add";
}

int transcript_line(const struct change *change, struct text *out)
{
	const struct object *object = change->after ?: change->before;
	const char *kind = kind_name(object->kind);
	CLEANUP(text_free) struct text line = { 0 };
	/* Skips the "KIND" of a label or the "KIND add" of a line, to put the verb in. */
	size_t skipped = strlen(kind) + (change->after ? strlen(" add") : 0);
	int err;

	if (!change->after)
		text_add(&line, OBJECT_LABEL(object));
	err = change->after ? config_format(object, &line) : text_status(&line);
	if (err)
		return err;
	text_printf(out, "%s %s%s", kind, transcript_verb(change), text_string(&line) + skipped);
	return text_status(out);
}
