/* Whole commands: an object's name, a verb, and the words after it. */
#include "config/syntax.h"

enum verb {
	VERB_ADD,
	VERB_REPLACE,
	VERB_DEL,
	VERB_FLUSH,
	VERB_SHOW,
};

struct command {
	enum kind kind;
	enum verb verb;
	struct words words; /* after the verb */
	struct model *model;
	__u32 line;
};

static const char *kind_word(unsigned int kind)
{
	return kind < KIND_COUNT ? kind_name(kind) : NULL;
}

static DEFINE_WORDS(verb_word, "add", "replace", "del", "flush", "show");

enum kind config_kind(const char *word)
{
	enum kind kind = 0;

	while (kind < KIND_COUNT && strcasecmp(word, kind_name(kind)))
		kind++;
	return kind;
}

static int parse_verb(enum kind kind, struct words *words, unsigned int *out)
{
	const char *word;

	if (!kind_has_verbs(kind)) {
		*out = VERB_REPLACE;
		return 0;
	}
	word = words_take(words);
	if (!word)
		return fail_input("%s needs add, replace, del or flush", kind_name(kind));
	if (!strcasecmp(word, "list"))
		word = "show";
	return parse_choice("verb", strcasecmp(word, "delete") ? word : "del", verb_word, out);
}

static int parse_command(struct words words, struct command *out)
{
	unsigned int kind = 0, verb = 0;
	const char *word = words_take(&words);
	int err = word ? parse_choice("command", word, kind_word, &kind) : fail_input("no command");

	if (!err)
		err = parse_verb(kind, &words, &verb);
	if (!err)
		*out = (struct command){ .kind = kind, .verb = verb, .words = words };
	return err;
}

/* `set` leaves alone what it does not name. */
static int put_settings(struct model *model, const struct parsed *named)
{
	struct node_settings settings;
	int err = model_settings(model, &settings);

	if (err)
		return err;
	settings.object = named->object;
	parsed_merge(named, &settings.object);
	return model_replace(model, &settings.object);
}

static int put_object(void *data, struct parsed *parsed)
{
	const struct command *command = data;

	if (parsed->given & GIVEN_LEARNED)
		return fail_input("origin, originator and distinguisher are set by `run` alone");
	parsed->object.line = command->line;
	if (!command->model)
		return object_check(&parsed->object);
	if (command->kind == KIND_SETTINGS)
		return put_settings(command->model, parsed);
	if (command->verb == VERB_ADD)
		return model_add(command->model, &parsed->object);
	return model_replace(command->model, &parsed->object);
}

static int check_configured(const struct object *object)
{
	if (!object_is_learned(object))
		return 0;
	return fail_input("%s is learned from %s and goes when it is withdrawn; `add` overrides it",
			  OBJECT_LABEL(object), origin_word(object->origin));
}

static int delete_policy(struct model *model, const struct parsed *parsed)
{
	struct policy policy = { 0 };
	int err = parsed_find_policy(model, parsed, &policy);

	for (__u32 i = 0; !err && i < policy.count; i++) {
		err = check_configured(&policy.paths[i]->object);
		err = err ?: model_delete(model, &policy.paths[i]->object);
	}
	return err;
}

static int delete_object(void *data, struct parsed *parsed)
{
	const struct command *command = data;
	const struct object *found = NULL;
	int err;

	if (parsed_names_table(parsed))
		return fail_input("route del needs a prefix; route flush empties a table");
	if (!command->model)
		return 0;
	if (parsed_names_policy(parsed))
		return delete_policy(command->model, parsed);
	err = parsed_find(command->model, parsed, &found) ?: check_configured(found);
	if (!err && command->kind == KIND_PATH)
		return model_delete_path(command->model, &parsed->path);
	return err ? err : model_delete(command->model, found);
}

static int flush_table(void *data, struct parsed *parsed)
{
	const struct command *command = data;
	struct object_list routes = { 0 };
	int err;

	if (!parsed_names_table(parsed))
		return fail_input("route flush takes only table ID; use del for one route");
	err = command->model ? model_list(command->model, KIND_ROUTE, &routes) : 0;
	for (size_t i = 0; !err && i < routes.count; i++)
		if (as_route(routes.items[i])->table == parsed->route.table &&
		    !object_is_learned(routes.items[i]))
			err = model_delete(command->model, routes.items[i]);
	object_list_free(&routes);
	return err;
}

