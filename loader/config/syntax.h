/* The tables that drive parsing, printing and help. For this folder only. */
#pragma once

#include <sys/param.h>

#include "config/config.h"
#include "config/words.h"
#include "model/vocabulary.h"

#define UNUSED __attribute__((unused))

/* What was typed, where the object alone cannot tell. These continue enum parameter. */
enum given {
	GIVEN_LENGTH = PARAMETER_ALL + 1,
	GIVEN_LBLEN = GIVEN_LENGTH << 1,
	GIVEN_NFLEN = GIVEN_LENGTH << 2,
	GIVEN_COC16 = GIVEN_LENGTH << 3,
	GIVEN_PREFIX = GIVEN_LENGTH << 4,
	GIVEN_TENANT = GIVEN_LENGTH << 5,
	GIVEN_HOLDDOWN = GIVEN_LENGTH << 6,
	GIVEN_SECRET = GIVEN_LENGTH << 7,
	GIVEN_LEARNED = GIVEN_LENGTH << 8, /* a word that only a stored line may have */
};

/* The words of `encode policy`. */
struct route_and_path {
	struct route route;
	char path[NAME_BYTES];
};

/* An object as it is being parsed. */
struct parsed {
	__u64 seen; /* a bit for each keyword of the syntax */
	unsigned int given;
	__u32 payload; /* of `compare` */
	union {
		struct object object;
		struct sid sid;
		struct path path;
		struct route route;
		struct vpn vpn; /* the largest */
		struct route_and_path encode;
		__u8 bytes[sizeof(struct path) + MAX_SEGMENTS * sizeof(struct addr)];
	};
};

/* One word as it is being read. */
struct value_in {
	const struct keyword *keyword;
	const char *word; /* NULL for a flag */
	void *field;
	struct parsed *parsed;
};

/* One field as it is being printed. */
struct value_out {
	const struct keyword *keyword;
	const struct object *object;
	const void *value; /* the keyword's field, or one item of its ARRAY() */
	struct field field;
	const char *items[MAX(MAX_SEGMENTS, MAX_VPN_PREFIXES)];
	size_t length;
	char joined[MAX_CANONICAL_BYTES];   /* the items with commas between them */
	char separate[MAX_CANONICAL_BYTES]; /* the same with terminators */
};

struct value_type {
	enum field_type type;
	/* Called for each item of a list. */
	int (*read)(const struct value_in *in);
	/* Calls value_add() for each item. Without an item, only a list is a field. */
	void (*write)(struct value_out *out);
};

enum keyword_flag {
	KEYWORD_KEY = 1 << 0,	     /* part of the object's key */
	KEYWORD_POSITIONAL = 1 << 1, /* comes first, without its name */
	KEYWORD_MANY = 1 << 2,	     /* takes a list, and each item makes an object */
	KEYWORD_ANYWHERE = 1 << 3,   /* may repeat, and takes every word that is no keyword */
	KEYWORD_REQUIRED = 1 << 4,
	KEYWORD_LOCAL = 1 << 5, /* not for a remote SID */
	KEYWORD_REMOTE = 1 << 6,
};

struct keyword {
	const char *name;
	const char *value; /* as help writes it; NULL for a flag */
	const struct value_type *type;
	size_t offset, size; /* FIELD(); a flag without one is accepted and ignored */
	size_t count_at;     /* ARRAY() */
	size_t stated_at;    /* STATED() */
	__u8 stated_bit;
	const char *help;
	unsigned int flags; /* enum keyword_flag */
	unsigned int given; /* enum given or enum parameter */
	const char *alias;
	__u32 least; /* of a number; of a choice, the value of its first word */
	__u32 most;  /* of a number, or 0 for all that its field holds; of an ARRAY(), its items */
	__u32 usual; /* a default other than 0, which a printed line leaves out */
	const char *(*choice)(unsigned int);	    /* of an enum */
	bool (*shown)(const struct object *object); /* overrides "a number is shown unless 0" */
};

#define MAX_KEYWORDS 64 /* in one syntax */

/* The member of the object that holds a keyword's value. */
#define FIELD(type, member) \
	.offset = offsetof(struct type, member), .size = sizeof(((struct type *)0)->member)
