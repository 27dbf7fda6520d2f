#include "hooks/egress.h"

#include "hooks/filters.h"
#include "hooks/programs.h"

int egress_set(struct node *node, const struct link *link, const struct settings *settings)
{
	struct program_info egress;
	__u32 ingress_id, egress_id;
	int fd, err;

	if (!egress_needed(settings))
		return filter_remove(link, PROGRAM_EGRESS);
	fd = node_program(node, PROGRAM_EGRESS);
	if (fd < 0)
		return fd;
	err = program_describe(fd, &egress) ?: filter_find(link, PROGRAM_EGRESS, &egress_id);
	if (err || egress_id == egress.id)
		return err;
	/* Without the ingress filter there may be no qdisc either; `status` names that. */
	err = filter_find(link, PROGRAM_INGRESS, &ingress_id);
	if (err || !ingress_id)
		return err;
	node->egress_added++;
	return filter_put(link, PROGRAM_EGRESS, fd);
}

int egress_set_loopback(struct node *node, const struct settings *settings)
{
	struct program_info ingress;
	__u32 id;
	int fd, err;

	if (!egress_needed(settings))
		return filter_remove(&loopback_link, PROGRAM_SEGMENTS);
	fd = node_program(node, PROGRAM_INGRESS);
	err = fd < 0 ? fd : program_describe(fd, &ingress);
	err = err ?: filter_find(&loopback_link, PROGRAM_SEGMENTS, &id);
	if (err || id == ingress.id)
		return err;
	node->egress_added++;
	return filter_put(&loopback_link, PROGRAM_SEGMENTS, fd);
}

int egress_set_all(struct node *node, const struct settings *settings)
{
	AUTO_LIST struct list links = { 0 };
	int err = egress_set_loopback(node, settings) ?: link_list(&links);

	list_for_each(const struct link, link, &links)
		if (!err && link->ethernet)
			err = egress_set(node, link, settings);
	return err;
}
