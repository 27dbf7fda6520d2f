#include "tables/path_state.h"

#include "base/error.h"
#include "encode/encode.h"

int path_check_usable(struct model *model, const struct path *path)
{
	struct encode_request request = encode_request_of(path, 0);
	struct sid_directory directory = model_directory(model);
	struct encoded encoded;
	int err = object_is_learned(&path->object) ? encode(&request, &directory, &encoded) : 0;

	return model_directory_status(model) ?: err;
}

static int find_up(struct model *model, const struct liveness *liveness, const struct path *path,
		   bool *out)
{
	int err = path_check_usable(model, path);

	*out = !err && liveness_path_is_up(liveness, path);
	return err && !is_bad_input(err) ? err : 0;
}

int path_state(struct model *model, const struct liveness *liveness, const struct path *path,
	       struct path_state *out)
{
	bool up = false, outranked = false;
	struct policy policy;
	int err = model_policy(model, path->policy, &policy) ?: find_up(model, liveness, path, &up);

	for (__u32 i = 0; !err && up && !outranked && path_compare(policy.paths[i], path) < 0; i++)
		err = find_up(model, liveness, policy.paths[i], &outranked);
	if (!err)
		*out = (struct path_state){ .up = up, .active = up && !outranked };
	return err;
}
