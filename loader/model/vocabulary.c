#include "model/vocabulary.h"

#include "base/error.h"

#define NAME_IN(names, value) ((value) < ARRAY_SIZE(names) ? (names)[value] : NULL)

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

const char *action_word(unsigned int action)
{
	return action < ACTION_COUNT ? action_rules[action].name : NULL;
}

const char *packing_word(unsigned int packing)
{
	static const char *const names[] = {
		[PACKING_NONE] = "none",      [PACKING_REPLACE] = "replace-csid",
		[PACKING_NEXT] = "next-csid", [PACKING_CSRH] = "c-srh",
		[PACKING_VLSID] = "vlsid",    [PACKING_CRH] = "crh",
	};

	return NAME_IN(names, packing);
}

const char *encap_mode_word(unsigned int mode)
{
	static const char *const names[] = {
		[MODE_ENCAP_RED] = "encap.red",	    [MODE_ENCAP] = "encap",
		[MODE_INLINE] = "inline",	    [MODE_L2ENCAP] = "l2encap",
		[MODE_L2ENCAP_RED] = "l2encap.red",
	};

	return NAME_IN(names, mode);
}

const char *encoding_word(unsigned int encoding)
{
	static const char *const names[] = {
		[ENCODING_AUTO] = "auto",	  [ENCODING_PLAIN] = "plain",
		[ENCODING_VERBATIM] = "verbatim", [ENCODING_CSRH] = "c-srh",
		[ENCODING_VLSID] = "vlsid",	  [ENCODING_CRH16] = "crh16",
		[ENCODING_CRH32] = "crh32",
	};

	return NAME_IN(names, encoding);
}

const char *fallback_word(unsigned int fallback)
{
	static const char *const names[] = {
		[FALLBACK_DROP] = "drop",
		[FALLBACK_SERVICE] = "service",
	};

	return fallback < ARRAY_SIZE(names) ? names[fallback] : NULL;
}

const char *origin_word(unsigned int origin)
{
	static const char *const names[] = {
		[ORIGIN_CONFIGURED] = "configured",
		[ORIGIN_BGP_LS] = "bgp-ls",
		[ORIGIN_SR_POLICY] = "bgp-sr-policy",
		[ORIGIN_L3VPN] = "bgp-l3vpn",
	};

	return NAME_IN(names, origin);
}

const char *attach_mode_word(unsigned int mode)
{
	static const char *const names[] = {
		[ATTACH_AUTO] = "auto", [ATTACH_NATIVE] = "native", [ATTACH_GENERIC] = "generic",
		[ATTACH_TC] = "tc",	[ATTACH_PEER] = "peer",
	};

	return NAME_IN(names, mode);
}
