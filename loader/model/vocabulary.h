/* The names of the model's enums, and what each action takes. */
#pragma once

#include "model/objects.h"

/* The columns of BEHAVIORS that only the loader reads. */
struct action_rule {
	const char *name;
	unsigned int required; /* enum parameter */
	unsigned int optional;
	unsigned int flavors; /* enum flavor */
};

extern const struct action_rule action_rules[ACTION_COUNT];

/* The parameters that @sid may have. Of a remote SID's, only the block matters here. */
unsigned int sid_parameters(const struct sid *sid);

/* Whether @given is all that the action of @sid needs, and nothing that it does not take. */
int sid_check_parameters(const struct sid *sid, unsigned int given);

/* Defines @function, which gives the word for a value, or NULL past the last. */
#define DEFINE_WORDS(function, ...)                                     \
	const char *function(unsigned int value)                        \
	{                                                               \
		static const char *const words[] = { __VA_ARGS__ };     \
		return value < ARRAY_SIZE(words) ? words[value] : NULL; \
	}

/* Each gives NULL past the last value. */
const char *action_word(unsigned int value);
const char *packing_word(unsigned int value);
const char *encap_mode_word(unsigned int value);
const char *encoding_word(unsigned int value);
const char *fallback_word(unsigned int value);
const char *origin_word(unsigned int value);
const char *attach_mode_word(unsigned int value);
