#include "config/secrets.h"

#include <stdio.h>

#include "base/spelling.h"
#include "config/syntax.h"

#define SUGGESTION "did you mean "
#define ELLIPSIS "..."

bool kind_has_secret(enum kind kind)
{
	for (size_t i = 0; kind < KIND_COUNT && i < syntaxes[kind].count; i++)
		if (syntaxes[kind].keywords[i].given & GIVEN_SECRET)
			return true;
	return false;
}

bool words_hold_secret(struct words words)
{
	const enum kind kind = config_kind(words_take(&words));

	while (kind_has_secret(kind) && words_peek(&words)) {
		const struct keyword *keyword = keyword_find(&syntaxes[kind], words_take(&words));

		if (keyword && (keyword->given & GIVEN_SECRET))
			return true;
	}
	return false;
}

bool word_announces_secret(const char *word)
{
	char head[sizeof("password")];
	struct spelling spelling = { .word = head };

	snprintf(head, sizeof(head), "%s", word);
	spelling_offer(&spelling, "password");
	return strcasestr(word, "passw") || (spelling.nearest && spelling.distance <= 2);
}

/* A message has a question mark for each control character. */
static bool holds_piece(const char *word, const char *piece, size_t length)
{
	for (; *word; word++) {
		size_t i = 0;

		while (i < length && word[i] && (word[i] == piece[i] || piece[i] == '?'))
			i++;
		if (i == length)
			return true;
	}
	return false;
}

/* Gives the closing mark of the longest quotation from @word that starts at @open, or NULL. */
static const char *find_quotation(const char *open, const char *word)
{
	const char *found = NULL;

	for (const char *close = strchr(open + 1, '"'); close; close = strchr(close + 1, '"')) {
		size_t length = close - open - 1;

		if (length > strlen(ELLIPSIS) &&
		    !strncmp(close - strlen(ELLIPSIS), ELLIPSIS, strlen(ELLIPSIS)))
			length -= strlen(ELLIPSIS);
		if (length && holds_piece(word, open + 1, length))
			found = close;
	}
	return found;
}

static bool is_suggestion(const char *message, const char *open)
{
	const size_t length = strlen(SUGGESTION);

	return (size_t)(open - message) >= length && !strncmp(open - length, SUGGESTION, length);
}

/* The number of the first word that may be a password, counting from 0. */
static size_t first_suspect(struct words words)
{
	size_t at = 0;

	for (; words.at + at < words.end; at++) {
		if (kind_has_secret(config_kind(words.at[at])))
			return at + 1;
		if (word_announces_secret(words.at[at]))
			return at + !strcasecmp(words.at[at], "password");
	}
	return at;
}

/* Of the words from @first on, gives the one that is quoted at @open, counting from 1; or 0. */
static size_t find_quoted_word(struct words words, size_t first, const char *open,
			       const char **close)
{
	size_t number = 0;

	for (size_t i = first; words.at + i < words.end; i++) {
		const char *end = find_quotation(open, words.at[i]);
		const bool is_whole = end && (size_t)(end - open - 1) == strlen(words.at[i]);

		if (end && (!number || end > *close || (end == *close && is_whole))) {
			*close = end;
			number = i + 1;
		}
	}
	return number;
}

void secrets_hide(struct words words, bool all)
{
	const struct saved_error error = error_save();
	const size_t first = all ? 0 : first_suspect(words);
	char hidden[ERROR_BYTES + 32] = "";
	size_t used = 0;

	for (const char *at = error.text; *at && used < ERROR_BYTES; at++) {
		const char *close = at;
		size_t number = 0;

		if (*at == '"' && !is_suggestion(error.text, at))
			number = find_quoted_word(words, first, at, &close);
		if (number)
			used += snprintf(hidden + used, sizeof(hidden) - used, "(word %zu)",
					 number);
		else
			hidden[used++] = *at;
		at = close;
	}
	error_record(0, "%s", hidden);
}

void config_hide_secrets(int count, char *const *words)
{
	secrets_hide(words_of(count, words), false);
}
