#include "node/upgrade.h"

#include <sys/mman.h>

#include "attach/attach.h"
#include "hooks/filters.h"
#include "hooks/rules.h"
#include "hooks/xdp.h"
#include "node/load.h"
#include "node/migrate.h"
#include "tables/tables.h"

#define AUTO_MAPS CLEANUP(node_maps_close)
#define AUTO_TABLES CLEANUP(tables_release)

/* Loads the XDP program before any hook is touched, in case the verifier refuses it. */
static int load_xdp_if_used(struct node *node, const struct list *links)
{
	list_for_each(const struct link, link, links) {
		struct xdp_hook hook;
		int err = xdp_inspect(link, &hook);

		if (err)
			return err;
		if (hook.ours.id) {
			node->programs[PROGRAM_XDP] = programs_load_xdp(node);
			return node->programs[PROGRAM_XDP] < 0 ? node->programs[PROGRAM_XDP] : 0;
		}
	}
	return 0;
}

static int load_programs(struct node *node, struct list *links)
{
	int err = link_list(links);

	err = err ?: node_load(node);
	return err ?: load_xdp_if_used(node, links);
}

static int renew_filter(struct node *node, const struct link *link, enum program program)
{
	__u32 id;
	int err = filter_find(link, program, &id);

	return err || !id ? err : filter_put(link, program, node->programs[program]);
}

static int renew_hooks(struct node *node, const struct list *links)
{
	int err = filter_put(&loopback_link, PROGRAM_INGRESS, node->programs[PROGRAM_INGRESS]);

	err = err ?: filter_put(&loopback_link, PROGRAM_EGRESS, node->programs[PROGRAM_EGRESS]);
	list_for_each(const struct link, link, links) {
		if (!err && link->ethernet) {
			err = renew_filter(node, link, PROGRAM_INGRESS);
			err = err ?: renew_filter(node, link, PROGRAM_EGRESS);
			err = err ?: xdp_renew(node, link);
		}
	}
	return err;
}

/* Gives @heir the statistics that the former anchor's maps hold by now. */
static int inherit_from_former(const struct node_maps *heir)
{
	AUTO_MAPS struct node_maps former = node_maps_none();

	return node_maps_open(PROGRAM_FORMER, &former) ?: migrate_stats(&former, heir);
}

/*
 * Safe to repeat after a kill. Waits for the old programs to finish before taking their statistics.
 */
static int retire_former(struct node *node, const struct list *links)
{
	AUTO_TABLES struct tables *tables = NULL;
	int err = renew_hooks(node, links) ?: tables_open(node, &tables);

	if (!err)
		tables_set_devices_dirty(tables, true);
	err = err ?: tables_wait(tables) ?: inherit_from_former(&node->maps);
	err = err ?: rules_remove_old_routes();
	err = err ?: attach_sync(node, tables) ?: filter_remove(&loopback_link, PROGRAM_FORMER);
	if (err)
		error_prefix("the upgrade is unfinished, and the next change resumes it: ");
	else
		node->upgrading = false;
	return err;
}

static int switch_over(struct node *node, const struct list *links)
{
	int err = filter_put(&loopback_link, PROGRAM_ANCHOR, node->programs[PROGRAM_ANCHOR]);

	return err ?: retire_former(node, links);
}

int upgrade_finish(struct node *node)
{
	AUTO_LIST struct list links = { 0 };

	return load_programs(node, &links) ?: switch_over(node, &links);
}

/* The old layout may itself be the result of an upgrade that never ended. */
static int migrate_from_anchor(struct node *node)
{
	AUTO_MAPS struct node_maps old = node_maps_none();
	int err = node_maps_open(PROGRAM_ANCHOR, &old);

	if (!err && node->upgrading)
		err = inherit_from_former(&old);
	return err ?: migrate(&old, node);
}

int upgrade_run(struct node *node)
{
	AUTO_LIST struct list links = { 0 };
	AUTO_CLOSE int old_anchor = -1;
	bool migrating = !node->control || node_lacks_cpus(node);
	int err;

	if (node->upgrading && !migrating)
		return upgrade_finish(node);
	if (migrating && node->control) {
		munmap(node->control, sizeof(*node->control));
		node->control = NULL;
	}
	old_anchor = node->programs[PROGRAM_ANCHOR];
	node->programs[PROGRAM_ANCHOR] = -1;
	err = load_programs(node, &links);
	if (!err && migrating)
		err = migrate_from_anchor(node);
	err = err ?: filter_put(&loopback_link, PROGRAM_FORMER, old_anchor);
	return err ?: switch_over(node, &links);
}
