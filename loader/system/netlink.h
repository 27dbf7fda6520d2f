/*
 * Requests to rtnetlink in the current namespace. The helpers built on this return a bare negative
 * errno and record no message, since only their callers know what a refusal means.
 */
#pragma once

#include <libmnl/libmnl.h>
#include <linux/rtnetlink.h>

#include "base/list.h"

struct netlink_request {
	struct nlmsghdr header;
	char body[512];
	int bus; /* netlink_start() leaves it at NETLINK_ROUTE */
};

/* Returns 0, or a negative errno that becomes the request's result. */
typedef int netlink_reader(const struct nlmsghdr *message, void *data);

/* Starts a request, and returns its zeroed family header of @size bytes. */
void *netlink_start(struct netlink_request *request, __u16 type, __u16 flags, size_t size);

/* Sends it, and gives every answer to @reader, which may be NULL. */
int netlink_send(struct netlink_request *request, netlink_reader *reader, void *data);

/* Sends two changes in one system call, so that no signal comes between. Gives the first error. */
int netlink_send_pair(const struct netlink_request *first, const struct netlink_request *second);

/* netlink_send() for a dump, whose @reader appends to a struct list. Retries an interrupted one. */
int netlink_dump(struct netlink_request *request, netlink_reader *reader, struct list *out);

/* Indexes attributes by type into @table, of @max + 1 entries. @nest may be NULL. */
void netlink_parse(const struct nlmsghdr *message, size_t header_size, const struct nlattr **table,
		   __u16 max);
void netlink_parse_nest(const struct nlattr *nest, const struct nlattr **table, __u16 max);

/* An attribute's value, or 0 or "" where it is absent. */
__u32 netlink_u32(const struct nlattr *attribute);
const char *netlink_string(const struct nlattr *attribute);

/* The kernel's own words for the last refusal, or else the text of @err. */
const char *netlink_complaint(int err);
