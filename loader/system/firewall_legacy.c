/* The part of firewall.h that reads legacy iptables, whose tables come as one blob each. */
#include <net/if.h>
#include <netinet/in.h>
#include <stdio.h>

#include <linux/netfilter_ipv4/ip_tables.h>
#include <linux/netfilter_ipv6/ip6_tables.h>

#include "system/firewall.h"

/* The two families' requests have one layout, and their entries differ only in size. */
static const struct variant {
	const char *command, *names;
	int domain, level;
	size_t target_offset_at, next_offset_at;
} variants[] = {
	[FAMILY_IP4] = { "iptables-legacy", "/proc/thread-self/net/ip_tables_names", AF_INET,
			 IPPROTO_IP, offsetof(struct ipt_entry, target_offset),
			 offsetof(struct ipt_entry, next_offset) },
	[FAMILY_IP6] = { "ip6tables-legacy", "/proc/thread-self/net/ip6_tables_names", AF_INET6,
			 IPPROTO_IPV6, offsetof(struct ip6t_entry, target_offset),
			 offsetof(struct ip6t_entry, next_offset) },
};

/* Asking for a table that is not in use would make it. */
static bool is_in_use(const struct variant *variant, const char *table)
{
	FILE *names = fopen(variant->names, "re");
	char name[XT_TABLE_MAXNAMELEN + 1];
	bool found = false;

	if (!names)
		return false;
	while (!found && fscanf(names, "%32s", name) == 1)
		found = !strcmp(name, table);
	fclose(names);
	return found;
}

/* Gives NULL where the table cannot be read. The caller frees the result. */
static struct ipt_get_entries *read_table(const struct variant *variant, struct ipt_getinfo *info)
{
	AUTO_CLOSE int fd = socket(variant->domain, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	socklen_t size = sizeof(*info);
	struct ipt_get_entries *entries;

	if (fd < 0 || getsockopt(fd, variant->level, IPT_SO_GET_INFO, info, &size))
		return NULL;
	size = sizeof(*entries) + info->size;
	entries = calloc(1, size);
	if (!entries)
		return NULL;
	memcpy(entries->name, info->name, sizeof(entries->name));
	entries->size = info->size;
	if (!getsockopt(fd, variant->level, IPT_SO_GET_ENTRIES, entries, &size))
		return entries;
	free(entries);
	return NULL;
}

static __u16 entry_field(const struct ipt_get_entries *entries, size_t at)
{
	__u16 value;

	memcpy(&value, (const char *)entries->entrytable + at, sizeof(value));
	return value;
}

static const struct xt_standard_target *target_at(const struct variant *variant,
						  const struct ipt_get_entries *entries, size_t at)
{
	return (const void *)((const char *)entries->entrytable + at +
			      entry_field(entries, at + variant->target_offset_at));
}

static bool has_source_nat(const struct variant *variant, const struct ipt_get_entries *entries)
{
	for (size_t at = 0; at < entries->size;
	     at += entry_field(entries, at + variant->next_offset_at)) {
		const char *name = target_at(variant, entries, at)->target.u.user.name;

		if (!strcmp(name, "MASQUERADE") || !strcmp(name, "SNAT"))
			return true;
	}
	return false;
}

/* A chain's last entry, at `underflow`, is its policy. */
static bool acts(const struct variant *variant, const char *table, bool is_nat)
{
	const int hook = is_nat ? NF_INET_POST_ROUTING : NF_INET_FORWARD;
	AUTO_FREE struct ipt_get_entries *entries = NULL;
	struct ipt_getinfo info = { 0 };
	bool has_rules;

	snprintf(info.name, sizeof(info.name), "%s", table);
	entries = is_in_use(variant, table) ? read_table(variant, &info) : NULL;
	if (!entries)
		return false;
	has_rules = info.hook_entry[hook] != info.underflow[hook];
	if (is_nat)
		return has_rules && has_source_nat(variant, entries);
	return has_rules ||
	       target_at(variant, entries, info.underflow[hook])->verdict == -NF_DROP - 1;
}

static int add_table(enum family family, const char *table, struct list *out)
{
	struct firewall_chain chain = { .is_source_nat = !strcmp(table, "nat") };

	if (!acts(&variants[family], table, chain.is_source_nat))
		return 0;
	chain.sees[family] = true;
	snprintf(chain.name, sizeof(chain.name), "chain %s of `%s -t %s`",
		 chain.is_source_nat ? "POSTROUTING" : "FORWARD", variants[family].command, table);
	return list_append(out, &chain, sizeof(chain));
}

int firewall_list_legacy(struct list *out)
{
	static const char *const tables[] = { "filter", "mangle", "nat" };
	int err = 0;

	for (size_t i = 0; !err && i < ARRAY_SIZE(tables); i++) {
		err = add_table(FAMILY_IP4, tables[i], out);
		err = err ?: add_table(FAMILY_IP6, tables[i], out);
	}
	return err;
}
