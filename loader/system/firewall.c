#include "system/firewall.h"

#include <netinet/in.h>

#include <linux/netfilter.h>
#include <linux/netfilter/nf_tables.h>
#include <linux/netfilter/nf_tables_compat.h>
#include <linux/netfilter/nfnetlink.h>
#include <stdio.h>

#include "system/netlink.h"

/* A request has room for two of them. A longer name is cut, and its chain then shows no rules. */
#define NAME_BYTES 200

struct base_chain {
	char table[NAME_BYTES], name[NAME_BYTES];
	__u8 family; /* NFPROTO_* */
	bool is_nat, drops;
};

static __u32 big_u32(const struct nlattr *attribute)
{
	return ntohl(netlink_u32(attribute));
}

static void start_request(struct netlink_request *request, __u8 type, __u16 flags, __u8 family)
{
	struct nfgenmsg *header =
		netlink_start(request, NFNL_SUBSYS_NFTABLES << 8 | type, flags, sizeof(*header));

	request->bus = NETLINK_NETFILTER;
	header->nfgen_family = family;
}

static int append_chain(const struct nlmsghdr *message, void *list)
{
	const struct nfgenmsg *header = mnl_nlmsg_get_payload(message);
	const struct nlattr *attributes[NFTA_CHAIN_MAX + 1], *hook[NFTA_HOOK_MAX + 1];
	struct base_chain chain = { .family = header->nfgen_family };

	if (chain.family != NFPROTO_INET && chain.family != NFPROTO_IPV4 &&
	    chain.family != NFPROTO_IPV6)
		return 0;
	netlink_parse(message, sizeof(*header), attributes, NFTA_CHAIN_MAX);
	netlink_parse_nest(attributes[NFTA_CHAIN_HOOK], hook, NFTA_HOOK_MAX);
	chain.is_nat = !strcmp(netlink_string(attributes[NFTA_CHAIN_TYPE]), "nat");
	if (big_u32(hook[NFTA_HOOK_HOOKNUM]) !=
	    (chain.is_nat ? NF_INET_POST_ROUTING : NF_INET_FORWARD))
		return 0;
	chain.drops =
		attributes[NFTA_CHAIN_POLICY] && big_u32(attributes[NFTA_CHAIN_POLICY]) == NF_DROP;
	snprintf(chain.table, sizeof(chain.table), "%s",
		 netlink_string(attributes[NFTA_CHAIN_TABLE]));
	snprintf(chain.name, sizeof(chain.name), "%s", netlink_string(attributes[NFTA_CHAIN_NAME]));
	return list_append(list, &chain, sizeof(chain));
}

static int read_dormant(const struct nlmsghdr *message, void *out)
{
	const struct nlattr *attributes[NFTA_TABLE_FLAGS + 1];

	netlink_parse(message, sizeof(struct nfgenmsg), attributes, NFTA_TABLE_FLAGS);
	*(bool *)out = big_u32(attributes[NFTA_TABLE_FLAGS]) & NFT_TABLE_F_DORMANT;
	return 0;
}

static bool is_dormant(const struct base_chain *chain)
{
	struct netlink_request request;
	bool dormant = false;

	start_request(&request, NFT_MSG_GETTABLE, 0, chain->family);
	mnl_attr_put_strz(&request.header, NFTA_TABLE_NAME, chain->table);
	return !netlink_send(&request, read_dormant, &dormant) && dormant;
}

/* A reader's result for the rule that it looks for, which ends the dump. */
#define FOUND (-EEXIST)

static int find_any(const struct nlmsghdr *message __attribute__((unused)),
		    void *data __attribute__((unused)))
{
	return FOUND;
}

static bool translates_source(const struct nlattr *expression)
{
	const struct nlattr *attributes[NFTA_EXPR_MAX + 1], *data[NFTA_NAT_MAX + 1];
	const char *name;

	netlink_parse_nest(expression, attributes, NFTA_EXPR_MAX);
	netlink_parse_nest(attributes[NFTA_EXPR_DATA], data, NFTA_NAT_MAX);
	name = netlink_string(attributes[NFTA_EXPR_NAME]);
	if (!strcmp(name, "nat"))
		return big_u32(data[NFTA_NAT_TYPE]) == NFT_NAT_SNAT;
	if (strcmp(name, "target") != 0)
		return !strcmp(name, "masq");
	/* iptables-nft keeps the targets of legacy iptables. */
	name = netlink_string(data[NFTA_TARGET_NAME]);
	return !strcmp(name, "MASQUERADE") || !strcmp(name, "SNAT");
}

static int note_source_nat(const struct nlattr *expression, void *found)
{
	*(bool *)found |= translates_source(expression);
	return MNL_CB_OK;
}

static int find_source_nat(const struct nlmsghdr *message, void *data __attribute__((unused)))
{
	const struct nlattr *attributes[NFTA_RULE_EXPRESSIONS + 1];
	bool found = false;

	netlink_parse(message, sizeof(struct nfgenmsg), attributes, NFTA_RULE_EXPRESSIONS);
	if (attributes[NFTA_RULE_EXPRESSIONS])
		mnl_attr_parse_nested(attributes[NFTA_RULE_EXPRESSIONS], note_source_nat, &found);
	return found ? FOUND : 0;
}

static bool has_rule(const struct base_chain *chain, bool in_whole_table, netlink_reader *find)
{
	struct netlink_request request;

	start_request(&request, NFT_MSG_GETRULE, NLM_F_DUMP, chain->family);
	mnl_attr_put_strz(&request.header, NFTA_RULE_TABLE, chain->table);
	if (!in_whole_table)
		mnl_attr_put_strz(&request.header, NFTA_RULE_CHAIN, chain->name);
	return netlink_send(&request, find, NULL) == FOUND;
}

/* The translation itself may be in a chain that the base chain jumps to. */
static bool acts(const struct base_chain *chain)
{
	if (is_dormant(chain))
		return false;
	if (chain->is_nat)
		return has_rule(chain, false, find_any) && has_rule(chain, true, find_source_nat);
	return chain->drops || has_rule(chain, false, find_any);
}

static int describe(const struct base_chain *chain, struct list *out)
{
	struct firewall_chain found = {
		.sees[FAMILY_IP4] = chain->family != NFPROTO_IPV6,
		.sees[FAMILY_IP6] = chain->family != NFPROTO_IPV4,
		.is_source_nat = chain->is_nat,
	};
	const char *family = chain->family == NFPROTO_IPV4 ? "ip" : "ip6";

	snprintf(found.name, sizeof(found.name), "chain %.48s of table %s %.48s", chain->name,
		 chain->family == NFPROTO_INET ? "inet" : family, chain->table);
	return list_append(out, &found, sizeof(found));
}

int firewall_list_forwarding(struct list *out)
{
	AUTO_LIST struct list chains = { 0 };
	struct netlink_request request;
	int err = 0;

	start_request(&request, NFT_MSG_GETCHAIN, 0, NFPROTO_UNSPEC);
	if (netlink_dump(&request, append_chain, &chains) == -ENOMEM)
		return -ENOMEM;
	list_for_each(const struct base_chain, chain, &chains)
		if (!err && acts(chain))
			err = describe(chain, out);
	return err ?: firewall_list_legacy(out);
}
