/* Every keyword of every kind reaches the object's equality, its key and its stored line. */
#include "config/syntax.h"
#include "../support/config_support.h"

/* The words after `OBJECT add`, and two ways to fill their %s that differ in one keyword. */
struct variation {
	enum kind kind;
	const char *keyword, *words, *first, *second;
};

#define SID "2001:db8::1 "
#define POLICY "p segs 2001:db8::1 "
#define ROUTE "10.0.0.0/8 policy p "
#define NEIGHBOR "192.0.2.1 as 1 "
#define VPN "table 1 import 1:1 "

/* A remote SID has the keywords of a local one, so it needs a row only for its own. */
static const struct variation variations[] = {
	{ KIND_DEVICE, "dev", "%s", "eth0", "eth1" },
	{ KIND_DEVICE, "mode", "eth0 mode %s", "tc", "peer" },
	{ KIND_DEVICE, "edge", "eth0 %s", "", "edge" },
	{ KIND_DEVICE, "table", "eth0 table %s", "1", "2" },
	{ KIND_DEVICE, "shared", "eth0 %s", "", "shared" },
	{ KIND_SETTINGS, "source", "source %s", "2001:db8::1", "2001:db8::2" },
	{ KIND_SETTINGS, "hoplimit", "hoplimit %s", "1", "2" },
	{ KIND_SETTINGS, "psid-flag", "psid-flag %s", "1", "2" },
	{ KIND_SETTINGS, "outer-dscp", "outer-dscp %s", "copy", "0" },
	{ KIND_SETTINGS, "icmp-rate", "as 1 %s", "", "icmp-rate 0" },
	{ KIND_SETTINGS, "domain", "domain fc00::/16%s", "", ",fd00::/16" },
	{ KIND_SETTINGS, "sbfd-discriminator", "sbfd-discriminator %s", "1", "2" },
	{ KIND_SETTINGS, "as", "as %s", "1", "2" },
	{ KIND_SETTINGS, "router-id", "router-id %s", "192.0.2.1", "192.0.2.2" },
	{ KIND_SETTINGS, "system-id", "system-id 0000.0000.%s", "0001", "0002" },
	{ KIND_SETTINGS, "stale-time", "stale-time %s", "1", "2" },
	{ KIND_SETTINGS, "c-flag", "c-flag %s", "on", "off" },
	{ KIND_SETTINGS, "c-flag-node", "c-flag-node %s", "1", "2" },
	{ KIND_SETTINGS, "c-flag-end", "c-flag-end %s", "1", "2" },
	{ KIND_SETTINGS, "sid-encoding-type", "sid-encoding-type %s", "100", "101" },
	{ KIND_SETTINGS, "vlsid-type", "vlsid-type %s", "1", "2" },
	{ KIND_SID, "sid", "%s action End", "2001:db8::1", "2001:db8::2" },
	{ KIND_SID, "action", SID "action %s", "End.DT4", "End.DT6" },
	{ KIND_SID, "block", "fc00:0:1:: action End.LBS flavors next-csid block fc01::/%s", "32",
	  "48" },
	{ KIND_SID, "nh6", SID "action End.X nh6 %s", "fc00::1", "fc00::2" },
	{ KIND_SID, "nh4", SID "action End.DX4 nh4 %s", "192.0.2.1", "192.0.2.2" },
	{ KIND_SID, "oif", SID "action End.DX2 oif %s", "eth0", "eth1" },
	{ KIND_SID, "table", SID "action End.T table %s", "1", "2" },
	{ KIND_SID, "policy", SID "action End.B6.Encaps policy %s", "p", "q" },
	{ KIND_SID, "flavors", SID "action End flavors %s", "psp", "usp" },
	{ KIND_SID, "lblen", "fc00:: action End nflen 16 lblen %s", "32", "48" },
	{ KIND_SID, "nflen", "fc00:: action End lblen 32 nflen %s", "16", "32" },
	{ KIND_SID, "index", "fc00:0:1::/64 action End flavors coc index %s", "last",
	  "after-csid" },
	{ KIND_SID, "nodelen", "fc00::/64 action End lblen 32 nodelen %s", "8", "16" },
	{ KIND_SID, "context", SID "action End context %s", "1", "2" },
	{ KIND_SID, "adjacent", SID "action End.X nh6 fc00::1 adjacent 0000.0000.%s", "0001",
	  "0002" },
	{ KIND_SID, "origin", SID "action End origin %s", "bgp-ls", "bgp-l3vpn" },
	{ KIND_REMOTE, "action", SID "%s", "", "action End" },
	{ KIND_REMOTE, "node", SID "node %s", "a", "b" },
	{ KIND_CRH, "id", "%s 2001:db8::1", "0", "1" },
	{ KIND_CRH, "addr", "1 %s", "2001:db8::1", "2001:db8::2" },
	{ KIND_CRH, "nh6", "1 2001:db8::1 nh6 %s", "fc00::1", "fc00::2" },
	{ KIND_CRH, "oif", "1 2001:db8::1 nh6 fc00::1 oif %s", "eth0", "eth1" },
	{ KIND_PSID, "psid", "%s", "::1", "::2" },
	{ KIND_PSID, "name", "::1 name %s", "a", "b" },
	{ KIND_PSID, "reverse", "::1 reverse %s", "p", "q" },
	{ KIND_VPN_OPTION, "id", "%s table 1", "0", "1" },
	{ KIND_VPN_OPTION, "table", "1 table %s", "1", "2" },
	{ KIND_PATH, "name", "%s segs 2001:db8::1", "p", "q" },
	{ KIND_PATH, "path", POLICY "path %s", "a", "b" },
	{ KIND_PATH, "segs", "p segs fc00::1,%s", "fc00::2", "fc00::3" },
	{ KIND_PATH, "segs", "p segs fc00::1%s", "", ",fc00::2" },
	{ KIND_PATH, "mode", POLICY "mode %s", "encap", "inline" },
	{ KIND_PATH, "encoding", POLICY "encoding %s", "auto", "plain" },
	{ KIND_PATH, "psid", POLICY "psid %s", "::1", "::2" },
	{ KIND_PATH, "preference", POLICY "%s", "", "preference 0" },
	{ KIND_PATH, "weight", POLICY "weight %s", "1", "2" },
	{ KIND_PATH, "color", POLICY "color %s", "1", "2" },
	{ KIND_PATH, "endpoint", POLICY "endpoint %s", "fc00::1", "fc00::2" },
	{ KIND_PATH, "sbfd", POLICY "sbfd %s", "1", "2" },
	{ KIND_PATH, "interval", POLICY "sbfd 1 interval %s", "1", "2" },
	{ KIND_PATH, "multiplier", POLICY "sbfd 1 multiplier %s", "1", "2" },
	{ KIND_PATH, "holddown", POLICY "sbfd 1 %s", "", "holddown 0" },
	{ KIND_PATH, "fallback", POLICY "%s", "", "fallback drop" },
	{ KIND_PATH, "fallback", POLICY "fallback %s", "drop", "service" },
	{ KIND_PATH, "origin", POLICY "%s", "", "origin bgp-sr-policy" },
	{ KIND_PATH, "originator", POLICY "origin bgp-sr-policy originator %s", "1:192.0.2.1",
	  "1:192.0.2.2" },
	{ KIND_PATH, "distinguisher", POLICY "origin bgp-sr-policy distinguisher %s", "1", "2" },
	{ KIND_ROUTE, "prefix", "10.0.0.0/%s policy p", "8", "9" },
	{ KIND_ROUTE, "dev", "dev %s policy p", "eth0", "eth1" },
	{ KIND_ROUTE, "table", ROUTE "table %s", "1", "2" },
	{ KIND_ROUTE, "policy", "10.0.0.0/8 policy %s", "p", "q" },
	{ KIND_ROUTE, "service", ROUTE "service %s", "fc00::1", "fc00::2" },
	{ KIND_ROUTE, "vpn-option", ROUTE "%s", "", "vpn-option 0" },
	{ KIND_ROUTE, "vpn-option", ROUTE "vpn-option %s", "1", "2" },
	{ KIND_ROUTE, "kernel", "10.0.0.0/8 %s", "policy p", "kernel" },
	{ KIND_ROUTE, "from", ROUTE "from 10.0.0.0/%s", "8", "9" },
	{ KIND_ROUTE, "ipproto", ROUTE "ipproto %s", "tcp", "udp" },
	{ KIND_ROUTE, "sport", ROUTE "sport %s", "1", "1-2" },
	{ KIND_ROUTE, "dport", ROUTE "dport %s", "2", "1-2" },
	{ KIND_ROUTE, "dscp", ROUTE "dscp %s", "0", "1" },
	{ KIND_ROUTE, "origin", ROUTE "%s", "", "origin bgp-l3vpn" },
	{ KIND_LOCATOR, "prefix", "fc00::/%s", "32", "48" },
	{ KIND_LOCATOR, "algorithm", "fc00::/32 algorithm %s", "0", "128" },
	{ KIND_LOCATOR, "metric", "fc00::/32 metric %s", "0", "1" },
	{ KIND_NEIGHBOR, "neighbor", "%s as 1", "192.0.2.1", "192.0.2.2" },
	{ KIND_NEIGHBOR, "as", "192.0.2.1 as %s", "1", "2" },
	{ KIND_NEIGHBOR, "port", NEIGHBOR "port %s", "179", "1790" },
	{ KIND_NEIGHBOR, "passive", NEIGHBOR "%s", "", "passive" },
	{ KIND_NEIGHBOR, "local", NEIGHBOR "local %s", "192.0.2.2", "192.0.2.3" },
	{ KIND_NEIGHBOR, "holdtime", NEIGHBOR "%s", "", "holdtime 0" },
	{ KIND_NEIGHBOR, "limit", NEIGHBOR "limit %s", "1", "2" },
	{ KIND_NEIGHBOR, "families", NEIGHBOR "%s", "", "families l3vpn" },
	{ KIND_NEIGHBOR, "password", NEIGHBOR "password %s", "a", "ab" },
	{ KIND_VPN, "table", "table %s import 1:1", "1", "2" },
	{ KIND_VPN, "rd", VPN "rd %s", "1:1", "1:2" },
	{ KIND_VPN, "import", "table 1 import 1:1,%s", "1:2", "1:3" },
	{ KIND_VPN, "export", VPN "export 1:1,%s", "1:2", "1:3" },
	{ KIND_VPN, "service", VPN "service fc00::1,%s", "fc00::2", "fc00::3" },
	{ KIND_VPN, "prefixes", VPN "export 1:1 rd 1:1 service fc00::1 prefixes ::/0,10.0.0.0/%s",
	  "8", "9" },
};

