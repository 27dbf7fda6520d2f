/* The words after a verb, read by a table of keywords. */
#include "base/spelling.h"
#include "config/syntax.h"

struct parser {
	const struct syntax *syntax;
	struct words words;
	bool key_only;
	const struct keyword *many; /* the keyword that `keys` are values of */
	struct list keys;	    /* char[ITEM_BYTES] */
	struct parsed parsed;
};

bool keyword_applies(const struct keyword *keyword, enum kind kind)
{
	return !(keyword->flags & (kind == KIND_REMOTE ? KEYWORD_LOCAL : KEYWORD_REMOTE));
}

bool keyword_is_offered(const struct keyword *keyword, enum kind kind)
{
	return keyword_applies(keyword, kind) && !(keyword->given & GIVEN_LEARNED);
}

static bool is_named(const struct keyword *keyword, enum kind kind)
{
	return keyword_applies(keyword, kind) && !(keyword->flags & KEYWORD_POSITIONAL);
}

static bool is_suggested(const struct keyword *keyword, enum kind kind)
{
	return is_named(keyword, kind) && keyword_is_offered(keyword, kind);
}

const struct keyword *keyword_find(const struct syntax *syntax, const char *word)
{
	for (size_t i = 0; i < syntax->count; i++) {
		const struct keyword *keyword = &syntax->keywords[i];

		if (is_named(keyword, syntax->kind) &&
		    (!strcasecmp(word, keyword->name) ||
		     (keyword->alias && !strcasecmp(word, keyword->alias))))
			return keyword;
	}
	return NULL;
}

const char *config_nearest_keyword(enum kind kind, const char *word)
{
	const struct syntax *syntax = &syntaxes[kind];
	struct spelling spelling = { .word = word };

	for (size_t i = 0; i < syntax->count; i++)
		if (is_suggested(&syntax->keywords[i], kind))
			spelling_offer(&spelling, syntax->keywords[i].name);
	return spelling.nearest;
}

static bool is_wanted(const struct parser *parser, const struct keyword *keyword)
{
	return !parser->key_only || (keyword->flags & KEYWORD_KEY);
}

static __u64 bit_of(const struct parser *parser, const struct keyword *keyword)
{
	return 1ULL << (keyword - parser->syntax->keywords);
}

static int fail_unknown(const struct parser *parser, const char *word)
{
	const struct syntax *syntax = parser->syntax;
	struct spelling spelling = { .word = word };

	/* The word may be the rest of the password. */
	if (parser->parsed.given & GIVEN_SECRET)
		return fail_input("an unknown keyword follows password, which is one word");
	if (syntax->kind == KIND_REMOTE && keyword_find(&syntaxes[KIND_SID], word))
		return fail_input("remote takes no %s; that is for this node's own SIDs", word);
	for (size_t i = 0; i < syntax->count; i++)
		if (is_suggested(&syntax->keywords[i], syntax->kind) &&
		    is_wanted(parser, &syntax->keywords[i]))
			spelling_offer(&spelling, syntax->keywords[i].name);
	return spelling_fail(&spelling, "keyword");
}

static int read_word(struct parser *parser, const struct keyword *keyword, const char *word)
{
	struct parsed *parsed = &parser->parsed;

	return keyword->type->read(
		&(struct value_in){ keyword, word, parsed->bytes + keyword->offset, parsed });
}

static int parse_list(struct parser *parser, const struct keyword *keyword)
{
	struct items items = items_start(&parser->words);

	while (items.more) {
		char item[ITEM_BYTES] = "";
		int err = items_take(&items, keyword->name, item);

		if (!err)
			err = read_word(parser, keyword, item);
		if (err)
			return err;
		if (keyword == parser->many && list_append(&parser->keys, item, sizeof(item)))
			return fail_system(ENOMEM, "cannot read a command");
	}
	return 0;
}

static int parse_value(struct parser *parser, const struct keyword *keyword)
{
	if (!is_wanted(parser, keyword))
		return fail_input("%s is no part of the key; leave it out", keyword->name);
	if ((parser->parsed.seen & bit_of(parser, keyword)) && !(keyword->flags & KEYWORD_ANYWHERE))
		return fail_input("%s is given twice", keyword->name);
	parser->parsed.seen |= bit_of(parser, keyword);
	parser->parsed.given |= keyword->given;
	parser->parsed.bytes[keyword->stated_at] |= keyword->stated_bit;

	if (keyword->type->type == FIELD_FLAG)
		return read_word(parser, keyword, NULL);
	if (!words_peek(&parser->words))
		return fail_input("%s needs a value: %s %s", keyword->name, keyword->name,
				  keyword->value);
	if (keyword->flags & KEYWORD_MANY)
		parser->many = keyword;
	if (keyword == parser->many || keyword->type->type == FIELD_LIST)
		return parse_list(parser, keyword);
	return read_word(parser, keyword, words_take(&parser->words));
}