static int flush(struct command *command)
{
	if (!words_peek(&command->words))
		return command->model ? model_flush(command->model, command->kind) : 0;
	if (command->kind != KIND_ROUTE)
		return fail_input("%s flush takes no more words; use del for one object",
				  kind_name(command->kind));
	return parse_words(&syntaxes[KIND_ROUTE], command->words, true, flush_table, command);
}

static int accept_key(void *data __attribute__((unused)),
		      struct parsed *parsed __attribute__((unused)))
{
	return 0;
}

static int check_show(const struct command *command)
{
	if (command->model || command->line)
		return fail_input("show has no place in a file");
	if (!words_peek(&command->words))
		return 0;
	return parse_words(&syntaxes[command->kind], command->words, true, accept_key, NULL);
}

int command_run(struct model *model, struct words words, __u32 line)
{
	struct command command;
	bool deletes;
	int err = parse_command(words, &command);

	if (err)
		return err;
	command.model = model;
	command.line = line;
	if (command.verb == VERB_FLUSH)
		return flush(&command);
	if (command.verb == VERB_SHOW)
		return check_show(&command);
	deletes = command.verb == VERB_DEL;
	return parse_words(&syntaxes[command.kind], command.words, deletes,
			   deletes ? delete_object : put_object, &command);
}

int config_run(struct model *model, int count, char *const *words)
{
	return command_run(model, words_of(count, words), 0);
}

int config_check(int count, char *const *words)
{
	return command_run(NULL, words_of(count, words), 0);
}

static int keep_object(void *data, struct parsed *parsed)
{
	struct object **out = data;
	int err = *out ? fail_input("the line has more than one object")
		       : object_check(&parsed->object);

	if (err)
		return err;
	*out = object_clone(&parsed->object);
	return *out ? 0 : fail_system(ENOMEM, "cannot read a command");
}

int config_parse_line(const char *line, struct object **out)
{
	AUTO_FREE char *copy = strdup(line);
	AUTO_LIST struct list words = { 0 };
	struct object *object = NULL;
	struct command command;
	int err = copy ? words_split(copy, &words) : fail_system(ENOMEM, "cannot read a command");

	if (!err)
		err = parse_command(words_of(words.count, words.items), &command);
	if (err)
		return err;
	if (command.verb != VERB_ADD && command.verb != VERB_REPLACE)
		return fail_input("the line has no object");
	err = parse_words(&syntaxes[command.kind], command.words, false, keep_object, &object);
	if (err)
		free(object);
	else
		*out = object;
	return err;
}

static int keep_segs(void *data, struct parsed *parsed)
{
	struct encode_words *out = data;
	struct object *path = NULL;
	int err;

	/* A path is valid only with a name. */
	memcpy(parsed->path.policy, "encode", sizeof("encode"));
	err = keep_object(&path, parsed);
	if (!err)
		*out = (struct encode_words){ .path = (struct path *)path };
	return err;
}

static int keep_policy(void *data, struct parsed *parsed)
{
	struct encode_words *out = data;
	int err = parsed->route.policy[0] ? object_check(&parsed->object)
					  : fail_input("%s needs policy NAME",
						       parsed->encode.path[0] ? "path" : "service");

	if (err)
		return err;
	*out = (struct encode_words){ .service = parsed->route.service };
	memcpy(out->policy, parsed->route.policy, sizeof(out->policy));
	memcpy(out->id, parsed->encode.path, sizeof(out->id));
	return 0;
}

int config_parse_encode(int count, char *const *words, struct encode_words *out)
{
	if (!count)
		return fail_input("encode needs segs SID,... or policy NAME");
	if (keyword_find(&encode_policy_syntax, words[0]))
		return parse_words(&encode_policy_syntax, words_of(count, words), false,
				   keep_policy, out);
	return parse_words(&encode_segs_syntax, words_of(count, words), false, keep_segs, out);
}

static int keep_compared(void *data, struct parsed *parsed)
{
	struct compare_words *out = data;
	struct encode_words words = { 0 };
	int err = parsed->path.count ? keep_segs(&words, parsed)
				     : fail_input("compare needs segs SID,...");

	if (!err)
		*out = (struct compare_words){ words.path,
					       parsed->payload ?: PAYLOAD_BYTES_DEFAULT };
	return err;
}

int config_parse_compare(int count, char *const *words, struct compare_words *out)
{
	return parse_words(&compare_syntax, words_of(count, words), false, keep_compared, out);
}