/* Also checks that the object survives being stored as a line. */
static struct object *object_of(const struct variation *variation, const char *filling)
{
	AUTO_TEXT struct text typed = { 0 }, stored = { 0 };
	AUTO_FREE struct object *again = NULL;
	struct object *object = NULL;

	text_printf(&typed, "%s %s ", kind_name(variation->kind),
		    kind_has_verbs(variation->kind) ? "add" : "");
	text_printf(&typed, variation->words, filling);
	if (config_parse_line(text_string(&typed), &object))
		fail_msg("%s: %s", text_string(&typed), error_text());
	assert_done(config_format(object, &stored));
	assert_done(config_parse_line(text_string(&stored), &again));
	if (!object_equal(object, again))
		fail_msg("\"%s\" is stored as \"%s\"", text_string(&typed), text_string(&stored));
	return object;
}

static void check_variation(const struct keyword *keyword, const struct variation *variation)
{
	AUTO_FREE struct object *first = object_of(variation, variation->first);
	AUTO_FREE struct object *second = object_of(variation, variation->second);
	struct object_key first_key = object_key(first), second_key = object_key(second);
	bool keys_differ = memcmp(&first_key, &second_key, sizeof(first_key));
	bool labels_differ = strcmp(OBJECT_LABEL(first), OBJECT_LABEL(second));
	bool in_key = keyword->flags & KEYWORD_KEY;

	if (object_equal(first, second))
		fail_msg("%s: equality ignores %s", kind_name(first->kind), keyword->name);
	if (keys_differ != in_key || labels_differ != in_key)
		fail_msg("%s: KEYWORD_KEY of %s disagrees with model/keys.c",
			 kind_name(first->kind), keyword->name);
}

