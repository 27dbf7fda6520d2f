#include "capture/notes.h"

#include <stdarg.h>
#include <stdio.h>

#include "base/address.h"
#include "base/cleanup.h"
#include "base/text.h"
#include "base/unicode.h"
#include "wire/behaviors.h"

#define MAX_FACTS 500000
#define FIRST_AFTER_CONTROLS 0xa0

static bool is_printable(uint32_t code)
{
	if (code < FIRST_AFTER_CONTROLS)
		return code >= ' ' && code <= '~' && code != '\\';
	return !unicode_is_blank(code);
}

static void make_safe(char *text)
{
	while (*text) {
		uint32_t code;
		size_t length = utf8_decode(text, &code);

		if (length && is_printable(code))
			text += length;
		else
			*text++ = '?';
	}
}

/* If memory runs out or the table fills, a fact may be printed again. */
static bool is_new(struct notes *notes, const char *text)
{
	if (hash_find(&notes->said, text, strlen(text)))
		return false;
	if (notes->said.count == MAX_FACTS)
		hash_free(&notes->said);
	hash_obtain(&notes->said, text, strlen(text), 1);
	return true;
}

static void note(struct notes *notes, bool once, const char *format, va_list arguments)
{
	char text[ERROR_BYTES];

	vsnprintf(text, sizeof(text), format, arguments);
	make_safe(text);
	if (!once || is_new(notes, text))
		notes->print(notes->data, notes->frame, text);
}

void note_fact(struct notes *notes, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	note(notes, true, format, arguments);
	va_end(arguments);
}

void note_fault(struct notes *notes, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	note(notes, false, format, arguments);
	va_end(arguments);
}

void note_sid(struct notes *notes, const struct advertised_sid *sid)
{
	const struct sid_structure *s = &sid->structure;
	CLEANUP(text_free) struct text line = { 0 };
	struct sid remote;

	if ((!sid->behavior && !sid->has_structure) || remote_of_advertised(sid, &remote))
		return;
	if (remote.behavior.nflen && (remote.has_action || !sid->behavior) && !sid->algorithm)
		return;
	text_printf(&line, "SID %s has behavior %u", ADDR_TEXT(sid->addr), sid->behavior);
	if (sid->algorithm)
		text_printf(&line, ", algorithm %u", sid->algorithm);
	if (sid->has_structure)
		text_printf(&line, ", structure %u/%u/%u/%u", s->block, s->node, s->function,
			    s->argument);
	if (!remote.behavior.nflen)
		text_add(&line, "; it travels whole");
	note_fact(notes, "%s", text_string(&line));
}

void notes_free(struct notes *notes)
{
	hash_free(&notes->said);
}