/* In place of FIELD(), for a list: up to @limit items in @member, and their __u32 @count. */
#define ARRAY(type, member, count, limit)                                                       \
	.offset = offsetof(struct type, member), .size = sizeof(((struct type *)0)->member[0]), \
	.count_at = offsetof(struct type, count), .most = (limit)
/* Where 0 is a value like any other: @bit of the byte @member says that the keyword was given. */
#define STATED(type, member, bit) .stated_at = offsetof(struct type, member), .stated_bit = (bit)

struct syntax {
	enum kind kind;
	const struct keyword *keywords;
	size_t count;
	/* Fills in what follows from the words that were given. May be NULL. */
	int (*finish)(struct parsed *parsed, bool key_only);
	const char *summary;
	const char *command; /* where the words make no object of `kind` */
};

#define KEYWORDS(table) .keywords = (table), .count = ARRAY_SIZE(table)

extern const struct syntax syntaxes[KIND_COUNT];
extern const struct syntax encode_segs_syntax, encode_policy_syntax, compare_syntax;

/* `load` and `set` have no add, replace, del and flush. */
static inline bool kind_has_verbs(enum kind kind)
{
	return kind != KIND_DEVICE && kind != KIND_SETTINGS;
}

/* ---- values.c and sid.c ---- */

extern const struct value_type value_flag, value_number, value_mask, value_table, value_tenant,
	value_choice, value_name, value_device, value_password, value_address6, value_address4,
	value_prefix, value_block, value_segment, value_segments, value_addresses, value_prefixes,
	value_sid, value_flavors, value_index, value_payload, value_outer_dscp;

void value_add(struct value_out *out, const char *item);
/* For a field of one byte or four. */
void value_set_number(const struct keyword *keyword, void *field, __u32 number);
/* Appends @item to the keyword's ARRAY(). */
int value_append(const struct value_in *in, const void *item);

int parse_number(const char *what, const char *word, __u32 least, __u32 most, __u32 *out);
/* ADDR or ADDR/LEN. */
int parse_prefix(const char *what, const char *word, bool ipv4_too, struct prefix *out);
int parse_choice(const char *what, const char *word, const char *(*choice)(unsigned int),
		 unsigned int *out);

int finish_sid(struct parsed *parsed, bool key_only);

/* ---- routing_values.c ---- */

extern const struct value_type value_host, value_system_id, value_families, value_rd, value_targets,
	value_originator;

/* ---- selectors.c ---- */

extern const struct value_type value_source, value_protocol, value_ports;

/* ---- parse.c ---- */

bool keyword_applies(const struct keyword *keyword, enum kind kind);
/* The same, less the words that only `run` writes. */
bool keyword_is_offered(const struct keyword *keyword, enum kind kind);
const struct keyword *keyword_find(const struct syntax *syntax, const char *word);

typedef int (*parsed_visitor)(void *data, struct parsed *parsed);

/* Gives @visit each object that @words state, or with @key_only each key. */
int parse_words(const struct syntax *syntax, struct words words, bool key_only,
		parsed_visitor visit, void *data);

/* For a command that makes no object: the keywords' fields are those of @out, of @size bytes. */
int parse_struct(const struct syntax *syntax, struct words words, void *out, size_t size);

/* Copies to @object the fields of the keywords that were given. */
void parsed_merge(const struct parsed *parsed, struct object *object);

/* ---- select.c ---- */

/* Whether a key is `table ID` alone, which stands for all of that table's routes. */
bool parsed_names_table(const struct parsed *parsed);

/* Whether a key is a policy's name alone, which stands for all of its paths. */
bool parsed_names_policy(const struct parsed *parsed);

/* The policy that such a key names. Fails where there is none. */
int parsed_find_policy(struct model *model, const struct parsed *parsed, struct policy *out);

/* The one object that any other key names. Fails where there is none. */
int parsed_find(struct model *model, const struct parsed *parsed, const struct object **out);

/* ---- command.c ---- */

/* config_run for @line of a file. With @model NULL, it only checks the words. */
int command_run(struct model *model, struct words words, __u32 line);
