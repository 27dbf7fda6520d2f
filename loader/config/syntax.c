/* Every keyword of every object, in the order of its line. */
#include <stdint.h>

#include "config/syntax.h"

#define FIRST_WORD (KEYWORD_KEY | KEYWORD_POSITIONAL | KEYWORD_REQUIRED)

static bool has_structure(const struct object *object)
{
	return as_sid(object)->behavior.nflen;
}

static bool has_sbfd(const struct object *object)
{
	return as_path(object)->sbfd.discriminator;
}

static bool has_domain(const struct object *object)
{
	return as_settings(object)->domain_count;
}

static bool is_exception(const struct object *object)
{
	return as_route(object)->is_exception;
}

static DEFINE_WORDS(toggle_word, "on", "off");

/* clang-format off */
#define ORIGIN_KEYWORD \
	{ "origin", "PROTOCOL", &value_choice, FIELD(object, origin), .choice = origin_word, \
	  .given = GIVEN_LEARNED, .shown = object_is_learned }

static const struct keyword device_keywords[] = {
	{ "dev", "DEV...", &value_device, FIELD(device, name),
	  .flags = KEYWORD_KEY | KEYWORD_MANY | KEYWORD_ANYWHERE | KEYWORD_REQUIRED,
	  .help = "the devices; `dev` is needed only before a name that is a keyword" },
	{ "mode", "MODE", &value_choice, FIELD(device, mode), .choice = attach_mode_word,
	  .help = "the hook; auto is native XDP on a NIC that can forward with it, else tc" },
	{ "edge", NULL, &value_flag, FIELD(device, edge),
	  .help = "faces customers: drop what is addressed to a SID, and only steer" },
	{ "table", "ID", &value_tenant, FIELD(device, table),
	  .help = "steer by this tenant's routes" },
	{ "shared", NULL, &value_flag, FIELD(device, shared),
	  .help = "attach through libxdp's dispatcher" },
};

static const struct keyword settings_keywords[] = {
	{ "source", "ADDR", &value_address6, FIELD(node_settings, source),
	  .help = "the outer source address (default: a global address of the node)" },
	{ "hoplimit", "N", &value_number, FIELD(node_settings, hop_limit), .least = 1,
	  .help = "the outer hop limit (default 64)" },
	{ "psid-flag", "MASK", &value_mask, FIELD(node_settings, psid_flag), .least = 1,
	  .help = "the SRH flag that marks a Path Segment (default 0x01)" },
	{ "outer-dscp", "copy|N", &value_outer_dscp, FIELD(node_settings, outer_dscp),
	  .help = "the DSCP of an outer header (default copy: that of the inner packet)" },
	{ "icmp-rate", "N", &value_number, FIELD(node_settings, icmp_rate), .most = ICMP_RATE_MOST,
	  STATED(node_settings, has_icmp_rate, true),
	  .help = "ICMP errors a second, for each tenant and for the main table (default 1000)" },
	{ "domain", "PREFIX[,PREFIX...]", &value_prefixes,
	  ARRAY(node_settings, domain, domain_count, MAX_DOMAIN_PREFIXES), .shown = has_domain,
	  .help = "SIDs take packets only from these sources (default ::/0, which is any)" },
	{ "sbfd-discriminator", "N", &value_number, FIELD(node_settings, sbfd_discriminator),
	  .least = 1, .help = "what this node's S-BFD reflector answers to" },
	{ "as", "N", &value_number, FIELD(node_settings, as), .least = 1,
	  .help = "this node's AS number, for BGP" },
	{ "router-id", "A", &value_address4, FIELD(node_settings, router_id),
	  .help = "its BGP identifier, written as an IPv4 address" },
	{ "system-id", "ID", &value_system_id, FIELD(node_settings, system_id),
	  .help = "its IS-IS system ID, such as 0000.0000.0001" },
	{ "stale-time", "SECONDS", &value_number, FIELD(node_settings, stale_time), .least = 1,
	  .most = STALE_TIME_MOST,
	  .help = "how long what was learned outlives its BGP session (default 120)" },
	{ "c-flag", "on|off", &value_choice, FIELD(node_settings, codes.c_flag),
	  .choice = toggle_word, .least = TOGGLE_ON,
	  .help = "send and read G-SRv6's C flag (default on)" },
	{ "c-flag-node", "MASK", &value_mask, FIELD(node_settings, codes.c_flag_node), .least = 1,
	  .most = UINT16_MAX, .help = "that flag in the SRv6 capabilities (default 0x2000)" },
	{ "c-flag-end", "MASK", &value_mask, FIELD(node_settings, codes.c_flag_end), .least = 1,
	  .help = "that flag on an End SID (default 0x10)" },
	{ "sid-encoding-type", "N", &value_number, FIELD(node_settings, codes.sid_encoding_type),
	  .least = 1, .most = INT8_MAX,
	  .help = "the type of G-SRv6's SID Encoding sub-TLV in an SR Policy (default 126)" },
	{ "vlsid-type", "N", &value_number, FIELD(node_settings, codes.vlsid_type), .least = 1,
	  .help = "the type of the VLSID Size sub-TLV in IS-IS (default 250)" },
};

