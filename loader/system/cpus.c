#include "system/cpus.h"

#include <ctype.h>
#include <fcntl.h>
#include <sys/param.h>

#include "base/cleanup.h"
#include "base/error.h"

#define FOLDER "/sys/devices/system/cpu/"

/* For an ascending list such as "0-3,8". Gives 0 where it cannot be read. */
static int count_up_to_last(const char *path)
{
	AUTO_CLOSE int fd = open(path, O_RDONLY | O_CLOEXEC);
	char text[4096];
	ssize_t at = fd < 0 ? 0 : read(fd, text, sizeof(text) - 1);

	while (at > 0 && !isdigit((unsigned char)text[at - 1]))
		at--;
	if (at <= 0)
		return 0;
	text[at] = '\0';
	while (at && isdigit((unsigned char)text[at - 1]))
		at--;
	return (int)strtol(text + at, NULL, 10) + 1;
}

int cpus_needed(void)
{
	/* A container may be shown only its own share as online, so that list is not enough. */
	const int present = count_up_to_last(FOLDER "present");
	const int online = count_up_to_last(FOLDER "online");
	const int count = present ? MAX(present, online) : count_up_to_last(FOLDER "possible");

	return count ?: fail_system(0, "cannot read " FOLDER "possible; mount /sys");
}
