/* Big-endian fields, read within bounds and written onto a struct text. */
#pragma once

#include <string.h>

#include "addr.h"
#include "base/text.h"

/* A read past the end gives zeros, empties the cursor and sets `failed`, which stays set. */
struct cursor {
	const __u8 *at;
	size_t left;
	bool failed;
};

static inline struct cursor cursor_of(const void *bytes, size_t count)
{
	return (struct cursor){ .at = bytes, .left = count };
}

/* Whether all of it was read, and no more. */
static inline bool cursor_done(const struct cursor *from)
{
	return !from->failed && !from->left;
}

/* The next @count bytes. Where they are missing, both cursors have failed. */
static inline struct cursor take_cursor(struct cursor *from, size_t count)
{
	struct cursor part = cursor_of(from->at, count);

	if (from->failed || count > from->left) {
		from->left = 0;
		from->failed = true;
		return *from;
	}
	from->at += count;
	from->left -= count;
	return part;
}

static inline void cursor_skip(struct cursor *from, size_t count)
{
	take_cursor(from, count);
}

static inline void take_bytes(struct cursor *from, void *out, size_t count)
{
	struct cursor part = take_cursor(from, count);

	if (part.failed)
		memset(out, 0, count);
	else if (count)
		memcpy(out, part.at, count);
}

/* @count is at most 4. */
static inline __u32 take_number(struct cursor *from, size_t count)
{
	struct cursor part = take_cursor(from, count);
	__u32 number = 0;

	for (size_t i = 0; i < part.left; i++)
		number = number << 8 | part.at[i];
	return number;
}

static inline __u8 take_u8(struct cursor *from)
{
	return take_number(from, 1);
}

static inline __u16 take_u16(struct cursor *from)
{
	return take_number(from, 2);
}

static inline __u32 take_u24(struct cursor *from)
{
	return take_number(from, 3);
}

static inline __u32 take_u32(struct cursor *from)
{
	return take_number(from, 4);
}

/* The value that follows a length field of @width bytes. */
static inline struct cursor take_counted(struct cursor *from, size_t width)
{
	return take_cursor(from, take_number(from, width));
}

/* The first @count bytes of an address, at most 16; the others are zero. */
static inline struct addr take_addr_bytes(struct cursor *from, size_t count)
{
	__u8 bytes[16] = { 0 };

	take_bytes(from, bytes, count);
	return addr_load(bytes);
}

static inline struct addr take_addr(struct cursor *from)
{
	return take_addr_bytes(from, 16);
}

static inline void put_bytes(struct text *out, const void *bytes, size_t count)
{
	if (count)
		text_append(out, bytes, count);
}

/* @count is at most 4. */
static inline void put_number(struct text *out, __u32 number, size_t count)
{
	__u8 bytes[4] = { number >> 24, number >> 16, number >> 8, number };

	put_bytes(out, bytes + sizeof(bytes) - count, count);
}

static inline void put_u8(struct text *out, __u8 number)
{
	put_number(out, number, 1);
}

static inline void put_u16(struct text *out, __u16 number)
{
	put_number(out, number, 2);
}

static inline void put_u24(struct text *out, __u32 number)
{
	put_number(out, number, 3);
}

static inline void put_u32(struct text *out, __u32 number)
{
	put_number(out, number, 4);
}

/* The first @count bytes of @addr, at most 16. */
static inline void put_addr_bytes(struct text *out, struct addr addr, size_t count)
{
	__u8 bytes[16];

	addr_store(bytes, addr);
	put_bytes(out, bytes, count);
}

static inline void put_addr(struct text *out, struct addr addr)
{
	put_addr_bytes(out, addr, 16);
}

/* A length that is written before what it counts. */
struct length_field {
	size_t at, width;
};

/* @width is 1 or 2. */
static inline struct length_field length_open(struct text *out, size_t width)
{
	struct length_field field = { out->length, width };

	put_number(out, 0, width);
	return field;
}

static inline void length_set(struct text *out, struct length_field field, size_t length)
{
	for (size_t i = field.width; i && !out->failed; i--, length >>= 8)
		out->data[field.at + i - 1] = (char)length;
}

/* Counts what was put after the field. Returns that count, which the caller must know to fit. */
static inline size_t length_close(struct text *out, struct length_field field)
{
	size_t length = out->failed ? 0 : out->length - field.at - field.width;

	length_set(out, field, length);
	return length;
}