static const struct keyword sid_keywords[] = {
	{ "sid", "SID[,SID...]", &value_sid, .flags = FIRST_WORD | KEYWORD_MANY,
	  .help = "ADDR or ADDR/LEN, where LEN is lblen + nflen" },
	{ "action", "ACTION", &value_choice, FIELD(sid, behavior.action), .choice = action_word,
	  STATED(sid, has_action, true), .help = "the behaviour, from the list below" },
	{ "block", "PREFIX", &value_block, FIELD(sid, block), .given = PARAMETER_BLOCK,
	  .help = "the block that End.LBS and End.XLBS swap in" },
	{ "nh6", "ADDR", &value_address6, FIELD(sid, next_hop), .flags = KEYWORD_LOCAL,
	  .given = PARAMETER_NH6, .help = "the IPv6 next hop" },
	{ "nh4", "ADDR", &value_address4, FIELD(sid, next_hop), .flags = KEYWORD_LOCAL,
	  .given = PARAMETER_NH4, .help = "the IPv4 next hop" },
	{ "oif", "DEV", &value_device, FIELD(sid, oif), .flags = KEYWORD_LOCAL,
	  .given = PARAMETER_OIF, .help = "the outgoing device; a link-local next hop needs it" },
	{ "table", "ID", &value_table, FIELD(sid, table), .flags = KEYWORD_LOCAL,
	  .given = PARAMETER_TABLE, .alias = "vrftable",
	  .help = "a kernel routing table, or the context that End.Context looks in" },
	{ "policy", "NAME", &value_name, FIELD(sid, name), .flags = KEYWORD_LOCAL,
	  .given = PARAMETER_POLICY, .help = "the policy of a binding SID" },
	{ "flavors", "F[,F...]", &value_flavors,
	  .help = "psp, usp, usd; one of replace-csid (coc, coc16), next-csid, c-srh, vlsid, crh" },
	{ "lblen", "N", &value_number, FIELD(sid, behavior.lblen), .most = 127,
	  .given = GIVEN_LBLEN, .shown = has_structure,
	  .help = "bits of the block (next-csid: 32)" },
	{ "nflen", "N", &value_number, FIELD(sid, behavior.nflen), .least = 1, .most = 128,
	  .given = GIVEN_NFLEN,
	  .help = "bits of node and function (replace-csid: 32; next-csid: 16)" },
	{ "index", "last|after-csid", &value_index,
	  .help = "where replace-csid keeps its index (default last)" },
	{ "nodelen", "N", &value_number, FIELD(sid, nodelen), .most = 128,
	  .help = "how much of nflen is the node" },
	{ "context", "N", &value_number, FIELD(sid, context), .flags = KEYWORD_KEY,
	  .help = "the SID is found only after an End.Context with this table" },
	{ "node", "NAME", &value_name, FIELD(sid, name), .flags = KEYWORD_REMOTE,
	  .help = "the node that has the SID" },
	{ "adjacent", "SYSTEM-ID", &value_system_id, FIELD(sid, adjacent), .flags = KEYWORD_LOCAL,
	  .help = "the router that an End.X leads to, for advertising" },
	ORIGIN_KEYWORD,
	{ "count", NULL, &value_flag, .flags = KEYWORD_LOCAL,
	  .help = "accepted; every SID is counted" },
};