static void check_keyword(enum kind kind, const struct keyword *keyword)
{
	bool ignored = keyword->type == &value_flag && !keyword->size;
	bool covered = ignored || (kind == KIND_REMOTE && keyword_applies(keyword, KIND_SID));

	for (size_t i = 0; i < ARRAY_SIZE(variations); i++) {
		if (variations[i].kind != kind || strcmp(variations[i].keyword, keyword->name))
			continue;
		check_variation(keyword, &variations[i]);
		covered = true;
	}
	if (!covered)
		fail_msg("%s: %s needs a row in variations[]", kind_name(kind), keyword->name);
}

static void every_keyword_tells_objects_apart(void **state UNUSED)
{
	for (enum kind kind = 0; kind < KIND_COUNT; kind++) {
		const struct syntax *syntax = &syntaxes[kind];

		assert_in_range(syntax->count, 1, MAX_KEYWORDS);
		assert_in_range(kind_size(kind), 1,
				sizeof(struct parsed) - offsetof(struct parsed, object));
		for (size_t i = 0; i < syntax->count; i++)
			if (keyword_applies(&syntax->keywords[i], kind))
				check_keyword(kind, &syntax->keywords[i]);
	}
}

static void every_action_goes_one_way(void **state UNUSED)
{
	static const __u32 ways[] = { TRAIT_LOOKUP, TRAIT_ADJACENCY, TRAIT_BINDING, TRAIT_CONTEXT };

	for (int action = 0; action < ACTION_COUNT; action++) {
		int count = 0;

		for (size_t i = 0; i < ARRAY_SIZE(ways); i++)
			count += action_has(action, ways[i]);
		assert_int_equal(count, 1);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(every_keyword_tells_objects_apart),
		cmocka_unit_test(every_action_goes_one_way),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
