#include "model/vocabulary.h"

#include "base/error.h"

const struct action_rule action_rules[ACTION_COUNT] = {
#define X(symbol, name, required, optional, flavors, traits) { name, required, optional, flavors },
	BEHAVIORS(X)
#undef X
};

static const char *first_parameter(unsigned int parameters)
{
	static const char *const names[] = { "nh6", "nh4", "oif", "table", "policy", "block" };

	return names[__builtin_ctz(parameters)];
}

unsigned int sid_parameters(const struct sid *sid)
{
	const struct action_rule *rule = &action_rules[sid->behavior.action];

	return (rule->required | rule->optional) &
	       (sid->object.kind == KIND_SID ? PARAMETER_ALL : PARAMETER_BLOCK);
}

int sid_check_parameters(const struct sid *sid, unsigned int given)
{
	const struct action_rule *rule = &action_rules[sid->behavior.action];
	unsigned int missing = rule->required & sid_parameters(sid) & ~given;
	unsigned int extra = given & ~sid_parameters(sid);

	if (missing)
		return fail_input("%s needs %s", rule->name, first_parameter(missing));
	if (extra)
		return fail_input("%s takes no %s", rule->name, first_parameter(extra));
	return 0;
}

const char *action_word(unsigned int value)
{
	return value < ACTION_COUNT ? action_rules[value].name : NULL;
}

/* clang-format off */
DEFINE_WORDS(packing_word,
	[PACKING_NONE] = "none", [PACKING_REPLACE] = "replace-csid", [PACKING_NEXT] = "next-csid",
	[PACKING_CSRH] = "c-srh", [PACKING_VLSID] = "vlsid", [PACKING_CRH] = "crh");

DEFINE_WORDS(encap_mode_word,
	[MODE_ENCAP_RED] = "encap.red", [MODE_ENCAP] = "encap", [MODE_INLINE] = "inline",
	[MODE_L2ENCAP] = "l2encap", [MODE_L2ENCAP_RED] = "l2encap.red");

DEFINE_WORDS(encoding_word,
	[ENCODING_AUTO] = "auto", [ENCODING_PLAIN] = "plain", [ENCODING_VERBATIM] = "verbatim",
	[ENCODING_CSRH] = "c-srh", [ENCODING_VLSID] = "vlsid", [ENCODING_CRH16] = "crh16",
	[ENCODING_CRH32] = "crh32");

DEFINE_WORDS(fallback_word, [FALLBACK_DROP] = "drop", [FALLBACK_SERVICE] = "service");

DEFINE_WORDS(origin_word,
	[ORIGIN_CONFIGURED] = "configured", [ORIGIN_BGP_LS] = "bgp-ls",
	[ORIGIN_SR_POLICY] = "bgp-sr-policy", [ORIGIN_L3VPN] = "bgp-l3vpn");

DEFINE_WORDS(attach_mode_word,
	[ATTACH_AUTO] = "auto", [ATTACH_NATIVE] = "native", [ATTACH_GENERIC] = "generic",
	[ATTACH_TC] = "tc", [ATTACH_PEER] = "peer");
/* clang-format on */
