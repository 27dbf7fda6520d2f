/* How a model holds its objects. For this folder only. */
#pragma once

#include "base/hash.h"
#include "model/model.h"

#define SID_LENGTHS 129

/* One key. The two are the same pointer while it is unchanged; NULL is "known to be absent". */
struct entry {
	struct object *before;
	struct object *now;
};

/* The objects of one kind. */
struct object_set {
	struct hash entries; /* struct entry by object key */
	bool complete;	     /* the source has nothing that is not here */
	bool counted;
	__u32 stored; /* the source's count, once counted */
	__s64 growth; /* objects added less objects deleted */
};

/* The paths of one policy that are in memory, in no order. */
struct path_list {
	const struct path *paths[MAX_PATHS];
	__u32 count;
	bool complete;
};

struct directory_index {
	__u8 lengths[SID_LENGTHS]; /* longest first; may hold lengths that no SID has any more */
	__u32 length_count;
	bool has_source_lengths;
	struct hash crh_by_addr; /* the const struct crh * with the lowest ID */
	bool has_crh;
	int error;
};

struct model {
	struct model_source source;
	struct object_set sets[KIND_COUNT];
	struct hash policies; /* struct path_list by name, for the paths in memory */
	struct directory_index directory;
};

int model_no_memory(void);

/* Reads what is left of @kind from the source. */
int model_complete(struct model *model, enum kind kind);

/* An object_sink, whose data is the model, for what the source finds. */
int model_adopt(void *data, struct object *object);

/* Lists @path with its policy, in place of any path of the same id. */
int path_list_add(struct model *model, const struct path *path);
/* Returns whether the policy has gone with @path. Its list must be complete. */
bool path_list_remove(struct model *model, const struct path *path);

/* Whether @path may join @policy, or replace its path of the same id. */
int policy_admit(const struct policy *policy, const struct path *path);

/* Deletes the paths of a policy, if they are learned. */
int policy_unlearn(struct model *model, const char *name);

/* Tells the directory that @object comes or goes. */
void directory_notice(struct directory_index *index, const struct object *object);
