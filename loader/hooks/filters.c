#include "hooks/filters.h"

#include <stdio.h>

#include "hooks/programs.h"
#include "system/netlink.h"
#include "system/tc.h"

#define HOLDING_CHAIN 0x6736
#define FIRST_PRIORITY 1000 /* leaves room for filters that must see packets before us */

/* The ingress filter's handle remembers who made the qdisc, for as long as the device lives. */
enum handle {
	HANDLE_GUEST = 1,
	HANDLE_OWNER = 2,
};

const struct link loopback_link = { .name = "lo", .ifindex = LOOPBACK_IFINDEX };

static int fail_tc(int err, const char *action, const struct link *link)
{
	if (err == -EPERM)
		return fail_privileged(err, "change tc filters");
	return fail_system(0, "cannot %s on %s: %s", action, link->name, netlink_complaint(err));
}

static int list_filters(const struct link *link, enum tc_hook hook, struct list *out)
{
	int err = tc_list_filters(link->ifindex, hook, out);

	return err ? fail_tc(err, "list the tc filters", link) : 0;
}

static bool priority_taken(const struct list *filters, const struct tc_filter *wanted)
{
	list_for_each(const struct tc_filter, filter, filters)
		if (filter->chain == wanted->chain && filter->priority == wanted->priority)
			return true;
	return false;
}

/* Gives our filter, or else a free place for it with program_id 0. */
static int locate(const struct link *link, enum program program, struct tc_filter *out)
{
	AUTO_LIST struct list filters = { 0 };
	bool holding = link->ifindex == LOOPBACK_IFINDEX && program != PROGRAM_SEGMENTS;
	struct tc_filter place = {
		.ifindex = link->ifindex,
		.hook = program == PROGRAM_EGRESS && !holding ? TC_EGRESS : TC_INGRESS,
		.chain = holding ? HOLDING_CHAIN : 0,
		.handle = HANDLE_GUEST,
		.priority = FIRST_PRIORITY,
		.protocol = program == PROGRAM_SEGMENTS ? ETHERTYPE_SEGMENT : 0,
	};
	int err = list_filters(link, place.hook, &filters);

	if (err)
		return err;
	snprintf(place.name, sizeof(place.name), "%s", program_names[program]);
	list_for_each(const struct tc_filter, filter, &filters) {
		if (filter->chain == place.chain && !strcmp(filter->name, place.name)) {
			*out = *filter;
			return 0;
		}
	}
	while (place.priority && priority_taken(&filters, &place))
		place.priority++;
	*out = place;
	return 0;
}

int filter_find(const struct link *link, enum program program, __u32 *id)
{
	struct tc_filter filter;
	int err = locate(link, program, &filter);

	if (!err)
		*id = filter.program_id;
	return err;
}

static int fail_filter(int err, const struct link *link)
{
	if (err != -ENOENT)
		return fail_tc(err, "add a tc filter", link);
	if (tc_find_qdisc(link->ifindex) == TC_QDISC_NONE)
		return fail_system(0,
				   "this kernel has no clsact qdisc; run `modprobe sch_ingress`");
	return fail_system(0, "this kernel has no BPF classifier; run `modprobe cls_bpf`");
}

int filter_put(const struct link *link, enum program program, int fd)
{
	enum tc_qdisc qdisc = TC_QDISC_CLSACT;
	struct tc_filter filter;
	int refusal, err = locate(link, program, &filter);

	if (err)
		return err;
	if (!filter.program_id && program == PROGRAM_INGRESS)
		qdisc = tc_find_qdisc(link->ifindex);
	if (qdisc == TC_QDISC_INGRESS && link->ifindex != LOOPBACK_IFINDEX)
		return fail_system(
			0,
			"%s has an `ingress` qdisc, which has no egress hook; move its filters to a `clsact` qdisc",
			link->name);
	if (qdisc == TC_QDISC_NONE)
		filter.handle = HANDLE_OWNER;
	filter.class = program == PROGRAM_EGRESS ? EGRESS_CLASS : 0;
	refusal = tc_put_filter(&filter, fd, qdisc == TC_QDISC_NONE);
	if (!refusal)
		return 0;
	err = fail_filter(refusal, link);
	if (qdisc == TC_QDISC_NONE && refusal != -EEXIST)
		tc_delete_clsact(link->ifindex);
	return err;
}

static int delete_filter(const struct link *link, const struct tc_filter *filter)
{
	int err = filter->program_id ? tc_delete_filter(filter) : 0;

	return err && err != -ENODEV ? fail_tc(err, "remove a tc filter", link) : 0;
}

int filter_remove(const struct link *link, enum program program)
{
	struct tc_filter filter;

	return locate(link, program, &filter) ?: delete_filter(link, &filter);
}

static bool holds_only(const struct list *filters, const struct tc_filter *ours)
{
	list_for_each(const struct tc_filter, filter, filters)
		if (filter->chain != ours->chain || filter->priority != ours->priority ||
		    (filter->handle && filter->handle != ours->handle))
			return false;
	return true;
}

/* Deletes the qdisc that we made, and our filter with it. If others use the qdisc, it stays. */
static int delete_owner(const struct link *link, const struct tc_filter *owner)
{
	AUTO_LIST struct list ingress = { 0 }, egress = { 0 };
	int err = list_filters(link, TC_INGRESS, &ingress);

	err = err ?: list_filters(link, TC_EGRESS, &egress);
	if (err || egress.count || !holds_only(&ingress, owner))
		return err ?: delete_filter(link, owner);
	err = tc_delete_clsact(link->ifindex);
	return err && err != -ENODEV ? fail_tc(err, "remove the clsact qdisc", link) : 0;
}

int filters_remove_all(const struct link *link)
{
	struct tc_filter ingress;
	int err = locate(link, PROGRAM_INGRESS, &ingress);

	if (!err && link->ifindex == LOOPBACK_IFINDEX) {
		err = filter_remove(link, PROGRAM_SEGMENTS) ?: filter_remove(link, PROGRAM_FORMER);
		err = err ?: filter_remove(link, PROGRAM_ANCHOR);
	}
	err = err ?: filter_remove(link, PROGRAM_EGRESS);
	if (err)
		return err;
	return ingress.handle == HANDLE_OWNER ? delete_owner(link, &ingress)
					      : delete_filter(link, &ingress);
}

int filter_open_held(enum program program)
{
	__u32 id;
	int fd = filter_find(&loopback_link, program, &id);

	if (fd)
		return fd;
	if (!id)
		return -ENOENT;
	fd = bpf_prog_get_fd_by_id(id);
	return fd < 0 ? fail_privileged(fd, "open the data plane") : fd;
}

int node_program(struct node *node, enum program program)
{
	int *fd = &node->programs[program];

	if (*fd < 0)
		*fd = filter_open_held(program);
	if (*fd == -ENOENT)
		return fail_system(0, "%s was removed from lo; run `gsrv6ctl reload`",
				   program_names[program]);
	return *fd;
}
