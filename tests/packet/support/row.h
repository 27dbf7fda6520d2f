/* A test row: one packet, its fate, every byte that comes out, and all that is counted. */
#pragma once

#include "lab.h"
#include "packet.h"
#include "probe.h"
#include "testing.h"

#define ROW_RUNS 6 /* times that a row's packet is sent */
#define ROW_SIDS 10
#define ROW_TAGS 8
#define NO_POLICY "" /* steered by a route that has only a service SID */

enum fate {
	FORWARDED,    /* sent to the neighbour on `to` */
	VIA_NEIGHBOR, /* sent through the kernel's neighbour resolution, which writes the MACs */
	DROPPED,      /* for `reason`, in silence */
	ANSWERED,     /* `out` is an ICMP message, sent on `to`; an error has a `reason` */
	DELIVERED,    /* given to this node's stack as `out` */
	IGNORED,      /* left to the kernel untouched, with nothing counted */
};

struct row {
	const char *file;
	int line;

	/* `in` and `out` get an Ethernet header, unless ethernet() made them. */
	struct packet in;
	uint32_t tags[ROW_TAGS]; /* VLAN tags, the outermost first */
	size_t padding;		 /* bytes that follow it in the frame */
	uint16_t ethertype;	 /* 0 to follow `in` */
	bool other_host;	 /* the frame is not for the router's MAC address */
	enum link from;

	enum fate fate;
	enum reason reason;
	struct packet out;
	enum link to;
	/* XDP leaves it to tc, as it must for VIA_NEIGHBOR, ANSWERED and DELIVERED. */
	bool handed_on;
	bool fast;	/* once the caches know it, both hooks forward it on the fast path */
	bool reflected; /* the answer is not routed, but goes back to the frame's sender */

	const char *sids[ROW_SIDS]; /* each counts the packet as it arrived there */
	size_t sid_bytes[ROW_SIDS]; /* its size there, where an earlier step changed that */
	/* The policy that steers it and counts `out`. The flow label is then anything but zero. */
	const char *policy;
	bool inserts; /* the policy adds no outer header, so the flow label stays */
};

/*
 * Runs a row through XDP, followed by tc if XDP passes the packet, and through tc alone; both
 * with warm caches and with empty ones. Returns the flow label that every run gave.
 */
uint32_t row_check(const struct row *row);

/* The frame in which a row's packet arrives. */
struct packet row_frame(const struct row *row);

/* The frame in which a packet leaves for the neighbour on a link. */
struct packet frame_to(enum link link, struct packet packet);

#define CHECK(...) row_check(&(struct row){ .file = __FILE__, .line = __LINE__, __VA_ARGS__ })

#define CHECK_DROPPED(packet, why) CHECK(.in = (packet), .fate = DROPPED, .reason = (why))
#define CHECK_IGNORED(packet) CHECK(.in = (packet), .fate = IGNORED)

/* @word follows the checksum: a pointer or an MTU. */
#define CHECK_ICMP(packet, why, type, code, word)                \
	CHECK(.in = (packet), .fate = ANSWERED, .reason = (why), \
	      .out = router_error(type, code, word, packet))

/* A headend's customers may be in no routing table, so its errors go back the way they came. */
#define CHECK_REFLECTED_ICMP(packet, why, type, code, word)                         \
	CHECK(.in = (packet), .fate = ANSWERED, .reason = (why), .reflected = true, \
	      .out = router_error(type, code, word, packet))

#define CHECK_TIME_EXCEEDED6(packet) CHECK_ICMP(packet, REASON_HOP_LIMIT, 3, 0, 0)
#define CHECK_PARAMETER_PROBLEM(packet, why, code, pointer) \
	CHECK_ICMP(packet, why, 4, code, pointer)

/* The router's ICMP or ICMPv6 error about a packet from LINK_IN. */
struct packet router_error(uint8_t type, uint8_t code, uint32_t word, struct packet cause);

/* A customer's packets, from SENDER to RECEIVER. */
struct packet customer4(uint8_t ttl);
struct packet customer6(uint8_t hop_limit);

/* A packet from SENDER6 with an SRH around customer6(64). */
struct packet routed(const char *to, uint8_t hop_limit, uint8_t segments_left, const char *entries);
