/*
 * UDP over the segments of a path, for S-BFD and STAMP. Nothing here blocks or takes the node's
 * lock, and nothing sent here is steered by a `route`.
 */
#pragma once

#include "encode/probe.h"
#include "service/loop.h"
#include "tables/tables.h"

#define TRANSPORT_MAX_PAYLOAD 9216

/* What a transport must know of the configuration. It points into neither @node nor @tables. */
struct transport_plan;

int transport_plan_read(struct node *node, struct tables *tables, struct transport_plan **out);
/* Takes NULL too. */
void transport_plan_free(struct transport_plan *plan);

struct datagram {
	struct addr source, destination;
	__u16 source_port;
	__u8 hop_limit;
	__u32 ifindex;
	__u32 psid_counter; /* of the Path Segment that it carried, or 0 */
	__u64 arrived;	    /* CLOCK_REALTIME nanoseconds, taken by the kernel */
	size_t bytes;
	__u8 payload[TRANSPORT_MAX_PAYLOAD];
};

/* One UDP port. Its owner sets the first three members, and the rest to zero. */
struct transport {
	/* 0 for a sender, which gets a free port from 49152 up. */
	__u16 reflector_port;
	/* The requests that a reflector takes, with a burst of a tenth of that. */
	__u32 per_second;
	/* Not called for what comes from outside the SR domain, or exceeds the rate limit. */
	void (*received)(struct transport *transport, struct datagram *datagram);

	const struct transport_plan *plan; /* NULL while the port is closed */
	int udp, injector;
	__u16 port;
	__u64 bucket_full; /* when the rate limit allows a whole burst again */
	struct event readable;
};

/* Opens the port if need be, or with @plan NULL closes it. @plan must last until the next call. */
int transport_use(struct transport *transport, const struct transport_plan *plan);

/* Receives all that is waiting now, without waiting for the loop's next turn. */
void transport_drain(struct transport *transport);

/*
 * Encodes the headers that take a probe along @path to its policy's endpoint, even if it is down.
 */
int transport_route(struct tables *tables, const struct path *path, struct probe_route *out);

/* Succeeds even if the data plane then drops the packet, for example for lack of a route. */
int transport_send(struct transport *transport, const struct probe_route *route, __u16 port,
		   const void *payload, size_t bytes);

/*
 * Answers from the address that was asked: on the `reverse` policy of the request's Path Segment,
 * or else by the kernel's routes. It refuses to send more bytes than the request had.
 */
int transport_reply(struct transport *transport, const struct datagram *request,
		    const void *payload, size_t bytes);
