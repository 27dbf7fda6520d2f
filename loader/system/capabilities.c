#include "system/capabilities.h"

#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/syscall.h>

#include "base/cleanup.h"

#define UID_MAP_BYTES 256

/* Gives 1 or 0, or -1 where the kernel does not say. A @pid of 0 is this process. */
static int ask(pid_t pid, unsigned int capability)
{
	struct __user_cap_header_struct header = { _LINUX_CAPABILITY_VERSION_3, pid };
	struct __user_cap_data_struct sets[_LINUX_CAPABILITY_U32S_3] = { 0 };

	if (syscall(SYS_capget, &header, sets))
		return -1;
	return sets[CAP_TO_INDEX(capability)].effective >> (capability % 32) & 1;
}

bool capability_held(unsigned int capability)
{
	/* Where a sandbox hides the answer, the kernel still refuses what is not allowed. */
	return ask(0, capability) != 0;
}

static bool read_uid_map(const char *path, char map[UID_MAP_BYTES], struct stat *file)
{
	AUTO_CLOSE int fd = open(path, O_RDONLY | O_CLOEXEC);

	return fd >= 0 && !fstat(fd, file) && read(fd, map, UID_MAP_BYTES) > 0;
}

/*
 * A process has every capability in a user namespace that it made, so its map of users must equal
 * ours. The owner of its /proc files shows whether another user has reused @pid.
 */
bool capability_held_by(pid_t pid, uid_t user, unsigned int capability)
{
	char path[32], ours[UID_MAP_BYTES] = "", theirs[UID_MAP_BYTES] = "";
	struct stat file;

	snprintf(path, sizeof(path), "/proc/%d/uid_map", pid);
	return pid > 0 && ask(pid, capability) == 1 &&
	       read_uid_map("/proc/self/uid_map", ours, &file) &&
	       read_uid_map(path, theirs, &file) && file.st_uid == user &&
	       !memcmp(ours, theirs, sizeof(ours));
}
