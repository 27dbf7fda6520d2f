/* Makes up a node, and says the same to gsrv6ctl. */
#include <arpa/inet.h>
#include <string.h>

#include "chance.h"
#include "testing.h"

/* Every block is bbbb:N.../20 or longer, where N is its family. */
#define SHORTEST_BLOCK 20
#define FOREIGN_FAMILY 15

struct bit_prefix chance_remote(void)
{
	static const char *const addresses[] = {
		BEHIND_SIDE, BEHIND_TC,	  BEHIND_BARE, BEHIND_UNRESOLVED, BEHIND_LINK_LOCAL,
		BLACKHOLED,  UNREACHABLE, UNROUTED6,   "8000::1",
	};

	return oracle_prefix(chance_percent(70) ? RECEIVER6 : CHANCE_OF(addresses), 128);
}

static struct bit_prefix random_block(unsigned family, unsigned length)
{
	struct bit_prefix block = oracle_prefix("bbbb::", length);

	bits_put(block.bytes, 16, 4, family);
	chance_bits(block.bytes, SHORTEST_BLOCK, length - SHORTEST_BLOCK);
	return block;
}

static unsigned longest_block(const struct oracle_sid *sid)
{
	if (sid->list == LIST_REPLACE)
		return sid->nflen == 32 ? 94 : 109;
	return 128 - 2 * sid->nflen;
}

/* What the SIDs of a family have in common; the prefix is their block. */
static struct oracle_sid random_family(unsigned family)
{
	static const enum oracle_list lists[FAMILIES] = {
		LIST_WHOLE, LIST_REPLACE, LIST_REPLACE, LIST_NEXT, LIST_C_SRH, LIST_VLSID, LIST_CRH,
	};
	static const unsigned vlsid_sizes[] = { 8, 16, 24, 32, 40, 64, 104 };
	struct oracle_sid sid = { .list = lists[family] };

	if (sid.list == LIST_REPLACE) {
		sid.nflen = family == 1 ? 32 : 16;
		sid.index_after_csid = chance_percent(30);
	} else if (sid.list == LIST_NEXT) {
		sid.nflen = chance_percent(50) ? 32 : 16;
	} else {
		sid.nflen = sid.list == LIST_VLSID ? CHANCE_OF(vlsid_sizes) : 8;
	}
	sid.lblen = 128 - sid.nflen;
	if (sid.list == LIST_REPLACE || sid.list == LIST_NEXT)
		sid.lblen = chance_percent(15)
				    ? longest_block(&sid)
				    : chance_between(SHORTEST_BLOCK, longest_block(&sid));
	sid.prefix = random_block(family, sid.lblen);
	return sid;
}

/* The first SID of a family is an End, and the last one decapsulates. */
static enum oracle_action random_action(const struct oracle_sid *family, unsigned member)
{
	static const enum oracle_action whole[] = { DO_END_X, DO_END_T, DO_B6 };
	static const enum oracle_action packed[] = { DO_END_X, DO_END_T, DO_B6, DO_LBS, DO_XLBS };

	if (!member)
		return DO_END;
	if (member == FAMILY_SIDS - 1)
		return chance_between(DO_DX4, DO_DX2);
	if (family->list == LIST_REPLACE || family->list == LIST_NEXT)
		return CHANCE_OF(packed);
	return family->list == LIST_WHOLE ? CHANCE_OF(whole) : chance_between(DO_END, DO_END_T);
}