static const struct keyword crh_keywords[] = {
	{ "id", "ID", &value_number, FIELD(crh, id), .flags = FIRST_WORD,
	  .help = "as it travels; crh16 carries up to 65535" },
	{ "addr", "ADDR", &value_address6, FIELD(crh, addr),
	  .flags = KEYWORD_POSITIONAL | KEYWORD_REQUIRED,
	  .help = "the address that it stands for" },
	{ "nh6", "ADDR", &value_address6, FIELD(crh, next_hop),
	  .help = "a fixed next hop (default: the routing table's)" },
	{ "oif", "DEV", &value_device, FIELD(crh, oif), .help = "the device of that next hop" },
};

static const struct keyword psid_keywords[] = {
	{ "psid", "SID", &value_segment, FIELD(psid, addr), .flags = FIRST_WORD,
	  .help = "the Path Segment" },
	{ "name", "NAME", &value_name, FIELD(psid, name), .help = "shown beside its counters" },
	{ "reverse", "POLICY", &value_name, FIELD(psid, reverse),
	  .help = "the policy on which probes that carry it are answered" },
};

static const struct keyword vpn_option_keywords[] = {
	{ "id", "ID", &value_number, FIELD(vpn_option, id), .flags = FIRST_WORD,
	  .help = "the option's value" },
	{ "table", "ID", &value_table, FIELD(vpn_option, table), .flags = KEYWORD_REQUIRED,
	  .help = "the kernel routing table of the inner packet" },
};

/* `encode segs` has the words about the list, which follow the key. */
#define PATH_KEY_WORDS 2
#define PATH_LIST_WORDS 4
#define SEGMENTS ARRAY(path, segments, count, MAX_SEGMENTS)

static const struct keyword path_keywords[] = {
	{ "name", "NAME", &value_name, FIELD(path, policy), .flags = FIRST_WORD,
	  .help = "what routes and binding SIDs call the policy" },
	{ "path", "ID", &value_name, FIELD(path, id), .flags = KEYWORD_KEY,
	  .help = "the name of this segment list (default " PATH_ID_DEFAULT ")" },
	{ "segs", "SID[,SID...]", &value_segments, SEGMENTS, .flags = KEYWORD_REQUIRED,
	  .help = "in travel order, uncompressed" },
	{ "mode", "M", &value_choice, FIELD(path, mode), .choice = encap_mode_word,
	  .help = "how the segments are added (default encap.red)" },
	{ "encoding", "E", &value_choice, FIELD(path, encoding), .choice = encoding_word,
	  .help = "how they are packed (default auto, the shortest RFC 9800 list)" },
	{ "psid", "SID", &value_segment, FIELD(path, psid), .help = "a Path Segment to carry" },
	{ "preference", "N", &value_number, FIELD(path, preference), .usual = PREFERENCE_DEFAULT,
	  .help = "the highest that has a path up carries the traffic (default 100)" },
	{ "weight", "N", &value_number, FIELD(path, weight), .least = 1, .usual = WEIGHT_DEFAULT,
	  .help = "its share of the flows among paths of equal preference (default 1)" },
	{ "color", "N", &value_number, FIELD(path, traits.color), .least = 1,
	  .help = "the whole policy's color (RFC 9256)" },
	{ "endpoint", "ADDR", &value_address6, FIELD(path, traits.endpoint),
	  .help = "for the whole policy, an address of the far node, which answers probes" },
	{ "sbfd", "DISCRIMINATOR", &value_number, FIELD(path, sbfd.discriminator), .least = 1,
	  .help = "watch the path with S-BFD; the far node's sbfd-discriminator" },
	{ "interval", "MS", &value_number, FIELD(path, sbfd.interval), .least = 1,
	  .most = SBFD_MILLISECONDS_MOST, .help = "between S-BFD packets (default 100)" },
	{ "multiplier", "N", &value_number, FIELD(path, sbfd.multiplier), .least = 1,
	  .help = "intervals without an answer that take the path down (default 3)" },
	{ "holddown", "MS", &value_number, FIELD(path, sbfd.holddown), .given = GIVEN_HOLDDOWN,
	  .most = SBFD_MILLISECONDS_MOST, .shown = has_sbfd,
	  .help = "how long it must answer again before it returns (default 3000)" },
	{ "fallback", "WHAT", &value_choice, FIELD(path, traits.fallback), .choice = fallback_word,
	  STATED(path, traits.has_fallback, true),
	  .help = "what the whole policy does with no path up (default drop)" },
	ORIGIN_KEYWORD,
	{ "originator", "AS:ID", &value_originator, FIELD(path, originator), .given = GIVEN_LEARNED,
	  .shown = object_is_learned },
	{ "distinguisher", "N", &value_number, FIELD(path, distinguisher), .given = GIVEN_LEARNED,
	  .shown = object_is_learned },
};

