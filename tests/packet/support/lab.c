#include "lab.h"

#include <errno.h>
#include <net/if.h>
#include <sched.h>
#include <spawn.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/mount.h>
#include <sys/wait.h>

#include "base/cleanup.h"
#include "probe.h"
#include "testing.h"

#define MAX_WORDS 32
#define CACHE_LIFETIME_MICROSECONDS 100000

static const char *const link_names[LINK_COUNT] = {
	"in0", "edge1", "core2", "side3", "tc4", "bare5",
};

static const char routes[] = "route add 2001:db8:ffff::/48 via fd00::2\n"
			     "route add 192.0.2.0/24 via 10.0.0.2\n"
			     "route add 2001:db8::/32 via fd00:2::2\n"
			     "route add 8000::/16 via fd00:2::2\n"
			     "route add bbbb::/16 via fd00:2::2\n"
			     "route add 198.51.100.0/24 via 10.0.2.2\n"
			     "route add 2001:db8::/32 via fd00:3::2 table 100\n"
			     "route add 198.51.100.0/24 via 10.0.3.2 table 100\n"
			     "route add " BEHIND_SIDE " via fd00:3::2\n"
			     "route add " BEHIND_TC " via fd00:4::2\n"
			     "route add " BEHIND_BARE " via fd00:5::2\n"
			     "route add " BEHIND_UNRESOLVED " via fd00:2::99\n"
			     "route add " BEHIND_LINK_LOCAL " via fe80::2 dev side3\n"
			     "route add blackhole " BLACKHOLED "\n"
			     "route add unreachable " UNREACHABLE "\n";

static const char devices[] = "load in0 core2 side3 mode native\n"
			      "load edge1 mode native edge\n"
			      "load tc4 mode tc\n"
			      "set source " TUNNEL_SOURCE "\n";

static void require(int result, const char *what)
{
	if (result < 0)
		fail_msg("%s: %s", what, strerror(errno));
}

/* Runs a program to its end with @input on its standard input. There may be no shell. */
static void run(const char *program, const char *words, const char *input)
{
	AUTO_CLOSE int file = memfd_create("input", MFD_CLOEXEC);
	AUTO_FREE char *copy = strdup(words);
	char *arguments[MAX_WORDS + 1] = { (char *)program };
	posix_spawn_file_actions_t actions;
	char *rest = copy;
	int status;
	pid_t child;

	for (int i = 1; rest && i < MAX_WORDS; i++)
		arguments[i] = strsep(&rest, " ");
	assert_null(rest);
	assert_int_equal(pwrite(file, input, strlen(input), 0), strlen(input));

	posix_spawn_file_actions_init(&actions);
	posix_spawn_file_actions_adddup2(&actions, file, STDIN_FILENO);
	errno = posix_spawnp(&child, program, &actions, NULL, arguments, environ);
	posix_spawn_file_actions_destroy(&actions);
	require(-errno, program);
	require(waitpid(child, &status, 0), program);
	if (status)
		fail_msg("%s %s failed\n%s", program, words, input);
}

static void run_gsrv6ctl(const char *words, const char *input)
{
	const char *program = getenv("GSRV6CTL");

	/* The probe holds the data plane's lock. */
	probe_close();
	run(program ? program : "build/gsrv6ctl", words, input);
}

void lab_apply(const char *lines)
{
	AUTO_FREE char *file = NULL;

	require(asprintf(&file, "%s%s", devices, lines), "asprintf");
	run_gsrv6ctl("apply -", file);
	probe_open(link_ifindex(LINK_IN));
}

void lab_command(const char *words)
{
	run_gsrv6ctl(words, "");
	probe_open(link_ifindex(LINK_IN));
}

void lab_ip(const char *lines)
{
	run("ip", "-batch -", lines);
}

void lab_sysctl(const char *path, const char *value)
{
	FILE *file = fopen(path, "we");

	assert_non_null(file);
	require(fputs(value, file), path);
	require(fclose(file), path);
}

void lab_let_caches_expire(void)
{
	require(usleep(CACHE_LIFETIME_MICROSECONDS), "usleep");
}

int link_ifindex(enum link link)
{
	return 10 + (int)link;
}

int link_far_ifindex(enum link link)
{
	return 100 + (int)link;
}

struct mac link_router_mac(enum link link)
{
	return (struct mac){ { 2, 0, 0, 0, link, 1 } };
}

struct mac link_neighbor_mac(enum link link)
{
	return (struct mac){ { 2, 0, 0, 0, link, 2 } };
}

static void describe_link(FILE *script, enum link link)
{
	require(fprintf(script,
			"link add %1$s index %3$d address 02:00:00:00:0%2$d:01 type veth"
			" peer name far%2$d index %4$d\n"
			"link set far%2$d up\n"
			"link set %1$s up\n"
			"address add fd00:%2$d::1/64 dev %1$s nodad\n"
			"address add 10.0.%2$d.1/24 dev %1$s\n"
			"neighbor add fd00:%2$d::2 dev %1$s lladdr 02:00:00:00:0%2$d:02\n"
			"neighbor add fe80::2 dev %1$s lladdr 02:00:00:00:0%2$d:02\n"
			"neighbor add 10.0.%2$d.2 dev %1$s lladdr 02:00:00:00:0%2$d:02\n",
			link_names[link], link, link_ifindex(link), link_far_ifindex(link)),
		"fprintf");
}

/* Even multicast listener reports would disturb a count, on a device whose frames are steered. */
static void silence_far_end(enum link link)
{
	AUTO_FREE char *path = NULL;

	require(asprintf(&path, "/proc/sys/net/ipv6/conf/far%d/disable_ipv6", link), "asprintf");
	lab_sysctl(path, "1");
}

static void build_network(void)
{
	AUTO_FREE char *text = NULL;
	size_t length;
	FILE *script = open_memstream(&text, &length);

	assert_non_null(script);
	require(fputs("link set lo up\n", script), "fputs");
	for (enum link link = 0; link < LINK_COUNT; link++)
		describe_link(script, link);
	require(fputs(routes, script), "fputs");
	require(fclose(script), "fclose");
	lab_ip(text);
	for (enum link link = 0; link < LINK_COUNT; link++)
		silence_far_end(link);
}

/* With a BPF file system of its own, even a test that crashes leaves no pin behind. */
static void enter_namespaces(void)
{
	require(unshare(CLONE_NEWNET | CLONE_NEWNS), "unshare (the packet tests need root)");
	require(mount("none", "/", "none", MS_REC | MS_PRIVATE, NULL), "making mounts private");
	if (!access("/sys/fs/bpf", F_OK))
		require(mount("bpf", "/sys/fs/bpf", "bpf", 0, NULL), "mounting /sys/fs/bpf");
}

/* The caches are per CPU: a packet must find what the one before it left there. */
static void stay_on_this_cpu(void)
{
	cpu_set_t cpus;

	CPU_ZERO(&cpus);
	CPU_SET(sched_getcpu(), &cpus);
	require(sched_setaffinity(0, sizeof(cpus), &cpus), "sched_setaffinity");
}

int lab_create(void **state)
{
	(void)state;
	enter_namespaces();
	lab_sysctl("/proc/sys/net/ipv4/ip_forward", "1");
	lab_sysctl("/proc/sys/net/ipv6/conf/all/forwarding", "1");
	lab_sysctl("/proc/sys/net/ipv6/conf/default/accept_dad", "0");
	build_network();
	lab_apply("");
	stay_on_this_cpu();
	return 0;
}

int lab_destroy(void **state)
{
	(void)state;
	probe_close();
	return 0;
}
