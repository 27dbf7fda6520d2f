/* What the operator has set up in the kernel, and our packets pass by. */
#include "model/vocabulary.h"
#include "observe/health_private.h"
#include "system/firewall.h"
#include "system/qdisc.h"

/* XDP sends only between devices of one mode. Only a transit packet goes back the way it came. */
static bool skips_qdisc(const struct checkup *checkup, const struct interface *way_out)
{
	const enum attach_mode mode = way_out->device.mode;

	if (mode == ATTACH_PEER)
		return way_out->link.parent_netns >= 0;
	if (mode != ATTACH_NATIVE && mode != ATTACH_GENERIC)
		return false;
	for_each_interface(way_in, checkup)
		if (way_in->device.mode == mode && (way_in != way_out || checkup->has_transit_sids))
			return true;
	return false;
}

static int check_qdiscs(struct checkup *checkup)
{
	AUTO_LIST struct list qdiscs = { 0 };
	__u32 warned = 0;
	int err = qdisc_list_added(&qdiscs);

	if (err)
		return fail_system(err, "cannot list the qdiscs");
	list_for_each(const struct qdisc, qdisc, &qdiscs) {
		const struct interface *interface = health_interface(checkup, qdisc->ifindex);

		if (err || qdisc->ifindex == warned || !interface ||
		    !skips_qdisc(checkup, interface))
			continue;
		warned = qdisc->ifindex;
		err = health_warn(
			checkup->health,
			"%s is in mode %s, which sends past its %s qdisc; `load %s mode tc%s`",
			interface->link.name, attach_mode_word(interface->device.mode), qdisc->kind,
			interface->link.name, ROLE_TEXT(&interface->device));
	}
	return err;
}

static bool forwards(const struct checkup *checkup, enum family family)
{
	for_each_interface(interface, checkup)
		if (interface->device.table &&
		    (family == FAMILY_IP6 || health_has_ipv4_address(checkup, &interface->link)))
			return true;
	return family == FAMILY_IP4 ? checkup->uses_ipv4
				    : checkup->has_sids || checkup->encapsulates;
}

static int check_chain(struct checkup *checkup, const struct firewall_chain *chain)
{
	if (!(chain->sees[FAMILY_IP4] && forwards(checkup, FAMILY_IP4)) &&
	    !(chain->sees[FAMILY_IP6] && forwards(checkup, FAMILY_IP6)))
		return 0;
	if (chain->is_source_nat)
		return health_warn(
			checkup->health,
			"what gsrv6 steers or forwards passes by the source NAT of the firewall's %s; translate on another node, or exempt a prefix with `route add PREFIX kernel`",
			chain->name);
	return health_warn(
		checkup->health,
		"what gsrv6 steers or forwards passes by the firewall's forward %s; filter with tc before priority 1000 in `mode tc`, or on another node",
		chain->name);
}

static int check_firewall(struct checkup *checkup)
{
	AUTO_LIST struct list chains = { 0 };
	int err = firewall_list_forwarding(&chains);

	if (err)
		return fail_memory();
	list_for_each(const struct firewall_chain, chain, &chains)
		err = err ?: check_chain(checkup, chain);
	return err;
}

int health_check_bypasses(struct checkup *checkup)
{
	return check_qdiscs(checkup) ?: check_firewall(checkup);
}
