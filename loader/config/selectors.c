/* How a route's selectors are read and written. */
#include "model/selectors.h"

#include <netdb.h>
#include <stdint.h>

#include "config/syntax.h"

static int read_source(const char *word, struct selectors *selectors)
{
	struct prefix source;
	int err = parse_prefix("from", word, true, &source);

	if (err)
		return err;
	selectors->from = source.addr;
	selectors->from_length = source.length;
	selectors->from_family = source.family;
	return 0;
}

static int read_byte(const char *what, const char *word, __u8 most, __u8 *out)
{
	__u32 number = 0;
	int err = parse_number(what, word, 0, most, &number);

	if (!err)
		*out = number;
	return err;
}

/* Gives -1 for an unknown name. `ip rule` takes those of /etc/protocols, and tc has icmpv6. */
static int protocol_by_name(const char *word)
{
	const struct protoent *entry;

	for (int protocol = 0; protocol <= UINT8_MAX; protocol++) {
		const char *name = ip_protocol_word(protocol);

		if (name && !strcasecmp(word, name))
			return protocol;
	}
	if (!strcasecmp(word, "icmpv6"))
		return PROTO_ICMP6;
	entry = getprotobyname(word);
	return entry && entry->p_proto <= UINT8_MAX ? entry->p_proto : -1;
}

static int read_protocol(const char *word, __u8 *out)
{
	int protocol;

	if (word[0] >= '0' && word[0] <= '9')
		return read_byte("ipproto", word, UINT8_MAX, out);
	protocol = protocol_by_name(word);
	if (protocol < 0)
		return fail_input("ipproto \"%.64s\" is no number, and no name such as tcp or udp",
				  word);
	*out = protocol;
	return 0;
}

static int read_ports(const char *what, const char *word, struct port_range *out)
{
	const char *dash = strchr(word, '-');
	size_t bytes = strcspn(word, "-");
	char start[ITEM_BYTES] = "";
	__u32 first = 0, last = 0;

	if (bytes < sizeof(start))
		memcpy(start, word, bytes);
	if (parse_number(what, start, 0, UINT16_MAX, &first) ||
	    parse_number(what, dash ? dash + 1 : start, first, UINT16_MAX, &last))
		return fail_input("%s \"%.64s\" is not a port from 0 to 65535, or a range LOW-HIGH",
				  what, word);
	*out = (struct port_range){ first, last };
	return 0;
}

static int read_selector(const struct keyword *keyword, const char *word, struct parsed *parsed)
{
	struct selectors *selectors = &parsed->route.selectors;

	selectors->stated |= keyword->selector;
	switch (keyword->selector) {
	case SELECTOR_FROM:
		return read_source(word, selectors);
	case SELECTOR_PROTOCOL:
		return read_protocol(word, &selectors->protocol);
	case SELECTOR_SPORT:
		return read_ports(keyword->name, word, &selectors->sport);
	case SELECTOR_DPORT:
		return read_ports(keyword->name, word, &selectors->dport);
	default:
		return read_byte(keyword->name, word, MAX_DSCP, &selectors->dscp);
	}
}

static void write_selector(const struct keyword *keyword, const struct object *object,
			   struct rendering *out)
{
	const struct selectors *selectors = &as_route(object)->selectors;

	if (selectors->stated & keyword->selector)
		rendering_add(out, selector_text(selectors, keyword->selector).text);
}

static void write_dscp(const struct keyword *keyword, const struct object *object,
		       struct rendering *out)
{
	out->field.number = as_route(object)->selectors.dscp;
	write_selector(keyword, object, out);
}

const struct value_type value_selector = { FIELD_TEXT, read_selector, write_selector };
const struct value_type value_dscp = { FIELD_NUMBER, read_selector, write_dscp };
