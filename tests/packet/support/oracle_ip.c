#include "oracle_ip.h"

#include <arpa/inet.h>
#include <string.h>

#include "testing.h"

#define MOST_EXTENSION_HEADERS 8

static uint16_t folded(uint32_t sum)
{
	while (sum >> 16)
		sum = (sum & 0xffff) + (sum >> 16);
	return sum;
}

static size_t v4_header_size(const struct packet *ip)
{
	return 4 * (size_t)bits_get(ip->bytes, 4, 4);
}

/* RFC 1812, 5.2.2 */
const char *oracle_check_header(const struct packet *ip)
{
	if (ip->length < (is_v4(ip) ? V4_SIZE : V6_SIZE))
		return "truncated";
	if (bits_get(ip->bytes, 0, 4) != (is_v4(ip) ? 4 : 6))
		return "bad-ip-header";
	if (is_v4(ip)) {
		size_t size = v4_header_size(ip);
		uint32_t sum = 0;

		if (size < V4_SIZE || size > stated_length(ip))
			return "bad-ip-header";
		if (size > ip->length)
			return "truncated";
		for (size_t i = 0; i < size; i += 2)
			sum += bits_get(ip->bytes + i, 0, 16);
		if (folded(sum) != 0xffff)
			return "bad-ip-header";
	}
	return stated_length(ip) > ip->length ? "truncated" : NULL;
}

const char *oracle_pass_header(const struct packet *ip, struct cursor *cursor)
{
	size_t at = cursor->at;

	if (at + 8 > stated_length(ip) || at + extension_size(ip->bytes + at) > stated_length(ip))
		return "truncated";
	*cursor = (struct cursor){ at + extension_size(ip->bytes + at), at, cursor->passed + 1 };
	return NULL;
}

const char *oracle_pass_options(const struct packet *ip, struct cursor *cursor)
{
	const char *reason = NULL;

	while (!reason) {
		uint8_t type = ip->bytes[cursor->named_at];

		if (cursor->passed > MOST_EXTENSION_HEADERS ||
		    (type == IPPROTO_HOPOPTS && cursor->passed))
			return "header-chain";
		if (type != IPPROTO_HOPOPTS && type != IPPROTO_DSTOPTS)
			break;
		reason = oracle_pass_header(ip, cursor);
	}
	return reason;
}

struct packet oracle_tail(const struct packet *packet, size_t from, uint8_t protocol)
{
	struct packet tail = { .length = packet->length - from, .protocol = protocol };

	memcpy(tail.bytes, packet->bytes + from, tail.length);
	return tail;
}

void oracle_remove_header(struct packet *ip, const struct cursor *cursor)
{
	size_t size = extension_size(ip->bytes + cursor->at);

	ip->bytes[cursor->named_at] = ip->bytes[cursor->at];
	bits_put(ip->bytes, 32, 16, stated_length(ip) - V6_SIZE - size);
	*ip = joined(cut(*ip, cursor->at), oracle_tail(ip, cursor->at + size, 0));
}

void oracle_insert_header(struct packet *ip, const struct cursor *cursor, struct packet header)
{
	header.bytes[0] = ip->bytes[cursor->named_at];
	ip->bytes[cursor->named_at] = header.protocol;
	bits_put(ip->bytes, 32, 16, stated_length(ip) - V6_SIZE + header.length);
	*ip = joined(joined(cut(*ip, cursor->at), header), oracle_tail(ip, cursor->at, 0));
}

void oracle_patch(uint8_t *word, uint16_t value, uint8_t *checksum)
{
	uint32_t sum = (0xffff - bits_get(checksum, 0, 16)) + (0xffff - bits_get(word, 0, 16));

	bits_put(checksum, 0, 16, 0xffff - folded(sum + value));
	bits_put(word, 0, 16, value);
}

void oracle_lower_hops(struct packet *ip)
{
	uint8_t *ttl = ip->bytes + V4_TTL;

	if (is_v4(ip))
		oracle_patch(ttl, bits_get(ttl, 0, 16) - 0x100, ip->bytes + V4_SUM);
	else
		ip->bytes[V6_HOPS]--;
}

bool oracle_is_link_local(const uint8_t *address)
{
	return bits_get(address, 0, 10) == 0xfe80 >> 6;
}

bool oracle_names_a_node(const uint8_t *address)
{
	return address[0] != 0xff && !bits_zero(address, 0, 127);
}

/* RFC 1812, 5.3.7; RFC 4291, 2.5 and 2.7 */
bool oracle_is_martian(bool v4, const uint8_t *address)
{
	if (v4)
		return address[0] == 0 || address[0] == 127 || bits_get(address, 0, 4) == 14 ||
		       bits_get(address, 0, 32) == UINT32_MAX;
	return !oracle_names_a_node(address) || oracle_is_link_local(address);
}

