#include <stdarg.h>
#include <stdio.h>

#include "hooks/rules.h"
#include "model/model.h"
#include "observe/health_private.h"
#include "system/addresses.h"
#include "system/presence.h"

int health_warn(struct health *health, const char *format, ...)
{
	struct warning warning;
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(warning.text, sizeof(warning.text), format, arguments);
	va_end(arguments);
	return list_append(&health->warnings, &warning, sizeof(warning)) ? fail_memory() : 0;
}

struct interface *health_interface(const struct checkup *checkup, __u32 ifindex)
{
	list_for_each(struct interface, interface, &checkup->health->interfaces)
		if (ifindex && interface->link.ifindex == ifindex)
			return interface;
	return NULL;
}

const struct table_use *health_table_use(const struct checkup *checkup, __u32 table)
{
	static const struct table_use unused;

	return hash_find(&checkup->table_uses, &table, sizeof(table)) ?: (const void *)&unused;
}

bool health_has_ipv4_address(const struct checkup *checkup, const struct link *link)
{
	list_for_each(const struct node_address, address, &checkup->snapshot.addresses)
		if (address->family == FAMILY_IP4 && address->ifindex == link->ifindex)
			return true;
	return false;
}

struct role_text health_role_text(const struct device *device)
{
	const char *edge = device->edge ? " edge" : "";
	struct role_text role;

	if (device->table)
		snprintf(role.text, sizeof(role.text), "%s table %u", edge, device->table);
	else
		snprintf(role.text, sizeof(role.text), "%s", edge);
	return role;
}

struct addr health_sample_host(struct addr prefix, __u32 length)
{
	return addr_or(addr_prefix(prefix, length),
		       addr_suffix(addr_from_ipv4(0x55555555), length));
}

static int check_rules(struct node *node, struct tables *tables, struct health *health)
{
	AUTO_FREE __u32 *ids = NULL;
	size_t count = 0;
	bool whole = true;
	int err = tables_kernel_tables(tables, &ids, &count);

	err = err ?: rules_are_whole(node, ids, count, &whole);
	if (err || whole)
		return err;
	return health_warn(
		health,
		"routing rules that `load` added have gone, so packets for a table are dropped; " RUN_RELOAD);
}

static int check_kernel_fields(const struct node *node, struct health *health)
{
	if (node->control->kernel.found)
		return 0;
	return health_warn(
		health,
		"the programs cannot read the kernel's routing rules, so traffic of many flows is slower; they need /sys/kernel/btf/vmlinux and no lockdown, and then `gsrv6ctl upgrade`");
}

static int check_cpus(const struct node *node, struct health *health)
{
	if (!node_lacks_cpus(node))
		return 0;
	return health_warn(
		health,
		"CPU %d and any above it came after `load`, so they drop customers' packets and leave all others to the kernel; " RUN_RELOAD,
		node->cpu_count);
}

static int check_source(const struct settings *settings, struct health *health)
{
	if (!(settings->features & FEATURE_ROUTES) || !addr_is_zero(settings->source))
		return 0;
	return health_warn(
		health,
		"the node has no source address for its tunnels; add a global IPv6 address and run `gsrv6ctl reload`, or use `set source ADDR`");
}

static int note_sbfd(void *watched, const struct object *object)
{
	*(bool *)watched |= as_path(object)->sbfd.discriminator != 0;
	return 0;
}

static int check_run(struct model *model, struct health *health)
{
	struct node_settings settings;
	bool running = false, watched = false;
	int err = presence_find(&running);

	if (err || running)
		return err;
	err = model_settings(model, &settings);
	err = err ?: model_visit(model, KIND_PATH, note_sbfd, &watched);
	if (err || (!watched && !settings.sbfd_discriminator))
		return err;
	return health_warn(health, "`gsrv6ctl run` is not running, so %s; " START_RUN,
			   watched ? "no path with sbfd is watched" : "no S-BFD probe is answered");
}

static void checkup_free(struct checkup *checkup)
{
	link_snapshot_free(&checkup->snapshot);
	hash_free(&checkup->table_uses);
}

int health_check(struct node *node, struct tables *tables, struct health *health)
{
	CLEANUP(checkup_free)
	struct checkup checkup = { .node = node, .tables = tables, .health = health };
	int err = link_snapshot_take(&checkup.snapshot);

	if (!err && node->upgrading)
		err = health_warn(health, "an upgrade was interrupted; run `gsrv6ctl upgrade`");
	err = err ?: health_check_devices(&checkup);
	err = err ?: check_rules(node, tables, health);
	err = err ?: check_kernel_fields(node, health);
	err = err ?: check_cpus(node, health) ?: check_source(tables_settings(tables), health);
	err = err ?: check_run(tables_model(tables), health);
	err = err ?: health_check_configuration(&checkup);
	err = err ?: health_check_far_mtus(&checkup);
	err = err ?: health_check_records(&checkup);
	err = err ?: health_check_stacking(&checkup);
	err = err ?: health_check_settings(&checkup);
	err = err ?: health_check_ways_back(&checkup);
	return err ?: health_check_bypasses(&checkup);
}

void health_free(struct health *health)
{
	list_free(&health->interfaces);
	list_free(&health->warnings);
}
