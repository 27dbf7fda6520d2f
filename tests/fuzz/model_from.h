/* A configuration file in memory. */
#pragma once

#include <sys/mman.h>

#include "base/cleanup.h"
#include "config/config.h"
#include "fuzz.h"

#define AUTO_MODEL CLEANUP(model_release)

static inline void require_line(void *data __attribute__((unused)), const char *line)
{
	REQUIRE(*line && !strchr(line, '\n'));
}

/* NULL where the file is refused. */
static inline struct model *model_from(const void *bytes, size_t size)
{
	AUTO_CLOSE int fd = memfd_create("file", MFD_CLOEXEC);
	struct model *model = NULL;

	REQUIRE(fd >= 0 && pwrite(fd, bytes, size, 0) == (ssize_t)size);
	REQUIRE(!model_new(NULL, &model));
	if (!is_refused(config_read_fd(model, fd, "file", require_line, NULL)))
		return model;
	model_free(model);
	return NULL;
}