static const struct keyword encode_policy_keywords[] = {
	{ "policy", "NAME", &value_name, FIELD(route_and_path, route.policy) },
	{ "path", "ID", &value_name, FIELD(route_and_path, path) },
	{ "service", "SID", &value_segment, FIELD(route_and_path, route.service) },
};

static const struct keyword compare_keywords[] = {
	{ "segs", "SID[,SID...]", &value_segments, SEGMENTS },
	{ "mode", "M", &value_choice, FIELD(path, mode), .choice = encap_mode_word },
	{ "psid", "SID", &value_segment, FIELD(path, psid) },
	{ "payload", "BYTES", &value_payload, .help = NULL },
};

#define SELECTOR(member, bit) \
	FIELD(route, selectors.member), STATED(route, selectors.stated, bit), .flags = KEYWORD_KEY

static const struct keyword route_keywords[] = {
	{ "prefix", "PREFIX", &value_prefix, FIELD(route, prefix),
	  .flags = KEYWORD_KEY | KEYWORD_POSITIONAL, .given = GIVEN_PREFIX,
	  .help = "the IPv4 or IPv6 destinations to steer" },
	{ "dev", "DEV", &value_device, FIELD(route, dev), .flags = KEYWORD_KEY,
	  .help = "in place of a prefix: steer this device's Ethernet frames" },
	{ "table", "ID", &value_tenant, FIELD(route, table), .flags = KEYWORD_KEY,
	  .given = GIVEN_TENANT, .help = "the tenant, as in `load DEV table ID`" },
	{ "policy", "NAME", &value_name, FIELD(route, policy), .help = "the path to take" },
	{ "service", "SID", &value_segment, FIELD(route, service),
	  .help = "a last segment, such as a VPN SID; without policy, the only one" },
	{ "vpn-option", "ID", &value_number, FIELD(route, vpn_option),
	  STATED(route, has_vpn_option, true),
	  .help = "add the VPN destination option of RFC 9837" },
	{ "kernel", NULL, &value_flag, FIELD(route, is_exception), .shown = is_exception,
	  .help = "in place of policy and service: do not steer it, whatever shorter route covers it" },
	{ "from", "PREFIX", &value_source, SELECTOR(from, SELECTOR_FROM),
	  .help = "only packets from these sources" },
	{ "ipproto", "P", &value_protocol, SELECTOR(protocol, SELECTOR_PROTOCOL),
	  .help = "only this protocol: a number, or a name such as tcp, udp, icmp or ipv6-icmp" },
	{ "sport", "N[-N]", &value_ports, SELECTOR(sport, SELECTOR_SPORT),
	  .help = "only these TCP, UDP or SCTP source ports" },
	{ "dport", "N[-N]", &value_ports, SELECTOR(dport, SELECTOR_DPORT),
	  .help = "only these destination ports" },
	{ "dscp", "N", &value_number, SELECTOR(dscp, SELECTOR_DSCP), .most = MAX_DSCP,
	  .help = "only this DSCP, from 0 to 63" },
	ORIGIN_KEYWORD,
};

