/* Usage, from the same tables as the parser. */
#include <stdio.h>

#include "config/syntax.h"

#define COLUMNS 80
#define USAGE_INDENT 16
#define HELP_INDENT 26

struct phrase {
	char text[48];
};

/* "nh6 ADDR", in brackets if it is @optional. */
static struct phrase phrase_of(const struct keyword *keyword, bool optional)
{
	bool named = !(keyword->flags & (KEYWORD_POSITIONAL | KEYWORD_ANYWHERE));
	struct phrase out;

	snprintf(out.text, sizeof(out.text), "%s%s%s%s%s", optional ? "[" : "",
		 named ? keyword->name : "", named && keyword->value ? " " : "",
		 keyword->value ? keyword->value : "", optional ? "]" : "");
	return out;
}

/* Adds a space and @length bytes of @words, on a new line if this one is full. */
static void add_wrapped(struct text *out, int indent, const char *words, size_t length)
{
	const char *string = text_string(out), *newline = strrchr(string, '\n');

	if (strlen(newline ? newline + 1 : string) + 1 + length > COLUMNS)
		text_printf(out, "\n%*s", indent - 1, "");
	text_add(out, " ");
	text_append(out, words, length);
}

static void add_prose(struct text *out, int indent, const char *prose)
{
	while (*prose) {
		size_t length = strcspn(prose, " ");

		add_wrapped(out, indent, prose, length);
		prose += length + (prose[length] == ' ');
	}
}

static void add_phrase(struct text *out, const struct keyword *keyword, bool optional)
{
	struct phrase phrase = phrase_of(keyword, optional);

	add_wrapped(out, USAGE_INDENT, phrase.text, strlen(phrase.text));
}

static void add_usage(struct text *out, const struct syntax *syntax, bool key_only)
{
	for (size_t i = 0; i < syntax->count; i++) {
		const struct keyword *keyword = &syntax->keywords[i];
		bool required = (keyword->flags & KEYWORD_REQUIRED) ||
				(keyword->choice == action_word && syntax->kind == KIND_SID);

		if (keyword_is_offered(keyword, syntax->kind) &&
		    (!key_only || (keyword->flags & KEYWORD_KEY)))
			add_phrase(out, keyword, !required);
	}
	text_add(out, "\n");
}

static void add_keyword(struct text *out, const struct keyword *keyword)
{
	text_printf(out, "  %-*s", HELP_INDENT - 3, phrase_of(keyword, false).text);
	add_prose(out, HELP_INDENT, keyword->help);
	if (keyword->choice && keyword->choice != action_word && !strchr(keyword->value, '|')) {
		text_add(out, ":");
		for (unsigned int i = 0; keyword->choice(i); i++) {
			add_prose(out, HELP_INDENT, keyword->choice(i));
			text_add(out, keyword->choice(i + 1) ? "," : "");
		}
	}
	text_add(out, "\n");
}

static void add_actions(struct text *out, const struct syntax *syntax)
{
	text_add(out, "\nACTION is one of:\n");
	for (int action = 0; action < ACTION_COUNT; action++) {
		struct sid sid = { .object.kind = syntax->kind, .behavior.action = action };

		text_printf(out, "  %s", action_word(action));
		for (size_t i = 0; i < syntax->count; i++) {
			const struct keyword *keyword = &syntax->keywords[i];

			if (keyword->given & sid_parameters(&sid))
				add_phrase(out, keyword,
					   keyword->given & action_rules[action].optional);
		}
		text_add(out, "\n");
	}
}

int config_help(enum kind kind, struct text *out)
{
	const struct syntax *syntax = &syntaxes[kind];
	const char *name = kind_name(kind);

	text_printf(out, "Usage: gsrv6ctl %s%s", name, kind_has_verbs(kind) ? " add|replace" : "");
	add_usage(out, syntax, false);
	if (kind_has_verbs(kind)) {
		text_printf(out, "       gsrv6ctl %s del|show", name);
		add_usage(out, syntax, true);
		text_printf(out, "       gsrv6ctl %s show|flush%s\n", name,
			    kind == KIND_ROUTE ? " [table ID]" : "");
	}
	text_printf(out, "\n%s\n\n", syntax->summary);
	for (size_t i = 0; i < syntax->count; i++)
		if (keyword_is_offered(&syntax->keywords[i], kind))
			add_keyword(out, &syntax->keywords[i]);
	if (kind == KIND_SID || kind == KIND_REMOTE)
		add_actions(out, syntax);
	return text_status(out);
}
