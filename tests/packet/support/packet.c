#include "packet.h"

#include <arpa/inet.h>
#include <net/ethernet.h>
#include <string.h>

#include "testing.h"

static void put16(uint8_t *at, size_t value)
{
	at[0] = (uint8_t)(value >> 8);
	at[1] = (uint8_t)value;
}

static void put32(uint8_t *at, uint32_t value)
{
	put16(at, value >> 16);
	put16(at + 2, value);
}

static void put_address(uint8_t *at, int family, const char *text)
{
	if (inet_pton(family, text, at) != 1)
		fail_msg("%s is not an address", text);
}

/* RFC 1071 */
static uint16_t checksum(const uint8_t *bytes, size_t length)
{
	uint32_t sum = 0;

	for (size_t i = 0; i < length; i++)
		sum += i % 2 ? bytes[i] : bytes[i] << 8;
	while (sum >> 16)
		sum = (sum & 0xffff) + (sum >> 16);
	return (uint16_t)~sum;
}

static struct packet with_ip4_checksum(struct packet ip)
{
	put16(ip.bytes + 10, 0);
	put16(ip.bytes + 10, checksum(ip.bytes, (size_t)(ip.bytes[0] & 0x0f) * 4));
	return ip;
}

struct packet joined(struct packet front, struct packet back)
{
	assert_true(front.length + back.length <= PACKET_CAPACITY);
	memcpy(front.bytes + front.length, back.bytes, back.length);
	front.length += back.length;
	return front;
}

struct packet cut(struct packet packet, size_t length)
{
	if (length < packet.length)
		packet.length = length;
	return packet;
}

struct packet skipped(struct packet packet, size_t length)
{
	assert_true(length <= packet.length);
	packet.length -= length;
	memmove(packet.bytes, packet.bytes + length, packet.length);
	return packet;
}

static struct packet inserted(struct packet packet, size_t offset, struct packet part)
{
	return joined(joined(cut(packet, offset), part), skipped(packet, offset));
}

static struct packet from_hex(uint8_t protocol, const char *hex)
{
	struct packet packet = filler(protocol, strlen(hex) / 2);

	for (size_t i = 0; i < packet.length; i++) {
		const char digits[] = { hex[2 * i], hex[2 * i + 1], 0 };

		packet.bytes[i] = (uint8_t)strtoul(digits, NULL, 16);
	}
	return packet;
}

struct packet with_byte(struct packet packet, size_t offset, uint8_t value)
{
	assert_true(offset < packet.length);
	packet.bytes[offset] = value;
	return packet;
}

struct packet filler(uint8_t protocol, size_t length)
{
	struct packet packet = { .protocol = protocol, .length = length };

	assert_true(length <= PACKET_CAPACITY);
	for (size_t i = 0; i < length; i++)
		packet.bytes[i] = (uint8_t)(1 + i % 251);
	return packet;
}

/* No router reads the checksum, so it is filler too. */
struct packet udp_from(uint16_t port, size_t data_bytes)
{
	struct packet packet = filler(IPPROTO_UDP, 8 + data_bytes);

	put16(packet.bytes, port);
	put16(packet.bytes + 2, 9);
	put16(packet.bytes + 4, packet.length);
	return packet;
}

struct packet udp(size_t data_bytes)
{
	return udp_from(40000, data_bytes);
}

struct packet ip4(const char *from, const char *to, uint8_t ttl, struct packet payload)
{
	struct packet header = {
		.protocol = IPPROTO_IPIP,
		.length = 20,
		.bytes = { 0x45, [6] = 0x40, [8] = ttl, payload.protocol },
	};

	put16(header.bytes + 2, header.length + payload.length);
	put_address(header.bytes + 12, AF_INET, from);
	put_address(header.bytes + 16, AF_INET, to);
	return joined(with_ip4_checksum(header), payload);
}

struct packet ip6(const char *from, const char *to, uint8_t hop_limit, struct packet payload)
{
	struct packet header = {
		.protocol = IPPROTO_IPV6,
		.length = 40,
		.bytes = { 0x60, [6] = payload.protocol, hop_limit },
	};

	put16(header.bytes + 4, payload.length);
	put_address(header.bytes + 8, AF_INET6, from);
	put_address(header.bytes + 24, AF_INET6, to);
	return joined(header, payload);
}

struct packet srh(uint8_t segments_left, const char *entries, struct packet payload)
{
	struct packet header = {
		.protocol = IPPROTO_ROUTING,
		.length = 8,
		.bytes = { payload.protocol, 0, 4, segments_left },
	};
	char entry[INET6_ADDRSTRLEN];
	int used;

	for (; sscanf(entries, "%45s%n", entry, &used) == 1; entries += used) {
		assert_true(header.length + 16 <= PACKET_CAPACITY);
		put_address(header.bytes + header.length, AF_INET6, entry);
		header.bytes[4] = (uint8_t)(header.length / 16);
		header.length += 16;
	}
	header.bytes[1] = (uint8_t)(header.length / 8 - 1);
	return joined(header, payload);
}