static struct oracle_sid random_sid(const struct oracle_node *node, unsigned member,
				    const struct oracle_sid *family)
{
	struct oracle_sid sid = *family;
	enum oracle_action action = random_action(family, member);

	sid.action = action;
	sid.prefix.length += sid.nflen;
	chance_bits(sid.prefix.bytes, sid.lblen, sid.nflen);
	bits_put(sid.prefix.bytes, sid.prefix.length - 3, 3, 1 + member);
	sid.adjacent = action == DO_END_X || action == DO_XLBS || action == DO_DX4 ||
		       action == DO_DX6 || action == DO_DX2;
	if (action == DO_END_T || (action >= DO_DT4 && action <= DO_DT46 && chance_percent(50)))
		sid.table = ORACLE_TABLE;
	if (action == DO_LBS || action == DO_XLBS)
		sid.new_block =
			chance_percent(20)
				? family->prefix
				: random_block(FOREIGN_FAMILY,
					       chance_between(SHORTEST_BLOCK, longest_block(&sid)));
	if (action == DO_B6)
		sid.policy = &node->policies[chance_below(2)];
	if (action < DO_B6) {
		sid.psp = chance_percent(40) && sid.list != LIST_CRH;
		sid.usp = chance_percent(40) && sid.list != LIST_CRH;
		sid.usd = chance_percent(40);
	}
	if (action >= DO_DX4 && (sid.list != LIST_REPLACE || chance_percent(50))) {
		sid.list = LIST_WHOLE;
		sid.index_after_csid = false;
	}
	return sid;
}

/* The first two serve binding SIDs too. The last starts with a SID of the node, if one fits. */
static void random_policies(struct oracle_node *node)
{
	static const enum oracle_mode modes[] = { PUSH_FULL, PUSH_REDUCED, PUSH_INLINE };
	const struct oracle_sid *own = &node->sids[chance_below(FAMILY_SIDS - 1)];

	for (unsigned i = 0; i < ORACLE_POLICIES; i++) {
		struct oracle_policy *policy = &node->policies[i];
		bool starts_here = i >= COUNT_OF(modes) && !own->policy;

		policy->mode = modes[i < COUNT_OF(modes) ? i : chance_below(2)];
		policy->steers6 = oracle_prefix("2001:db8:e::", 64);
		policy->steers6.bytes[7] = i;
		policy->steers4 = oracle_prefix("198.18.0.0", policy->mode == PUSH_INLINE ? 0 : 24);
		policy->steers4.bytes[2] = i;
		/*
		 * PSP at the headend can teach the node a path MTU, and the model keeps no state.
		 */
		policy->count = chance_between(starts_here ? 2 + own->psp : 1, ORACLE_SEGMENTS);
		for (unsigned segment = 0; segment < policy->count; segment++) {
			struct bit_prefix remote = chance_remote();

			memcpy(policy->segments[segment], remote.bytes, 16);
		}
		if (starts_here)
			memcpy(policy->segments[0], own->prefix.bytes, 16);
	}
}

static void random_crh_table(struct oracle_node *node)
{
	for (unsigned i = 0; i < ORACLE_CRH_IDS; i++) {
		struct bit_prefix address =
			i % 2 ? chance_remote() : node->sids[ORACLE_SIDS - 1 - i / 2].prefix;

		node->crh[i].id = (i == 1 ? 0x10000 : 0) + 16 + 0x1000 * i + chance_below(0x800);
		node->crh[i].adjacent = i == 3;
		memcpy(node->crh[i].address, address.bytes, 16);
	}
}

static void print_address(FILE *file, const char *before, int family, const uint8_t *bytes)
{
	char text[INET6_ADDRSTRLEN];

	fprintf(file, "%s%s", before, inet_ntop(family, bytes, text, sizeof(text)));
}

static void print_prefix(FILE *file, const char *before, int family,
			 const struct bit_prefix *prefix)
{
	print_address(file, before, family, prefix->bytes);
	fprintf(file, "/%u", prefix->length);
}

static void print_flavors(FILE *file, const struct oracle_sid *sid)
{
	static const char *const lists[] = { NULL,    "replace-csid", "next-csid",
					     "c-srh", "vlsid",	      "crh" };
	const char *flavors[] = { lists[sid->list], sid->psp ? "psp" : NULL,
				  sid->usp ? "usp" : NULL, sid->usd ? "usd" : NULL };
	const char *before = " flavors ";

	for (size_t i = 0; i < COUNT_OF(flavors); i++) {
		if (flavors[i]) {
			fprintf(file, "%s%s", before, flavors[i]);
			before = ",";
		}
	}
}

