/* An object's fields, and its canonical line. */
#include "config/syntax.h"

void value_add(struct value_out *out, const char *item)
{
	size_t bytes = strlen(item) + 1;

	if (out->length)
		out->joined[out->length - 1] = ',';
	memcpy(out->joined + out->length, item, bytes);
	out->items[out->field.count++] = memcpy(out->separate + out->length, item, bytes);
	out->length += bytes;
}

static bool may_show(const struct keyword *keyword, const struct object *object)
{
	if (!keyword_applies(keyword, object->kind))
		return false;
	if (keyword->given & PARAMETER_ALL)
		return keyword->given & sid_parameters(as_sid(object));
	if (keyword->stated_bit)
		return keyword->stated_bit & ((const __u8 *)object)[keyword->stated_at];
	return !keyword->shown || keyword->shown(object);
}

static bool is_positional(const struct syntax *syntax, const struct keyword *keyword,
			  const char *value)
{
	if (keyword->flags & KEYWORD_ANYWHERE)
		return !keyword_find(syntax, value) && strcasecmp(value, "help");
	return keyword->flags & KEYWORD_POSITIONAL;
}

static void write_value(const struct keyword *keyword, struct value_out *out)
{
	const char *object = (const char *)out->object;
	__u32 count = keyword->count_at ? *(const __u32 *)(object + keyword->count_at) : 1;

	out->keyword = keyword;
	out->length = 0;
	out->joined[0] = '\0';
	for (__u32 i = 0; i < count; i++) {
		out->value = object + keyword->offset + i * keyword->size;
		keyword->type->write(out);
	}
}

void config_fields(const struct object *object, field_visitor visit, void *data)
{
	const struct syntax *syntax = &syntaxes[object->kind];
	struct value_out out;

	out.object = object;
	for (size_t i = 0; i < syntax->count; i++) {
		const struct keyword *keyword = &syntax->keywords[i];

		if (!may_show(keyword, object))
			continue;
		out.field = (struct field){ .key = keyword->name,
					    .type = keyword->type->type,
					    .secret = keyword->given & GIVEN_SECRET,
					    .text = out.joined,
					    .items = out.items };
		write_value(keyword, &out);
		out.field.positional = is_positional(syntax, keyword, out.joined);
		out.field.implied = keyword->usual && out.field.number == keyword->usual;
		if (out.field.count || out.field.type == FIELD_LIST)
			visit(data, &out.field);
	}
}

static void add_word(struct text *out, const char *word)
{
	text_add(out, " ");
	text_add(out, word);
}

static void add_field(void *out, const struct field *field)
{
	if (field->implied || (field->type == FIELD_FLAG ? !field->number : !field->count))
		return;
	if (!field->positional)
		add_word(out, field->key);
	if (field->type != FIELD_FLAG)
		add_word(out, field->text);
}

int config_format(const struct object *object, struct text *out)
{
	text_add(out, kind_name(object->kind));
	if (kind_has_verbs(object->kind))
		add_word(out, "add");
	config_fields(object, add_field, out);
	return text_status(out);
}
