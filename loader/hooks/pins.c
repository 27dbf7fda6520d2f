#include "hooks/pins.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <linux/magic.h>
#include <stdio.h>
#include <sys/stat.h>
#include <sys/vfs.h>

#include "base/cleanup.h"
#include "hooks/filters.h"
#include "hooks/programs.h"
#include "system/netns.h"

#define BPF_FS "/sys/fs/bpf"
#define ROOT BPF_FS "/gsrv6"
#define ANCHOR_LINK "anchor"

struct path_text {
	char text[PATH_MAX];
};

static struct path_text path_of(const char *folder, const char *name)
{
	struct path_text path;

	snprintf(path.text, sizeof(path.text), ROOT "/%s/%s", folder, name);
	return path;
}

#define PATH(folder, name) (path_of(folder, name).text)

static void for_each_entry(const char *path, void (*visit)(int directory, const char *name))
{
	DIR *directory = opendir(path);
	const struct dirent *entry;

	if (!directory)
		return;
	while ((entry = readdir(directory)))
		if (entry->d_name[0] != '.')
			visit(dirfd(directory), entry->d_name);
	closedir(directory);
}

static void remove_pin(int directory, const char *name)
{
	if (strcmp(name, ANCHOR_LINK))
		unlinkat(directory, name, 0);
}

/* The symlink to the anchor goes last: by it, a later sweep finds a half-removed folder. */
static void remove_folder(const char *folder)
{
	for_each_entry(PATH(folder, ""), remove_pin);
	unlink(PATH(folder, ANCHOR_LINK));
	rmdir(PATH(folder, ""));
}

/* Gives 0 where the folder names none. */
static __u32 anchor_of(const char *folder)
{
	char id[16] = "";

	if (readlink(PATH(folder, ANCHOR_LINK), id, sizeof(id) - 1) < 0)
		return 0;
	return (__u32)strtoul(id, NULL, 10);
}

static void remove_if_dead(int root, const char *folder)
{
	__u32 id = anchor_of(folder);
	AUTO_CLOSE int anchor = id ? bpf_prog_get_fd_by_id(id) : -1;

	(void)root;
	if (id && anchor == -ENOENT)
		remove_folder(folder);
}

static bool name_own_folder(char *folder, size_t size)
{
	struct statfs file_system;
	__u64 cookie;

	if (statfs(BPF_FS, &file_system) || (__u32)file_system.f_type != BPF_FS_MAGIC ||
	    netns_cookie(&cookie))
		return false;
	snprintf(folder, size, "%llu", (unsigned long long)cookie);
	return true;
}

static bool start_folder(const char *folder, __u32 anchor)
{
	char id[16];

	remove_folder(folder);
	for_each_entry(ROOT, remove_if_dead);
	snprintf(id, sizeof(id), "%u", anchor);
	/* Another namespace's `unload` may take the empty root away between the two calls. */
	do {
		if (mkdir(ROOT, 0700) && errno != EEXIST)
			return false;
	} while (mkdir(PATH(folder, ""), 0700) && errno == ENOENT && access(ROOT, F_OK));
	return !symlink(id, PATH(folder, ANCHOR_LINK));
}

void pins_add(struct node *node)
{
	struct program_info anchor;
	char folder[24];

	if (!name_own_folder(folder, sizeof(folder)) ||
	    program_describe(node_program(node, PROGRAM_ANCHOR), &anchor))
		return;
	if (anchor_of(folder) != anchor.id && !start_folder(folder, anchor.id))
		return;
	for (int map = 0; map < NODE_MAP_COUNT; map++)
		bpf_obj_pin(node->maps.all[map], PATH(folder, map_names[map]));
}

void pins_remove(void)
{
	char folder[24];

	if (!name_own_folder(folder, sizeof(folder)))
		return;
	remove_folder(folder);
	for_each_entry(ROOT, remove_if_dead);
	rmdir(ROOT);
}