/* RFC 1812, 4.3.2.7 */
static bool may_answer4(const struct packet *ip)
{
	static const uint8_t queries[] = { 0, 8, 13, 14, 15, 16, 17, 18 };
	size_t at = v4_header_size(ip);

	if (oracle_is_martian(true, source_of(ip)) || oracle_is_martian(true, destination_of(ip)) ||
	    bits_get(ip->bytes, 51, 13))
		return false;
	return ip->bytes[V4_PROTOCOL] != IPPROTO_ICMP ||
	       (at < stated_length(ip) && memchr(queries, ip->bytes[at], sizeof(queries)));
}

/* RFC 4443, 2.4 (e): not an error, and not a Redirect. */
static bool may_answer6(const struct packet *ip)
{
	struct cursor cursor = CHAIN_START;

	if (!oracle_names_a_node(source_of(ip)) || destination_of(ip)[0] == 0xff)
		return false;
	while (!oracle_pass_options(ip, &cursor)) {
		uint8_t type = ip->bytes[cursor.named_at];

		if (type == IPPROTO_ICMPV6)
			return cursor.at < stated_length(ip) && ip->bytes[cursor.at] >= 128 &&
			       ip->bytes[cursor.at] != 137;
		if (type != IPPROTO_ROUTING || oracle_pass_header(ip, &cursor))
			break;
	}
	return true;
}

bool oracle_may_answer(const struct packet *ip)
{
	return is_v4(ip) ? may_answer4(ip) : may_answer6(ip);
}

struct bit_prefix oracle_prefix(const char *address, unsigned length)
{
	struct bit_prefix prefix = { .length = length };

	assert_int_equal(
		inet_pton(strchr(address, ':') ? AF_INET6 : AF_INET, address, prefix.bytes), 1);
	return prefix;
}

/* Longer prefixes come first. */
static const struct {
	const char *address;
	unsigned length, table;
	struct way way;
} lab_routes[] = {
	{ BEHIND_SIDE, 128, 0, { .link = LINK_SIDE } },
	{ BEHIND_TC, 128, 0, { .link = LINK_TC } },
	{ BEHIND_BARE, 128, 0, { .link = LINK_BARE } },
	{ BEHIND_UNRESOLVED, 128, 0, { .link = LINK_CORE, .unresolved = true } },
	{ BEHIND_LINK_LOCAL, 128, 0, { .link = LINK_SIDE } },
	{ BLACKHOLED, 128, 0, { .refusal = "blackhole" } },
	{ UNREACHABLE, 128, 0, { .refusal = "no-route" } },
	{ SENDER6, 48, 0, { .link = LINK_IN } },
	{ "2001:db8::", 32, 0, { .link = LINK_CORE } },
	{ "8000::", 16, 0, { .link = LINK_CORE } },
	{ "bbbb::", 16, 0, { .link = LINK_CORE } },
	{ SENDER4, 24, 0, { .link = LINK_IN } },
	{ RECEIVER4, 24, 0, { .link = LINK_CORE } },
	{ "2001:db8::", 32, ORACLE_TABLE, { .link = LINK_SIDE } },
	{ "bbbb::", 16, ORACLE_TABLE, { .link = LINK_SIDE } },
	{ RECEIVER4, 24, ORACLE_TABLE, { .link = LINK_SIDE } },
};

/* Whether an address lies in the subnet of a link: 10.0.N.0/24 or fd00:N::/64. */
static bool on_link(bool v4, const uint8_t *address, struct way *way)
{
	uint32_t link = bits_get(address, 16, v4 ? 8 : 16);
	uint32_t host = v4 ? address[3] : bits_zero(address, 64, 56) ? address[15] : UINT32_MAX;

	if (bits_get(address, 0, 16) != (v4 ? 0x0a00 : 0xfd00) || link >= LINK_COUNT ||
	    (!v4 && !bits_zero(address, 32, 32)))
		return false;
	/* A router also takes the subnet's broadcast or anycast address. */
	*way = (struct way){ .own = host == 1 || host == (v4 ? 255 : 0),
			     .unresolved = host != 2,
			     .link = link };
	return true;
}

struct way oracle_route(bool v4, const uint8_t *address, unsigned table)
{
	struct way way;

	if (on_link(v4, address, &way) && (way.own || !table))
		return way;
	for (size_t i = 0; i < COUNT_OF(lab_routes); i++) {
		const char *text = lab_routes[i].address;
		struct bit_prefix prefix = oracle_prefix(text, lab_routes[i].length);

		if (lab_routes[i].table == table && v4 == !strchr(text, ':') &&
		    bits_equal(address, prefix.bytes, prefix.length))
			return lab_routes[i].way;
	}
	return (struct way){ .refusal = "no-route" };
}