static void print_sid(FILE *file, const struct oracle_node *node, const struct oracle_sid *sid)
{
	static const char *const actions[] = {
		[DO_END] = "End",
		[DO_END_X] = "End.X nh6 fd00:3::2",
		[DO_END_T] = "End.T",
		[DO_LBS] = "End.LBS",
		[DO_XLBS] = "End.XLBS nh6 fd00:3::2",
		[DO_B6] = "End.B6.Encaps",
		[DO_DX4] = "End.DX4 nh4 10.0.3.2",
		[DO_DX6] = "End.DX6 nh6 fd00:3::2",
		[DO_DT4] = "End.DT4",
		[DO_DT6] = "End.DT6",
		[DO_DT46] = "End.DT46",
		[DO_DX2] = "End.DX2 oif side3",
	};

	print_prefix(file, "sid add ", AF_INET6, &sid->prefix);
	fprintf(file, " action %s", actions[sid->action]);
	if (sid->policy)
		fprintf(file, "%s policy p%td", sid->policy->mode == PUSH_REDUCED ? ".Red" : "",
			sid->policy - node->policies);
	if (sid->table)
		fprintf(file, " table %u", sid->table);
	if (sid->new_block.length)
		print_prefix(file, " block ", AF_INET6, &sid->new_block);
	print_flavors(file, sid);
	if (sid->prefix.length < 128 || sid->list == LIST_VLSID)
		fprintf(file, " nflen %u", sid->nflen);
	fputs(sid->index_after_csid ? " index after-csid\n" : "\n", file);
}

static void print_policy(FILE *file, const struct oracle_policy *policy, unsigned number)
{
	static const char *const modes[] = { "encap", "encap.red", "inline" };

	fprintf(file, "policy add p%u encoding plain mode %s", number, modes[policy->mode]);
	for (unsigned i = 0; i < policy->count; i++)
		print_address(file, i ? "," : " segs ", AF_INET6, policy->segments[i]);
	print_prefix(file, "\nroute add ", AF_INET6, &policy->steers6);
	fprintf(file, " policy p%u\n", number);
	if (policy->steers4.length) {
		print_prefix(file, "route add ", AF_INET, &policy->steers4);
		fprintf(file, " policy p%u\n", number);
	}
}

static char *configuration_of(const struct oracle_node *node)
{
	char *text = NULL;
	size_t length;
	FILE *file = open_memstream(&text, &length);

	assert_non_null(file);
	fprintf(file, "set hoplimit %u\nset psid-flag %u\n", node->hop_limit, node->psid_flag);
	fprintf(file, "vpn-option add %u table %u\n", ORACLE_VPN_ID, ORACLE_TABLE);
	for (unsigned i = 0; i < ORACLE_SIDS; i++)
		print_sid(file, node, &node->sids[i]);
	for (unsigned i = 0; i < ORACLE_POLICIES; i++)
		print_policy(file, &node->policies[i], i);
	for (unsigned i = 0; i < ORACLE_CRH_IDS; i++) {
		fprintf(file, "crh add %u", node->crh[i].id);
		print_address(file, " ", AF_INET6, node->crh[i].address);
		fputs(node->crh[i].adjacent ? " nh6 fd00:3::2 oif side3\n" : "\n", file);
	}
	assert_int_equal(fclose(file), 0);
	return text;
}

char *chance_node(struct oracle_node *node)
{
	*node = (struct oracle_node){ .hop_limit = chance_between(2, 255) };
	node->psid_flag = chance_percent(70) ? 0x01 : 0x10;
	for (unsigned i = 0; i < FAMILIES; i++) {
		const struct oracle_sid family = random_family(i);

		for (unsigned member = 0; member < FAMILY_SIDS; member++)
			node->sids[i * FAMILY_SIDS + member] = random_sid(node, member, &family);
	}
	random_policies(node);
	random_crh_table(node);
	return configuration_of(node);
}
