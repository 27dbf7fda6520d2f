/* From learned objects to configured ones. */
#include "capture/transcript.h"
#include "encode/encode.h"

const enum kind transcript_kinds[TRANSCRIPT_KINDS] = { KIND_REMOTE, KIND_PATH, KIND_SID,
						       KIND_ROUTE };

struct scribe {
	struct rib *rib;
	struct model *file;
	struct notes *notes;
	__u8 psid_flag;
	struct hash unbound; /* the addresses of binding SIDs that are left out */

	/* Rebuilt by each attempt(). */
	struct model *model;
	struct sid_directory directory;
	struct list paths;    /* struct path *, for free() */
	struct list bindings; /* struct sid */
};

/* Turns bad input into a note that @object is left out. Other errors are returned. */
static int settle(const struct scribe *s, const struct object *object, int err)
{
	if (!is_bad_input(err))
		return err;
	note_fact(s->notes, "%s is left out: %s", OBJECT_LABEL(object), error_text());
	return 0;
}

static int add(const struct scribe *s, const struct object *object)
{
	const struct object *known = NULL;
	int err = model_get(s->model, object, &known);

	if (known)
		return fail_input("the file has it already");
	return err ?: model_add(s->model, object);
}

static int check_list(const struct scribe *s, struct encode_request request, struct addr service)
{
	struct addr room[MAX_SEGMENTS + 1];
	struct encoded encoded;

	encode_request_add_service(&request, service, room);
	return encode(&request, &s->directory, &encoded);
}

/* Whether every path of the policy that @user names can be encoded for it. */
static int check_policy(const struct scribe *s, const struct object *user, struct addr service)
{
	struct policy policy;
	int err = model_policy(s->model, object_policy(user), &policy);

	if (!err && !policy.count)
		return fail_input("policy %s has no usable path", object_policy(user));
	for (__u32 i = 0; !err && i < policy.count; i++) {
		struct encode_request request = encode_request_of(policy.paths[i], s->psid_flag);

		if (user->kind == KIND_SID &&
		    binding_mode(as_sid(user)->behavior.action) == MODE_ENCAP)
			request.mode = MODE_ENCAP;
		err = check_list(s, request, service);
	}
	return err;
}

static int add_sid(struct scribe *s, struct sid sid)
{
	bool binding = sid.object.kind == KIND_SID;
	int err;

	if (binding && hash_find(&s->unbound, &sid.addr, sizeof(sid.addr)))
		return 0;
	sid.object = (struct object){ .kind = sid.object.kind };
	err = add(s, &sid.object);
	if (!err && binding && list_append(&s->bindings, &sid, sizeof(sid)))
		return fail_memory();
	return settle(s, &sid.object, err);
}

/* Paths wait until every SID is known. */
static int add_sid_or_keep_path(void *data, const struct object *object)
{
	struct scribe *s = data;
	struct object *copy;

	if (object->kind == KIND_SID || object->kind == KIND_REMOTE)
		return add_sid(s, *as_sid(object));
	if (object->kind != KIND_PATH)
		return 0;
	copy = object_clone(object);
	if (copy && !list_append(&s->paths, &copy, sizeof(struct object *)))
		return 0;
	free(copy);
	return fail_memory();
}

static int compare_paths(const void *first, const void *second)
{
	const struct path *a = *(struct path *const *)first, *b = *(struct path *const *)second;

	return strcmp(a->policy, b->policy) ?: path_compare(a, b) ?: strcmp(a->id, b->id);
}

/* The path that was last added, as it was learned, and the preference that it was given. */
struct rank {
	const struct path *learned;
	__u32 preference;
};

/* Configured paths of equal preference share traffic, so a candidate that loses a tie gets less. */
static int choose_preference(const struct rank *above, const struct path *learned, __u32 *out)
{
	bool first = !above->learned || strcmp(above->learned->policy, learned->policy);

	if (!first && !path_compare(above->learned, learned))
		*out = above->preference;
	else if (first || learned->preference < above->preference)
		*out = learned->preference;
	else if (above->preference)
		*out = above->preference - 1;
	else
		return fail_input("it loses a tie, and there is no preference below 0");
	return 0;
}

