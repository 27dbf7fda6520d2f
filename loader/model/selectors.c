#include "model/selectors.h"

#include <stdint.h>
#include <stdio.h>
#include <string.h>

#include "base/error.h"
#include "model/rules.h"

/* As in /etc/protocols, on which a stored line must not depend. */
const char *ip_protocol_word(__u8 protocol)
{
	static const char *const words[UINT8_MAX + 1] = {
		[1] = "icmp",	    [2] = "igmp",   [4] = "ipencap",   [6] = "tcp",
		[17] = "udp",	    [33] = "dccp",  [41] = "ipv6",     [46] = "rsvp",
		[47] = "gre",	    [50] = "esp",   [51] = "ah",       [58] = "ipv6-icmp",
		[88] = "eigrp",	    [89] = "ospf",  [103] = "pim",     [112] = "vrrp",
		[115] = "l2tp",	    [132] = "sctp", [136] = "udplite", [137] = "mpls-in-ip",
		[143] = "ethernet",
	};

	return words[protocol];
}

static struct prefix source_of(const struct selectors *selectors)
{
	return (struct prefix){ selectors->from, selectors->from_length, selectors->from_family };
}

static struct object_text range_text(unsigned int first, unsigned int last)
{
	struct object_text out;

	if (first == last)
		snprintf(out.text, sizeof(out.text), "%u", first);
	else
		snprintf(out.text, sizeof(out.text), "%u-%u", first, last);
	return out;
}

static struct object_text protocol_text(__u8 protocol)
{
	struct object_text out = range_text(protocol, protocol);
	const char *word = ip_protocol_word(protocol);

	if (word)
		snprintf(out.text, sizeof(out.text), "%s", word);
	return out;
}

struct object_text selector_text(const struct selectors *selectors, enum selector selector)
{
	const struct prefix source = source_of(selectors);

	switch (selector) {
	case SELECTOR_FROM:
		return prefix_text(&source);
	case SELECTOR_PROTOCOL:
		return protocol_text(selectors->protocol);
	case SELECTOR_SPORT:
		return range_text(selectors->sport.first, selectors->sport.last);
	case SELECTOR_DPORT:
		return range_text(selectors->dport.first, selectors->dport.last);
	default:
		return range_text(selectors->dscp, selectors->dscp);
	}
}

static int check_source(const struct route *route)
{
	const struct prefix source = source_of(&route->selectors);

	if (source.family != route->prefix.family)
		return fail_input("from %s is not of the same address family as %s",
				  PREFIX_TEXT(&source), PREFIX_TEXT(&route->prefix));
	return check_prefix(&source);
}

static int check_protocol(const struct route *route)
{
	__u8 protocol = route->selectors.protocol;

	if (route->prefix.family == FAMILY_IP6 && protocol_is_extension(protocol))
		return fail_input("ipproto %u is an extension header; name the protocol after it",
				  protocol);
	if ((route->selectors.stated & SELECTOR_PORTS) && !protocol_has_ports(protocol))
		return fail_input("sport and dport are for tcp, udp and sctp, not for ipproto %s",
				  protocol_text(protocol).text);
	return 0;
}

int selectors_check(const struct route *route)
{
	__u8 stated = route->selectors.stated;
	int err = stated & SELECTOR_FROM ? check_source(route) : 0;

	return err || !(stated & SELECTOR_PROTOCOL) ? err : check_protocol(route);
}

/* A port that is left out is wider than any range, since packets without ports match too. */
static int width(const struct selectors *selectors, enum selector port)
{
	const struct port_range *range =
		port == SELECTOR_SPORT ? &selectors->sport : &selectors->dport;

	return selectors->stated & port ? range->last - range->first : UINT16_MAX + 1;
}

int selectors_compare(const struct selectors *a, const struct selectors *b)
{
	const int differences[] = {
		b->from_length - a->from_length,
		width(a, SELECTOR_DPORT) - width(b, SELECTOR_DPORT),
		width(a, SELECTOR_SPORT) - width(b, SELECTOR_SPORT),
		(b->stated & SELECTOR_PROTOCOL) - (a->stated & SELECTOR_PROTOCOL),
		(b->stated & SELECTOR_DSCP) - (a->stated & SELECTOR_DSCP),
		a->dport.first - b->dport.first,
		a->sport.first - b->sport.first,
		b->stated - a->stated,
	};

	for (size_t i = 0; i < ARRAY_SIZE(differences); i++) {
		if (differences[i])
			return differences[i];
	}
	/* No packet matches both. */
	return memcmp(a, b, sizeof(*a));
}
