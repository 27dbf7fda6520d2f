#include "config/lines.h"

#include <string.h>
#include <strings.h>

#include "base/unicode.h"

#define LATIN1_NO_BREAK_SPACE '\xa0'
#define GBK_WIDE_SPACE "\xa1\xa1"

/* Takes what is ready of the current line, and says whether that was all of it. */
static bool take_piece(struct lines *lines, const char **piece, size_t *length)
{
	struct input *input = &lines->input;
	const char *stop;

	if (lines->after_return && *input->at == '\n')
		input->at++;
	for (stop = input->at; stop < input->end && *stop != '\n' && *stop != '\r';)
		stop++;
	*piece = input->at;
	*length = stop - input->at;
	lines->after_return = stop < input->end && *stop == '\r';
	input->at = stop < input->end ? stop + 1 : stop;
	return stop < input->end;
}

/* One line of at most @room bytes, without its end. */
static int read_line(struct lines *lines, char *out, size_t room, size_t *length)
{
	struct input *input = &lines->input;
	size_t used = 0;
	bool whole = false;

	lines->number++;
	while (!whole) {
		int err = input->at == input->end ? input_fill(input) : 0;
		const char *piece;
		size_t bytes;

		if (err)
			return err;
		lines->at_end = input->at == input->end;
		if (lines->at_end)
			break;
		whole = take_piece(lines, &piece, &bytes);
		if (bytes > room - used)
			return fail_input("the line is too long: the limit is %u KiB",
					  MAX_LINE_BYTES >> 10);
		memcpy(out + used, piece, bytes);
		used += bytes;
	}
	*length = used;
	return 0;
}

/* The size of the character at @at, which may be in a legacy encoding. */
static size_t measure(const char *at, bool *blank)
{
	uint32_t code;
	size_t bytes = utf8_decode(at, &code);

	if (bytes) {
		*blank = unicode_is_blank(code);
		return bytes;
	}
	bytes = strncmp(at, GBK_WIDE_SPACE, 2) ? 1 : 2;
	*blank = bytes == 2 || *at == LATIN1_NO_BREAK_SPACE;
	return bytes;
}

/* Makes every blank a space, and returns the length without those at the end. */
static size_t fold_blanks(struct lines *lines, char *text, size_t length)
{
	text[length] = '\0';
	for (size_t at = 0; at < length;) {
		unsigned char byte = text[at];
		size_t bytes = 1;
		bool blank = false;

		if (byte < ' ' || byte >= 0x80)
			bytes = measure(text + at, &blank);
		if (blank)
			memset(text + at, ' ', bytes);
		else if (byte < ' ')
			lines->binary = true;
		at += bytes;
	}
	while (length && text[length - 1] == ' ')
		length--;
	return length;
}

/* Whether the last word of the @length bytes of @command follows a keyword like `password`. */
static bool ends_in_password(const char *command, size_t length)
{
	const size_t keyword = strlen("password");

	while (length && command[length - 1] != ' ')
		length--;
	while (length && command[length - 1] == ' ')
		length--;
	return length >= keyword && !strncasecmp(command + length - keyword, "password", keyword);
}

int lines_next(struct lines *lines)
{
	size_t used = 0, room = MAX_LINE_BYTES;
	bool continued;

	lines->first = lines->number + 1;
	lines->binary = lines->cuts_password = false;
	do {
		char *text = lines->command + used;
		const char *comment;
		size_t length = 0;
		int err = read_line(lines, text, room, &length);

		if (err)
			return err;
		room -= length;
		/* The comment goes first: a GBK character may end in the byte of a backslash. */
		comment = memchr(text, '#', length);
		length = fold_blanks(lines, text, comment ? (size_t)(comment - text) : length);
		if (length && text + length == comment)
			lines->cuts_password |= ends_in_password(lines->command, used + length);
		continued = length && text[length - 1] == '\\';
		if (continued)
			text[length - 1] = ' ';
		/* A line that is only a comment does not end the command around it. */
		continued |= used && comment && !length;
		used += length;
	} while (continued && !lines->at_end);
	lines->command[used] = '\0';
	return 0;
}
