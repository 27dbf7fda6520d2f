/* What the model knows of plain IP: headers, addresses, and the lab's routing tables. */
#pragma once

#include "bits.h"
#include "oracle.h"

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))
#define NEXT_HEADER_ETHERNET 143

/* Offsets in an IPv6 header, and in an IPv4 header. */
enum {
	V6_NEXT = 6,
	V6_HOPS = 7,
	V6_SOURCE = 8,
	V6_DA = 24,
	V6_SIZE = 40
};
enum {
	V4_TTL = 8,
	V4_PROTOCOL = 9,
	V4_SUM = 10,
	V4_SOURCE = 12,
	V4_DA = 16,
	V4_SIZE = 20
};

static inline bool is_v4(const struct packet *ip)
{
	return ip->protocol == IPPROTO_IPIP;
}

static inline const uint8_t *source_of(const struct packet *ip)
{
	return ip->bytes + (is_v4(ip) ? V4_SOURCE : V6_SOURCE);
}

static inline const uint8_t *destination_of(const struct packet *ip)
{
	return ip->bytes + (is_v4(ip) ? V4_DA : V6_DA);
}

static inline uint8_t hops_of(const struct packet *ip)
{
	return ip->bytes[is_v4(ip) ? V4_TTL : V6_HOPS];
}

static inline uint8_t class_of(const struct packet *ip)
{
	return bits_get(ip->bytes, is_v4(ip) ? 8 : 4, 8);
}

/* What the header says, whatever the frame holds. */
static inline size_t stated_length(const struct packet *ip)
{
	return is_v4(ip) ? bits_get(ip->bytes, 16, 16) : V6_SIZE + bits_get(ip->bytes, 32, 16);
}

static inline size_t extension_size(const uint8_t *header)
{
	return 8 + 8 * (size_t)header[1];
}

/* A place in an IPv6 header chain. */
struct cursor {
	size_t at;
	size_t named_at; /* the Next Header field that says what is at `at` */
	unsigned passed;
};

#define CHAIN_START ((struct cursor){ V6_SIZE, V6_NEXT, 0 })

/* These return a drop reason, or NULL. */
const char *oracle_check_header(const struct packet *ip);
const char *oracle_pass_header(const struct packet *ip, struct cursor *cursor);
/* Stops at a routing header or the upper layer. */
const char *oracle_pass_options(const struct packet *ip, struct cursor *cursor);

struct packet oracle_tail(const struct packet *packet, size_t from, uint8_t protocol);
void oracle_remove_header(struct packet *ip, const struct cursor *cursor);
void oracle_insert_header(struct packet *ip, const struct cursor *cursor, struct packet header);
void oracle_lower_hops(struct packet *ip);
/* Changes a 16-bit word, and the checksum that covers it (RFC 1624). */
void oracle_patch(uint8_t *word, uint16_t value, uint8_t *checksum);
bool oracle_may_answer(const struct packet *ip);

bool oracle_is_link_local(const uint8_t *address);
bool oracle_is_martian(bool v4, const uint8_t *address);
/* Whether an IPv6 source names one node that a message can reach. */
bool oracle_names_a_node(const uint8_t *address);
struct bit_prefix oracle_prefix(const char *address, unsigned length);

struct way {
	const char *refusal; /* a drop reason; nothing else is then set */
	bool own, unresolved;
	enum link link;
};

/* Routes that the model expects besides the lab's own, as lines of `ip -batch`. */
#define ORACLE_EXTRA_ROUTES "route add bbbb::/16 via fd00:3::2 table 100\n"

struct way oracle_route(bool v4, const uint8_t *address, unsigned table);
