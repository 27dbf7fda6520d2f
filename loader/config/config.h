/* Words to objects and objects to words, for arguments and files alike. */
#pragma once

#include "base/text.h"
#include "model/model.h"

#define MAX_FILE_BYTES (256U << 20)
#define MAX_LINE_BYTES (64U << 10)
#define MAX_FILE_ERRORS 20
/* No canonical line is longer, with its terminator. */
#define MAX_CANONICAL_BYTES 13312

/* ---- words to objects ---- */

/* The kind whose command is @word (see kind_name), in any letter case, or KIND_COUNT. */
enum kind config_kind(const char *word);

/* The keyword of @kind that @word may be a misspelling of, or NULL. */
const char *config_nearest_keyword(enum kind kind, const char *word);

/*
 * Carries out one command: `load ...`, `set ...` or `OBJECT add|replace|del|flush ...`, where
 * words[0] is "load", "set", "sid" and so on. Call model_check afterwards. A command that names
 * several objects may fail after the first, so a model is not committed after a failure.
 */
int config_run(struct model *model, int count, char *const *words);

/* Checks the same words, or `OBJECT show [KEY]`, as far as that needs no configuration. */
int config_check(int count, char *const *words);

/*
 * The objects that the words after `show` or `del` name, or with no words all of @kind, in the
 * order of a dump. A key that names nothing is bad input.
 */
int config_select(struct model *model, enum kind kind, int count, char *const *words,
		  struct object_list *out);

/* `segs SID,... [mode M] [encoding E] [psid SID]` or `policy NAME [path ID] [service SID]`. */
struct encode_words {
	struct path *path;	 /* for free(); NULL in the second form */
	char policy[NAME_BYTES]; /* empty in the first form */
	char id[NAME_BYTES];	 /* of the path, or empty */
	struct addr service;	 /* or zero */
};

int config_parse_encode(int count, char *const *words, struct encode_words *out);

#define PAYLOAD_BYTES_DEFAULT 256

/* `segs SID,... [mode M] [psid SID] [payload BYTES]`. */
struct compare_words {
	struct path *path; /* for free() */
	__u32 payload;
};

int config_parse_compare(int count, char *const *words, struct compare_words *out);

/* ---- passwords ---- */

/*
 * After a command with these words has failed: where one of them may be a password, error_text()
 * gets that word's number in place of its quotation.
 */
void config_hide_secrets(int count, char *const *words);

/* ---- files ---- */

typedef void (*config_reporter)(void *data, const char *line);

/*
 * Runs the commands of a file ("-" is standard input) on @model, and checks its references.
 * Errors read "FILE:LINE: ...". The last is left in error_text(), like any other, and @report gets
 * those before it. With @report NULL, reading stops at the first. @report also gets a warning about
 * a password in a file that any user can read.
 */
int config_read_file(struct model *model, const char *path, config_reporter report, void *data);
int config_read_fd(struct model *model, int fd, const char *name, config_reporter report,
		   void *data);
/* The same for `batch`, which takes no `load`. With @model NULL it only checks the words. */
int config_read_batch(struct model *model, int fd, const char *name, config_reporter report,
		      void *data);

/* ---- objects to words ---- */

enum field_type {
	FIELD_TEXT,
	FIELD_NUMBER,
	FIELD_FLAG, /* `number` is 0 or 1; in a line, the bare key or nothing */
	FIELD_LIST, /* may be empty, and is then left out of a line */
};

/* Its strings live until the visitor returns. */
struct field {
	const char *key;
	enum field_type type;
	bool positional;  /* a line has the value without the key */
	bool secret;	  /* only a line may show it */
	bool implied;	  /* it has the usual value, which a line leaves out */
	const char *text; /* any type's value as a line has it */
	__u32 number;
	const char *const *items;
	size_t count;
};

typedef void (*field_visitor)(void *data, const struct field *field);

/* Visits the fields that @object has, in the order of its line. */
void config_fields(const struct object *object, field_visitor visit, void *data);

/* Appends the canonical line, such as "route add 10.0.0.0/8 policy gold", with no newline. */
int config_format(const struct object *object, struct text *out);

/* The reverse: an object for free(), equal to the one that was formatted. */
int config_parse_line(const char *line, struct object **out);

/* Appends the usage of kind_name(@kind) and what its keywords mean, in whole lines. */
int config_help(enum kind kind, struct text *out);
