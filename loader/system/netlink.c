#include "system/netlink.h"

#include <stdio.h>

#define DUMP_ATTEMPTS 16

static _Thread_local char complaint[256];

struct parse {
	const struct nlattr **table;
	__u16 max;
};

static int index_attribute(const struct nlattr *attribute, void *data)
{
	struct parse *parse = data;
	__u16 type = mnl_attr_get_type(attribute);

	if (type <= parse->max)
		parse->table[type] = attribute;
	return MNL_CB_OK;
}

static struct parse start_parse(const struct nlattr **table, __u16 max)
{
	for (size_t type = 0; type <= max; type++)
		table[type] = NULL;
	return (struct parse){ table, max };
}

void netlink_parse(const struct nlmsghdr *message, size_t header_size, const struct nlattr **table,
		   __u16 max)
{
	struct parse parse = start_parse(table, max);

	mnl_attr_parse(message, header_size, index_attribute, &parse);
}

void netlink_parse_nest(const struct nlattr *nest, const struct nlattr **table, __u16 max)
{
	struct parse parse = start_parse(table, max);

	if (nest)
		mnl_attr_parse_nested(nest, index_attribute, &parse);
}

__u32 netlink_u32(const struct nlattr *attribute)
{
	return attribute ? mnl_attr_get_u32(attribute) : 0;
}

const char *netlink_string(const struct nlattr *attribute)
{
	return attribute ? mnl_attr_get_str(attribute) : "";
}

const char *netlink_complaint(int err)
{
	return complaint[0] ? complaint : strerror(-err);
}

void *netlink_start(struct netlink_request *request, __u16 type, __u16 flags, size_t size)
{
	memset(request, 0, sizeof(*request));
	mnl_nlmsg_put_header(request);
	request->header.nlmsg_type = type;
	request->header.nlmsg_flags = NLM_F_REQUEST | NLM_F_ACK | flags;
	return mnl_nlmsg_put_extra_header(&request->header, size);
}

/* NLMSG_ERROR and NLMSG_DONE both start with the result. */
static int read_result(const struct nlmsghdr *message)
{
	const struct nlattr *attributes[NLMSGERR_ATTR_MSG + 1];

	if (message->nlmsg_type == NLMSG_ERROR) {
		netlink_parse(message, sizeof(struct nlmsgerr), attributes, NLMSGERR_ATTR_MSG);
		snprintf(complaint, sizeof(complaint), "%s",
			 netlink_string(attributes[NLMSGERR_ATTR_MSG]));
	}
	return *(const int *)mnl_nlmsg_get_payload(message);
}

static int receive(struct mnl_socket *socket, netlink_reader *reader, void *data)
{
	char buffer[1 << 16] __attribute__((aligned(MNL_ALIGNTO)));

	for (;;) {
		int left = (int)mnl_socket_recvfrom(socket, buffer, sizeof(buffer));

		if (left < 0)
			return -errno;
		for (struct nlmsghdr *message = (void *)buffer; mnl_nlmsg_ok(message, left);
		     message = mnl_nlmsg_next(message, &left)) {
			if (message->nlmsg_flags & NLM_F_DUMP_INTR)
				return -EINTR;
			if (message->nlmsg_type == NLMSG_ERROR || message->nlmsg_type == NLMSG_DONE)
				return read_result(message);

			int err = reader ? reader(message, data) : 0;

			if (err)
				return err;
		}
	}
}

/* A socket stays in the namespace where it was made, so each request has its own. */
static int exchange(int bus, const void *messages, size_t bytes, netlink_reader *reader, void *data)
{
	struct mnl_socket *socket = mnl_socket_open2(bus, SOCK_CLOEXEC);
	int on = 1, err;

	complaint[0] = '\0';
	if (!socket)
		return -errno;
	if (mnl_socket_setsockopt(socket, NETLINK_CAP_ACK, &on, sizeof(on)) < 0 ||
	    mnl_socket_setsockopt(socket, NETLINK_EXT_ACK, &on, sizeof(on)) < 0 ||
	    mnl_socket_setsockopt(socket, NETLINK_GET_STRICT_CHK, &on, sizeof(on)) < 0 ||
	    mnl_socket_sendto(socket, messages, bytes) < 0)
		err = -errno;
	else
		err = receive(socket, reader, data);
	mnl_socket_close(socket);
	return err;
}

int netlink_send(struct netlink_request *request, netlink_reader *reader, void *data)
{
	return exchange(request->bus, request, request->header.nlmsg_len, reader, data);
}

int netlink_send_pair(const struct netlink_request *first, const struct netlink_request *second)
{
	struct netlink_request both[2] = { *first };
	size_t second_at = first->header.nlmsg_len;

	both[0].header.nlmsg_flags &= ~NLM_F_ACK; /* so it is answered only if it fails */
	memcpy((char *)both + second_at, second, second->header.nlmsg_len);
	return exchange(first->bus, both, second_at + second->header.nlmsg_len, NULL, NULL);
}

int netlink_dump(struct netlink_request *request, netlink_reader *reader, struct list *out)
{
	int err = -EINTR;

	request->header.nlmsg_flags = NLM_F_REQUEST | NLM_F_DUMP;
	for (int attempt = 0; err == -EINTR && attempt < DUMP_ATTEMPTS; attempt++) {
		struct list list = { 0 };

		err = netlink_send(request, reader, &list);
		if (err)
			list_free(&list);
		else
			*out = list;
	}
	return err;
}
