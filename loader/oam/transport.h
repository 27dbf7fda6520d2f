/*
 * UDP over the segments of a path, for S-BFD and STAMP. Nothing here blocks or takes the node's
 * lock, and nothing sent here is steered by a `route`.
 */
#pragma once

#include "encode/probe.h"
#include "tables/tables.h"

#define TRANSPORT_MAX_PAYLOAD 9216

/* What a transport must know of the configuration. It points into neither @node nor @tables. */
struct transport_plan;

int transport_plan_read(struct node *node, struct tables *tables, struct transport_plan **out);
/* Takes NULL too. */
void transport_plan_free(struct transport_plan *plan);

/* One UDP port. */
struct transport;

/*
 * A reflector takes at most @per_second requests on @port, with a burst of a tenth of that. A
 * sender passes 0 for both, and gets a free port from 49152 up.
 */
int transport_open(__u16 port, __u32 per_second, struct transport **out);
void transport_close(struct transport *transport);

/* @plan must last until the next call. With none, nothing is sent and everything is refused. */
void transport_use(struct transport *transport, const struct transport_plan *plan);

/* Readable when transport_receive() has something. */
int transport_descriptor(const struct transport *transport);

/* The way of the probes of @path to its policy's endpoint, whether or not the path is up. */
int transport_route(struct tables *tables, const struct path *path, struct probe_route *out);

/* A packet that the data plane then drops, as for want of a route, counts as sent. */
int transport_send(struct transport *transport, const struct probe_route *route, __u16 port,
		   const void *payload, size_t bytes);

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

enum reception {
	RECEIVED_NOTHING, /* the queue is empty */
	RECEIVED_REFUSED, /* from outside the SR domain, or past the rate limit; ask again */
	RECEIVED_DATAGRAM,
};

/* Reads one datagram. *@out means something only with RECEIVED_DATAGRAM. */
enum reception transport_receive(struct transport *transport, struct datagram *out);

/*
 * Answers from the address that was asked: on the `reverse` policy of the request's Path Segment,
 * or else by the kernel's routes. It refuses to send more bytes than the request had.
 */
int transport_reply(struct transport *transport, const struct datagram *request,
		    const void *payload, size_t bytes);