static const struct keyword locator_keywords[] = {
	{ "prefix", "PREFIX", &value_block, FIELD(locator, prefix), .flags = FIRST_WORD,
	  .help = "the block and node bits that its SIDs share" },
	{ "algorithm", "N", &value_number, FIELD(locator, algorithm),
	  .help = "the IGP algorithm (default 0, shortest path)" },
	{ "metric", "N", &value_number, FIELD(locator, metric), .help = "its metric (default 0)" },
};

static const struct keyword neighbor_keywords[] = {
	{ "neighbor", "ADDR", &value_host, FIELD(neighbor, address), .flags = FIRST_WORD,
	  .help = "its IPv4 or IPv6 address" },
	{ "as", "N", &value_number, FIELD(neighbor, as), .flags = KEYWORD_REQUIRED, .least = 1,
	  .help = "its AS number" },
	{ "port", "N", &value_number, FIELD(neighbor, port), .least = 1, .most = UINT16_MAX,
	  .usual = BGP_PORT, .help = "its TCP port, or with passive this node's (default 179)" },
	{ "passive", NULL, &value_flag, FIELD(neighbor, passive),
	  .help = "listen for it instead of connecting" },
	{ "local", "ADDR", &value_host, FIELD(neighbor, local),
	  .help = "the address to connect from or listen on" },
	{ "holdtime", "SECONDS", &value_number, FIELD(neighbor, hold_time), .most = UINT16_MAX,
	  .usual = HOLD_TIME_DEFAULT,
	  .help = "the silence that ends a session (default 90; 0 for no limit)" },
	{ "limit", "N", &value_number, FIELD(neighbor, limit), .least = 1,
	  .usual = ROUTE_LIMIT_DEFAULT,
	  .help = "the most routes that it may send (default 500000)" },
	{ "families", "F[,F...]", &value_families, FIELD(neighbor, families),
	  .usual = NEIGHBOR_ALL_FAMILIES, .help = "of sr-policy, bgp-ls and l3vpn (default all)" },
	{ "password", "SECRET", &value_password, FIELD(neighbor, password), .given = GIVEN_SECRET,
	  .help = "for TCP MD5; only dump prints it" },
};

static const struct keyword vpn_keywords[] = {
	{ "table", "ID", &value_table, FIELD(vpn, table), .flags = KEYWORD_KEY | KEYWORD_REQUIRED,
	  .help = "the tenant, as in `load DEV table ID`, or main" },
	{ "rd", "RD", &value_rd, FIELD(vpn, rd),
	  .help = "the route distinguisher of its prefixes: AS:N or IPV4:N" },
	{ "import", "RT[,RT...]", &value_targets,
	  ARRAY(vpn, imports.items, imports.count, MAX_ROUTE_TARGETS),
	  .help = "steer by the routes that have one of these route targets" },
	{ "export", "RT[,RT...]", &value_targets,
	  ARRAY(vpn, exports.items, exports.count, MAX_ROUTE_TARGETS),
	  .help = "the route targets of its prefixes" },
	{ "service", "SID[,SID]", &value_addresses,
	  ARRAY(vpn, services, service_count, MAX_VPN_SERVICES),
	  .help = "this node's SID for the tenant, or one for IPv4 and one for IPv6" },
	{ "prefixes", "P[,P...]", &value_prefixes,
	  ARRAY(vpn, prefixes, prefix_count, MAX_VPN_PREFIXES),
	  .help = "the prefixes to advertise" },
};
/* clang-format on */

static int finish_settings(struct parsed *parsed, bool key_only UNUSED)
{
	if (!parsed->seen)
		return fail_input(
			"set needs source, hoplimit, psid-flag or another keyword of set help");
	return 0;
}

static int finish_sbfd(struct path_sbfd *sbfd, bool has_holddown)
{
	if (!sbfd->discriminator) {
		if (sbfd->interval || sbfd->multiplier || has_holddown)
			return fail_input(
				"interval, multiplier and holddown need sbfd DISCRIMINATOR");
		return 0;
	}
	sbfd->interval = sbfd->interval ?: SBFD_INTERVAL_DEFAULT;
	sbfd->multiplier = sbfd->multiplier ?: SBFD_MULTIPLIER_DEFAULT;
	if (!has_holddown)
		sbfd->holddown = SBFD_HOLDDOWN_DEFAULT;
	return 0;
}