struct packet with_tlvs(struct packet packet, const char *hex)
{
	const struct packet tlvs = from_hex(0, hex);
	size_t units = packet.bytes[1];

	assert_int_equal(tlvs.length % 8, 0);
	return with_byte(inserted(packet, 8 + units * 8, tlvs), 1, units + tlvs.length / 8);
}

struct packet routing_header(const char *hex, struct packet payload)
{
	struct packet header = from_hex(IPPROTO_ROUTING, hex);

	if (!header.length)
		return payload;
	header.bytes[0] = payload.protocol;
	return joined(header, payload);
}

struct packet options(uint8_t protocol, struct packet payload)
{
	return joined((struct packet){ 8, protocol, { payload.protocol, 0, 1, 4 } }, payload);
}

struct packet fragment6(uint16_t offset_and_flag, struct packet payload)
{
	struct packet header = { 8, IPPROTO_FRAGMENT, { payload.protocol, [7] = 1 } };

	put16(header.bytes + 2, offset_and_flag);
	return joined(header, payload);
}

struct packet ethernet(struct mac to, struct mac from, uint16_t type, struct packet payload)
{
	struct packet header = { .length = ETH_HLEN, .protocol = IPPROTO_ETHERNET };

	if (!type)
		type = payload.protocol == IPPROTO_IPIP ? ETH_P_IP : ETH_P_IPV6;
	memcpy(header.bytes, to.bytes, ETH_ALEN);
	memcpy(header.bytes + ETH_ALEN, from.bytes, ETH_ALEN);
	put16(header.bytes + 12, type);
	return joined(header, payload);
}

struct packet tagged(uint32_t tag, struct packet frame)
{
	struct packet bytes = { .length = 4 };

	put32(bytes.bytes, tag);
	return inserted(frame, 12, bytes);
}

static struct packet icmp(uint8_t protocol, uint8_t type, uint8_t code, uint32_t word,
			  struct packet body)
{
	struct packet header = { 8, protocol, { type, code } };

	put32(header.bytes + 4, word);
	return joined(header, body);
}

struct packet icmp6(const char *from, const char *to, uint8_t type, uint8_t code, uint32_t word,
		    struct packet body)
{
	struct packet packet = ip6(from, to, 64, icmp(IPPROTO_ICMPV6, type, code, word, body));
	struct packet summed = packet;

	/* The pseudo-header is the IPv6 header less its version and hop limit (RFC 8200, 8.1). */
	put32(summed.bytes, 0);
	put16(summed.bytes + 6, IPPROTO_ICMPV6);
	put16(packet.bytes + 42, checksum(summed.bytes, summed.length));
	return packet;
}

struct packet icmp6_error(const char *from, uint8_t type, uint8_t code, uint32_t word,
			  struct packet cause)
{
	char to[INET6_ADDRSTRLEN];

	inet_ntop(AF_INET6, cause.bytes + 8, to, sizeof(to));
	return icmp6(from, to, type, code, word, cut(cause, 1280 - 40 - 8));
}

struct packet icmp4_error(const char *from, uint8_t type, uint8_t code, uint32_t word,
			  struct packet cause)
{
	struct packet message = icmp(IPPROTO_ICMP, type, code, word, cut(cause, 576 - 20 - 8));
	char to[INET_ADDRSTRLEN];

	inet_ntop(AF_INET, cause.bytes + 12, to, sizeof(to));
	put16(message.bytes + 2, checksum(message.bytes, message.length));
	/* Precedence 6: RFC 1812, 4.3.2.5. */
	return with_class(ip4(from, to, 64, message), 0xc0);
}

struct packet with_class(struct packet ip, uint8_t traffic_class)
{
	if (ip.protocol == IPPROTO_IPIP)
		return with_ip4_checksum(with_byte(ip, 1, traffic_class));
	put32(ip.bytes, 6U << 28 | (uint32_t)traffic_class << 20 | label_of(ip.bytes));
	return ip;
}

struct packet with_fragment(struct packet ip, uint16_t flags_and_offset)
{
	put16(ip.bytes + 6, flags_and_offset);
	return with_ip4_checksum(ip);
}

struct packet with_ip4_options(struct packet ip)
{
	static const uint8_t no_operations[] = { 1, 1, 1, 1 };
	struct packet longer = joined(ip, filler(0, sizeof(no_operations)));

	memcpy(longer.bytes + 20, no_operations, sizeof(no_operations));
	memcpy(longer.bytes + 24, ip.bytes + 20, ip.length - 20);
	longer.bytes[0] = 0x46;
	put16(longer.bytes + 2, longer.length);
	return with_ip4_checksum(longer);
}

struct packet with_label(struct packet ip, uint32_t label)
{
	ip.bytes[1] = (uint8_t)((ip.bytes[1] & 0xf0) | label >> 16);
	put16(ip.bytes + 2, label);
	return ip;
}

uint32_t label_of(const uint8_t *ip6_header)
{
	return (ip6_header[1] & 0x0fU) << 16 | (uint32_t)ip6_header[2] << 8 | ip6_header[3];
}