static int add_path(const struct scribe *s, const struct path *learned, struct rank *above)
{
	AUTO_FREE struct path *path = (struct path *)object_clone(&learned->object);
	struct encode_request request;
	struct policy configured;
	int err;

	if (!path)
		return fail_memory();
	path->object = (struct object){ .kind = KIND_PATH };
	path->originator = (struct originator){ 0 };
	path->distinguisher = 0;
	request = encode_request_of(path, s->psid_flag);
	if (encode_is_packed(&request, &s->directory))
		request.encoding = path->encoding = ENCODING_VERBATIM;
	err = model_policy(s->file, path->policy, &configured);
	if (!err && configured.count)
		return fail_input("the file has that policy already");
	err = err ?: choose_preference(above, learned, &path->preference);
	err = err ?: check_list(s, request, (struct addr){ 0 });
	err = err ?: add(s, &path->object);
	if (err)
		return err;
	if (path->preference != learned->preference)
		note_fact(s->notes, "%s has preference %u, lowered to %u to keep it a backup",
			  OBJECT_LABEL(&path->object), learned->preference, path->preference);
	*above = (struct rank){ learned, path->preference };
	return 0;
}

static int add_paths(const struct scribe *s)
{
	struct rank above = { 0 };
	int err = 0;

	if (s->paths.count)
		qsort(s->paths.items, s->paths.count, sizeof(struct path *), compare_paths);
	list_for_each(struct path *, path, &s->paths)
		err = err ?: settle(s, &(*path)->object, add_path(s, *path, &above));
	return err;
}

static int find_unbound(struct scribe *s)
{
	int err = 0;

	list_for_each(const struct sid, sid, &s->bindings) {
		int fault = err ? 0 : check_policy(s, &sid->object, (struct addr){ 0 });

		if (fault && !hash_obtain(&s->unbound, &sid->addr, sizeof(sid->addr), 1))
			return fail_memory();
		err = err ?: settle(s, &sid->object, fault);
	}
	return err;
}

static int add_route(void *data, const struct object *object)
{
	const struct scribe *s = data;
	struct route route;
	int err;

	if (object->kind != KIND_ROUTE)
		return 0;
	route = *as_route(object);
	route.object = (struct object){ .kind = KIND_ROUTE };
	err = route.policy[0] ? check_policy(s, &route.object, route.service) : 0;
	if (is_bad_input(err) && !addr_is_zero(route.service)) {
		note_fact(s->notes, "%s goes to its service SID alone: %s", OBJECT_LABEL(object),
			  error_text());
		memset(route.policy, 0, sizeof(route.policy));
		err = 0;
	}
	return settle(s, object, err ?: add(s, &route.object));
}

static int copy_object(void *model, const struct object *object)
{
	return model_add(model, object);
}

static void end_attempt(struct scribe *s)
{
	list_for_each(struct path *, path, &s->paths)
		free(*path);
	list_free(&s->paths);
	list_free(&s->bindings);
	model_free(s->model);
	s->model = NULL;
}

static int attempt(struct scribe *s)
{
	int err;

	end_attempt(s);
	err = model_new(NULL, &s->model);
	if (err)
		return err;
	s->directory = model_directory(s->model);
	err = model_visit(s->file, KIND_CRH, copy_object, s->model);
	for (size_t i = 0; !err && i < TRANSCRIPT_KINDS; i++)
		err = model_visit(s->file, transcript_kinds[i], copy_object, s->model);
	err = err ?: rib_visit(s->rib, add_sid_or_keep_path, s);
	err = err ?: add_paths(s);
	return err ?: find_unbound(s);
}

int transcript_make(struct rib *rib, struct model *file, struct notes *notes, struct model **out)
{
	struct scribe s = { .rib = rib, .file = file, .notes = notes };
	struct node_settings settings = { 0 };
	int err = model_settings(file, &settings);
	__u32 unbound;

	s.psid_flag = settings.psid_flag;
	/* A binding SID may be a segment too, so without it the paths are judged again. */
	do {
		unbound = s.unbound.count;
		err = err ?: attempt(&s);
	} while (!err && s.unbound.count != unbound);
	err = err ?: rib_visit(rib, add_route, &s);
	if (!err) {
		*out = s.model;
		s.model = NULL;
	}
	end_attempt(&s);
	hash_free(&s.unbound);
	return err;
}
