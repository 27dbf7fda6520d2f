/* Which policy a route's colours and next hop pick (RFC 9256, 8.4 and 8.8). */
#include "base/error.h"
#include "learn/rib_private.h"

/* Two more values of a key's family, whose endpoint is zero. */
enum {
	/* A configured policy that has a colour and no endpoint suits every next hop. */
	FAMILY_UNSTATED = FAMILY_LAYER2 + 1,
	FAMILY_ANY,
};

enum color_only {
	COLOR_ONLY_NULL_ENDPOINT = 1,
	COLOR_ONLY_ANY_ENDPOINT,
};

struct colored_policy {
	struct policy_key key;
	char name[NAME_BYTES];
};

struct reader {
	struct model *model;
	struct list found; /* struct colored_policy */
};

static int note_policy(void *data, const struct object *object)
{
	struct reader *reader = data;
	struct colored_policy found = { 0 };
	struct policy policy;
	int err;

	if (object_is_learned(object) || !as_path(object)->traits.color)
		return 0;
	err = model_policy(reader->model, as_path(object)->policy, &policy);
	if (err || policy.paths[0]->mode > MODE_ENCAP)
		return err;
	found.key = (struct policy_key){ policy.traits.endpoint, policy.traits.color, FAMILY_IP6 };
	if (addr_is_zero(found.key.endpoint))
		found.key.family = FAMILY_UNSTATED;
	strncpy(found.name, as_path(object)->policy, sizeof(found.name));
	return list_append(&reader->found, &found, sizeof(found)) ? fail_memory() : 0;
}

static int compare_names(const void *a, const void *b)
{
	return strcmp(((const struct colored_policy *)a)->name,
		      ((const struct colored_policy *)b)->name);
}

int steering_configure(struct steering *steering, struct model *model)
{
	struct reader reader = { .model = model };
	int err = model_visit(model, KIND_PATH, note_policy, &reader);

	if (err) {
		list_free(&reader.found);
		return err;
	}
	list_sort(&reader.found, sizeof(struct colored_policy), compare_names);
	list_free(&steering->configured);
	steering->configured = reader.found;
	steering->outdated = true;
	return 0;
}

struct choice {
	char name[NAME_BYTES];
	bool configured;
};

/* A configured policy wins, and then the first by name. */
static int offer(struct steering *steering, struct policy_key key, const char *name,
		 bool configured)
{
	struct choice *choice = hash_obtain(&steering->names, &key, sizeof(key), sizeof(*choice));

	if (!choice)
		return fail_memory();
	if (*choice->name && (choice->configured || strcmp(choice->name, name) < 0))
		return 0;
	memcpy(choice->name, name, sizeof(choice->name));
	choice->configured = configured;
	return 0;
}

static int offer_policy(struct steering *steering, struct policy_key key, const char *name,
			bool configured)
{
	struct policy_key any = { .color = key.color, .family = FAMILY_ANY };

	return offer(steering, key, name, configured) ?: offer(steering, any, name, configured);
}

int steering_refresh(struct steering *steering, const struct slots *learned)
{
	int err = 0;

	hash_free(&steering->names);
	list_for_each(const struct colored_policy, policy, &steering->configured)
		err = err ?: offer_policy(steering, policy->key, policy->name, true);
	for (__u32 i = 0; !err && i < learned->by_key.count; i++) {
		const struct slot *slot = hash_at(&learned->by_key, i);
		struct policy_key key;
		size_t bytes;

		memcpy(&key, hash_key(slot, &bytes), sizeof(key));
		if (slot->given_count)
			err = offer_policy(steering, key, as_path(slot->given->object)->policy,
					   false);
	}
	steering->outdated = err;
	return err;
}

static const struct choice *find(const struct steering *steering, __u32 color, struct addr endpoint,
				 __u32 family)
{
	struct policy_key key = { endpoint, color, family };

	return hash_find(&steering->names, &key, sizeof(key));
}

static const struct choice *choose(const struct steering *steering, struct bgp_color wanted,
				   const struct prefix *next_hop)
{
	__u32 color = wanted.color,
	      other = next_hop->family == FAMILY_IP6 ? FAMILY_IP4 : FAMILY_IP6;
	const struct choice *found = find(steering, color, next_hop->addr, next_hop->family);
	const struct addr null = { 0 };

	if (!found || !found->configured)
		found = find(steering, color, null, FAMILY_UNSTATED) ?: found;
	if (found || (wanted.color_only != COLOR_ONLY_NULL_ENDPOINT &&
		      wanted.color_only != COLOR_ONLY_ANY_ENDPOINT))
		return found;
	found = find(steering, color, null, next_hop->family) ?: find(steering, color, null, other);
	if (found || wanted.color_only != COLOR_ONLY_ANY_ENDPOINT)
		return found;
	return find(steering, color, null, FAMILY_ANY);
}

const char *steering_choose(const struct steering *steering, const struct bgp_color *colors,
			    size_t count, const struct prefix *next_hop)
{
	for (size_t i = 0; i < count; i++) {
		const struct choice *choice = choose(steering, colors[i], next_hop);

		if (choice)
			return choice->name;
	}
	return NULL;
}

void steering_free(struct steering *steering)
{
	list_free(&steering->configured);
	hash_free(&steering->names);
}