static int parse_positionals(struct parser *parser)
{
	const struct syntax *syntax = parser->syntax;
	int err = 0;

	for (size_t i = 0; !err && i < syntax->count; i++) {
		const struct keyword *keyword = &syntax->keywords[i];
		const char *word = words_peek(&parser->words);

		if (!word || !(keyword->flags & KEYWORD_POSITIONAL) || !is_wanted(parser, keyword))
			break;
		if ((keyword->flags & KEYWORD_REQUIRED) || !keyword_find(syntax, word))
			err = parse_value(parser, keyword);
	}
	return err;
}

static int parse_keyword(struct parser *parser)
{
	const struct keyword *first = parser->syntax->keywords;
	const char *word = words_peek(&parser->words);
	const struct keyword *keyword = keyword_find(parser->syntax, word);

	if (!keyword && (first->flags & KEYWORD_ANYWHERE))
		return parse_value(parser, first);
	if (!keyword)
		return fail_unknown(parser, word);
	words_take(&parser->words);
	return parse_value(parser, keyword);
}

/* A keyword that was left out gets its default, unless it is required. */
static int settle_missing(struct parser *parser)
{
	const struct syntax *syntax = parser->syntax;

	for (size_t i = 0; i < syntax->count; i++) {
		const struct keyword *keyword = &syntax->keywords[i];
		bool bare = keyword->flags & (KEYWORD_POSITIONAL | KEYWORD_ANYWHERE);

		if (!is_wanted(parser, keyword) || (parser->parsed.seen & bit_of(parser, keyword)))
			continue;
		if (keyword->usual)
			value_set_number(keyword, parser->parsed.bytes + keyword->offset,
					 keyword->usual);
		if (keyword->flags & KEYWORD_REQUIRED)
			return fail_input("%s needs %s", syntax->command ?: kind_name(syntax->kind),
					  bare ? keyword->value : keyword->name);
	}
	return 0;
}

static int emit(struct parser *parser, parsed_visitor visit, void *data)
{
	const struct syntax *syntax = parser->syntax;
	int err = syntax->finish ? syntax->finish(&parser->parsed, parser->key_only) : 0;

	return err ? err : visit(data, &parser->parsed);
}

static int emit_many(struct parser *parser, parsed_visitor visit, void *data)
{
	const char(*keys)[ITEM_BYTES] = parser->keys.items;
	int err = 0;

	for (size_t i = 0; !err && i < parser->keys.count; i++) {
		err = read_word(parser, parser->many, keys[i]);
		if (!err)
			err = emit(parser, visit, data);
	}
	return err;
}

static int parse_all(struct parser *parser)
{
	int err = parse_positionals(parser);

	while (!err && words_peek(&parser->words))
		err = parse_keyword(parser);
	return err ?: settle_missing(parser);
}

int parse_words(const struct syntax *syntax, struct words words, bool key_only,
		parsed_visitor visit, void *data)
{
	struct parser parser = { .syntax = syntax, .words = words, .key_only = key_only };
	int err;

	parser.parsed.object.kind = syntax->kind;
	err = parse_all(&parser);
	if (!err)
		err = parser.many ? emit_many(&parser, visit, data) : emit(&parser, visit, data);
	list_free(&parser.keys);
	return err;
}

int parse_struct(const struct syntax *syntax, struct words words, void *out, size_t size)
{
	struct parser parser = { .syntax = syntax, .words = words };
	int err = parse_all(&parser);

	if (!err)
		memcpy(out, parser.parsed.bytes, size);
	return err;
}

void parsed_merge(const struct parsed *parsed, struct object *object)
{
	const struct syntax *syntax = &syntaxes[object->kind];
	__u8 *bytes = (__u8 *)object;

	for (size_t i = 0; i < syntax->count; i++) {
		const struct keyword *keyword = &syntax->keywords[i];
		size_t items = keyword->count_at ? keyword->most : 1;

		if (!(parsed->seen >> i & 1))
			continue;
		memcpy(bytes + keyword->offset, parsed->bytes + keyword->offset,
		       items * keyword->size);
		if (keyword->count_at)
			memcpy(bytes + keyword->count_at, parsed->bytes + keyword->count_at,
			       sizeof(__u32));
		bytes[keyword->stated_at] |= keyword->stated_bit;
	}
}
