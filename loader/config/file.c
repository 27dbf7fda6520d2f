/* A file's commands, run on a model, with every error listed. */
#include <fcntl.h>
#include <sys/stat.h>

#include "base/hash.h"
#include "config/lines.h"
#include "config/secrets.h"
#include "config/syntax.h"

struct reader {
	struct model *model;
	const char *name;
	bool batch;
	bool is_public;	    /* any user can read the file, and no warning has said so yet */
	bool awaits_secret; /* the last command ended where its password belongs */
	config_reporter report;
	void *data;
	unsigned int errors;
	struct text held;	     /* the latest error, which is reported once another follows */
	struct hash failed_policies; /* by name; their users are not blamed as well */
	struct list words;
	struct lines lines;
};

static void release_held(struct reader *reader)
{
	if (reader->report && reader->held.length)
		reader->report(reader->data, text_string(&reader->held));
	text_clear(&reader->held);
}

/* Gives the recorded error its place, as the one that ends the reading. */
static int stop_at(struct reader *reader, __u32 line, int err)
{
	if (line)
		error_prefix("%s:%u: ", reader->name, line);
	else
		error_prefix("%s: ", reader->name);
	release_held(reader);
	return err;
}

/* Lists the recorded error, and returns 0 if reading goes on. */
static int note_at(struct reader *reader, __u32 line, int err)
{
	if (!reader->report || err == -ENOSPC || !is_bad_input(err))
		return stop_at(reader, line, err);
	if (reader->errors++ == MAX_FILE_ERRORS)
		return stop_at(reader, line,
			       fail_input("more than %u errors; stopping here", MAX_FILE_ERRORS));
	stop_at(reader, line, err);
	text_add(&reader->held, error_text());
	return text_status(&reader->held);
}

static int note_reference(void *data, const struct object *user)
{
	struct reader *reader = data;
	const char *policy = object_policy(user) ?: as_path(user)->policy;

	if (hash_find(&reader->failed_policies, policy, strlen(policy)))
		return 0;
	return note_at(reader, user->line, -EINVAL);
}

static void warn_of_secret(struct reader *reader)
{
	CLEANUP(text_free) struct text warning = { 0 };

	text_printf(&warning,
		    "warning: %s holds a password, and any user can read it; run `chmod 600` on it",
		    reader->name);
	reader->report(reader->data, text_string(&warning));
	reader->is_public = false;
}

/* A copy in memory has every permission, but no name. */
static bool is_public(int fd)
{
	struct stat status;

	return !fstat(fd, &status) && S_ISREG(status.st_mode) && status.st_nlink &&
	       (status.st_mode & S_IROTH);
}

static int run_command(struct reader *reader)
{
	char *const *words;
	int err = reader->lines.binary ? fail_input("the line holds control characters")
				       : words_split(reader->lines.command, &reader->words);

	if (err || !reader->words.count)
		return err;
	words = reader->words.items;
	if (reader->batch && config_kind(words[0]) == KIND_DEVICE)
		return fail_input("load has no place in a batch; use `gsrv6ctl load` or apply");
	if (reader->lines.cuts_password && kind_has_secret(config_kind(words[0])))
		return fail_input("a password cannot hold #; put a space before a comment");
	err = command_run(reader->model, words_of(reader->words.count, words), reader->lines.first);
	if (err)
		secrets_hide(words_of(reader->words.count, words), reader->awaits_secret);
	else if (reader->is_public && words_hold_secret(words_of(reader->words.count, words)))
		warn_of_secret(reader);
	reader->awaits_secret = err && word_announces_secret(words[reader->words.count - 1]);
	if (err && reader->words.count > 2 && config_kind(words[0]) == KIND_PATH &&
	    !hash_obtain(&reader->failed_policies, words[2], strlen(words[2]), 0))
		return fail_system(ENOMEM, "cannot list the errors");
	return err;
}

static int read_all(struct reader *reader)
{
	struct lines *lines = &reader->lines;
	int err;

	while (!lines->at_end) {
		err = lines_next(lines);
		if (err)
			return stop_at(reader, lines->input.total ? lines->first : 0, err);
		err = run_command(reader);
		if (err)
			err = note_at(reader, lines->first, err);
		if (err)
			return err;
	}
	err = reader->model ? model_check(reader->model, note_reference, reader) : 0;
	if (err || !reader->errors)
		return err;
	return fail_input("%s", text_string(&reader->held));
}

static int read_fd(struct model *model, int fd, const char *name, bool batch,
		   config_reporter report, void *data)
{
	AUTO_FREE struct reader *reader = calloc(1, sizeof(*reader));
	int err;

	if (!reader)
		return fail_system(ENOMEM, "cannot read %s", name);
	reader->model = model;
	reader->name = name;
	reader->batch = batch;
	reader->is_public = report && is_public(fd);
	reader->report = report;
	reader->data = data;
	reader->lines.input.fd = fd;
	err = read_all(reader);
	input_close(&reader->lines.input);
	list_free(&reader->words);
	hash_free(&reader->failed_policies);
	text_free(&reader->held);
	return err;
}

int config_read_fd(struct model *model, int fd, const char *name, config_reporter report,
		   void *data)
{
	return read_fd(model, fd, name, false, report, data);
}

int config_read_batch(struct model *model, int fd, const char *name, config_reporter report,
		      void *data)
{
	return read_fd(model, fd, name, true, report, data);
}

int config_read_file(struct model *model, const char *path, config_reporter report, void *data)
{
	AUTO_CLOSE int fd = -1;

	if (!strcmp(path, "-"))
		return config_read_fd(model, STDIN_FILENO, "stdin", report, data);
	fd = open(path, O_RDONLY | O_CLOEXEC);
	return fd >= 0 ? config_read_fd(model, fd, path, report, data) : fail_open(path);
}
