/*
 * A set of objects. It is either plain, or a view of a stored configuration that reads only what
 * it is asked for and records what changes.
 *
 * An object that the model returns lives until it is replaced or deleted. Only its `counter` may
 * be written, by the data plane.
 */
#pragma once

#include "model/directory.h"
#include "model/object.h"

struct model;

/* Takes an object from malloc, and owns it from then on, also where it fails. */
typedef int (*object_sink)(void *sink_data, struct object *object);

/* A stored configuration, which must not change while a model reads it. */
struct model_source {
	/* Each of these three passes what it finds to @sink. Finding nothing is no error. */
	int (*fetch)(void *data, const struct object_key *key, object_sink sink, void *sink_data);
	int (*fetch_all)(void *data, enum kind kind, object_sink sink, void *sink_data);
	int (*fetch_paths)(void *data, const char *policy, object_sink sink, void *sink_data);
	int (*count)(void *data, enum kind kind, __u32 *out);
	/* Sets used[N] for each length N of a local or remote SID. Setting more is harmless. */
	int (*sid_lengths)(void *data, bool used[129]);
	/* Whether a stored route, SID or PSID names @policy. If NULL, all of them are read. */
	int (*policy_used)(void *data, const char *policy, bool *out);
	void *data;
};

/* @source is copied, and is NULL for a plain model. */
int model_new(const struct model_source *source, struct model **out);
void model_free(struct model *model);

/* For CLEANUP(model_release). */
static inline void model_release(struct model **model)
{
	model_free(*model);
}

/* ---- reading; where there is no such object the result is 0 and *out is NULL ---- */

/* @like needs only its kind and its key's fields. */
int model_get(struct model *model, const struct object *like, const struct object **out);
int model_get_key(struct model *model, const struct object_key *key, const struct object **out);

struct policy {
	const struct path *paths[MAX_PATHS]; /* as path_compare() has them, then by id */
	__u32 count;			     /* 0 where there is no such policy */
	struct policy_traits traits;	     /* from all of its lines */
};

/*
 * Negative where @a is preferred, and 0 for lists of one candidate path. Learned candidates of
 * equal preference tie-break as in RFC 9256, 2.9.
 */
int path_compare(const struct path *a, const struct path *b);

int model_policy(struct model *model, const char *name, struct policy *out);
/* All zeros where nothing is set. */
int model_settings(struct model *model, struct node_settings *out);
/* For KIND_PATH it counts policies, as the source must. */
int model_count(struct model *model, enum kind kind, __u32 *out);

/* A result other than 0 stops the walk and is returned. */
typedef int (*object_visitor)(void *data, const struct object *object);

/* In no stated order. @visit may read the model, but not change it. */
int model_visit(struct model *model, enum kind kind, object_visitor visit, void *data);

/* The model owns the objects. A zeroed struct is empty. */
struct object_list {
	const struct object **items;
	size_t count;
};

/* In the order of a dump. */
int model_list(struct model *model, enum kind kind, struct object_list *out);
void object_list_free(struct object_list *list);

/* ---- changing; references wait for model_check, so that objects can come in any order ---- */

/*
 * Both check @object and copy it. Past a limit they fail with -ENOSPC, as bad input. A configured
 * object displaces a learned one of its key, and a configured path a whole learned policy.
 */
int model_add(struct model *model, const struct object *object);
int model_replace(struct model *model, const struct object *object);
/* Fails where there is no such object. @like may be the model's own. */
int model_delete(struct model *model, const struct object *like);
/* The same for a path, but the policy keeps the traits that only this path stated. */
int model_delete_path(struct model *model, const struct path *like);
/* Leaves what is learned. */
int model_flush(struct model *model, enum kind kind);

/* model_replace() and model_delete() for a learned object. They leave a configured one alone. */
int model_learn(struct model *model, const struct object *object);
int model_unlearn(struct model *model, const struct object *like);

/*
 * Checks the references that the changes touch; in a plain model, all. It reads every route and
 * SID only where a policy in use went or gained a mode.
 *
 * With @report NULL it fails at the first broken reference. Otherwise @report gets each object
 * that has one, with the reason in error_text(), and the result is the first of its results that
 * is not 0.
 */
int model_check(struct model *model, object_visitor report, void *data);

/* How one key differs from the source. */
struct change {
	const struct object *before; /* NULL where it was added; lives as long as the model */
	const struct object *after;  /* NULL where it was deleted; inherits before's counter */
};

typedef int (*change_visitor)(void *data, const struct change *change);

/*
 * Visits each key of @kind whose object is not equal to the source's, once. In a plain model that
 * is every object. @visit may read the model, but not change it.
 */
int model_changes(struct model *model, enum kind kind, change_visitor visit, void *data);

/* ---- for the encoder ---- */

/* Gets a line whose list cannot be encoded, with the reason in error_text(). 0 means go on. */
typedef int (*line_reporter)(void *data, __u32 line);

/*
 * Valid as long as the model. A local SID wins over a remote one of the same length, and any other
 * match over a learned remote SID.
 */
struct sid_directory model_directory(struct model *model);

/* A directory cannot report a failed read of the source. Ask here before trusting an encoding. */
int model_directory_status(const struct model *model);