/* In a key, no path means every path. */
static int finish_path(struct parsed *parsed, bool key_only)
{
	struct path *path = &parsed->path;

	if (key_only)
		return 0;
	if (!path->id[0])
		memcpy(path->id, PATH_ID_DEFAULT, sizeof(PATH_ID_DEFAULT));
	return finish_sbfd(&path->sbfd, parsed->given & GIVEN_HOLDDOWN);
}

/* `encode` and `compare` have only the words about the list. */
static int finish_list(struct parsed *parsed, bool key_only)
{
	parsed->path.preference = PREFERENCE_DEFAULT;
	parsed->path.weight = WEIGHT_DEFAULT;
	return finish_path(parsed, key_only);
}

/* A key may be a table alone, which `show` and `flush` take. */
static int finish_route(struct parsed *parsed, bool key_only)
{
	struct route *route = &parsed->route;
	bool has_prefix = parsed->given & GIVEN_PREFIX;

	if (has_prefix && route->dev[0])
		return fail_input("route takes a prefix or dev, not both");
	if (!has_prefix && !route->dev[0] && !(key_only && (parsed->given & GIVEN_TENANT)))
		return fail_input("route needs a prefix, or dev DEV");
	if (!has_prefix && route->selectors.stated)
		return fail_input(
			"from, ipproto, sport, dport and dscp are for a route with a prefix");
	if (route->dev[0])
		route->prefix.family = FAMILY_LAYER2;
	return 0;
}

/* clang-format off */
const struct syntax syntaxes[KIND_COUNT] = {
	[KIND_DEVICE] = { KIND_DEVICE, KEYWORDS(device_keywords),
		.summary = "Attaches the data plane to devices." },
	[KIND_SETTINGS] = { KIND_SETTINGS, KEYWORDS(settings_keywords), .finish = finish_settings,
		.summary = "Changes the node's settings." },
	[KIND_SID] = { KIND_SID, KEYWORDS(sid_keywords), .finish = finish_sid,
		.summary = "A SID of this node. It needs an action." },
	[KIND_REMOTE] = { KIND_REMOTE, KEYWORDS(sid_keywords), .finish = finish_sid,
		.summary = "Another node's SID, described so that it can be compressed." },
	[KIND_CRH] = { KIND_CRH, KEYWORDS(crh_keywords),
		.summary = "An entry of the CRH-FIB (RFC 9631)." },
	[KIND_PSID] = { KIND_PSID, KEYWORDS(psid_keywords),
		.summary = "A Path Segment whose packets this node counts." },
	[KIND_VPN_OPTION] = { KIND_VPN_OPTION, KEYWORDS(vpn_option_keywords),
		.summary = "A VPN destination option (RFC 9837) that this node accepts." },
	[KIND_PATH] = { KIND_PATH, KEYWORDS(path_keywords), .finish = finish_path,
		.summary = "One path of a policy: a list of segments, and when it is used." },
	[KIND_ROUTE] = { KIND_ROUTE, KEYWORDS(route_keywords), .finish = finish_route,
		.summary = "Steers traffic into a policy, to a service SID, or both." },
	[KIND_LOCATOR] = { KIND_LOCATOR, KEYWORDS(locator_keywords),
		.summary = "A locator that this node advertises." },
	[KIND_NEIGHBOR] = { KIND_NEIGHBOR, KEYWORDS(neighbor_keywords),
		.summary = "A BGP controller or route reflector that run peers with." },
	[KIND_VPN] = { KIND_VPN, KEYWORDS(vpn_keywords),
		.summary = "A tenant's part in a BGP L3VPN (RFC 9252)." },
};
/* clang-format on */

const struct syntax encode_segs_syntax = {
	.kind = KIND_PATH,
	.keywords = path_keywords + PATH_KEY_WORDS,
	.count = PATH_LIST_WORDS,
	.finish = finish_list,
};

const struct syntax encode_policy_syntax = { KIND_ROUTE, KEYWORDS(encode_policy_keywords) };

const struct syntax compare_syntax = { KIND_PATH, KEYWORDS(compare_keywords),
				       .finish = finish_list };
