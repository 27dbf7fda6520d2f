/* What the libFuzzer targets share. */
#pragma once

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/error.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

#define REQUIRE(condition)                                                                  \
	do {                                                                                \
		if (!(condition)) {                                                         \
			fprintf(stderr, "%s:%d: not true: %s (last error: %s)\n", __FILE__, \
				__LINE__, #condition, error_text());                        \
			abort();                                                            \
		}                                                                           \
	} while (0)

/* Whether @err is a failure. If so, it must blame the input, in one line. */
static inline bool is_refused(int err)
{
	if (!err)
		return false;
	REQUIRE(is_bad_input(err));
	REQUIRE(*error_text() && !strchr(error_text(), '\n'));
	return true;
}
