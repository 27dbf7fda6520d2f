/* How a route's selectors are read and written. */
#include "model/selectors.h"

#include <netdb.h>
#include <stdint.h>

#include "config/syntax.h"

static int read_source(const struct value_in *in)
{
	struct selectors *selectors = &in->parsed->route.selectors;
	struct prefix source;
	int err = parse_prefix(in->keyword->name, in->word, true, &source);

	if (err)
		return err;
	selectors->from = source.addr;
	selectors->from_length = source.length;
	selectors->from_family = source.family;
	return 0;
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

static int read_protocol(const struct value_in *in)
{
	const char *word = in->word;
	int protocol;

	if (word[0] >= '0' && word[0] <= '9')
		return value_number.read(in);
	protocol = protocol_by_name(word);
	if (protocol < 0)
		return fail_input("ipproto \"%.64s\" is no number, and no name such as tcp or udp",
				  word);
	*(__u8 *)in->field = protocol;
	return 0;
}

static int read_ports(const struct value_in *in)
{
	const char *what = in->keyword->name, *word = in->word;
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
	*(struct port_range *)in->field = (struct port_range){ first, last };
	return 0;
}

static void write_selector(struct value_out *out)
{
	value_add(out,
		  selector_text(&as_route(out->object)->selectors, out->keyword->stated_bit).text);
}

const struct value_type value_source = { FIELD_TEXT, read_source, write_selector };
const struct value_type value_protocol = { FIELD_TEXT, read_protocol, write_selector };
const struct value_type value_ports = { FIELD_TEXT, read_ports, write_selector };
