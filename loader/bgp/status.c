#include "bgp/status.h"

#include <stddef.h>
#include <stdio.h>

#include "base/error.h"
#include "model/object.h"
#include "system/presence.h"
#include "system/status_socket.h"

/* A `run` may be older than the command. Raise this whenever struct bgp_status changes. */
#define STATUS_MESSAGE_VERSION 1

struct status_message {
	__u32 version, count;
	struct bgp_status statuses[MAX_NEIGHBORS]; /* only `count` of them travel */
};

static size_t status_message_bytes(size_t count)
{
	return offsetof(struct status_message, statuses) + count * sizeof(struct bgp_status);
}

const char *bgp_state_name(enum bgp_state state)
{
	static const char *const names[] = {
		[BGP_IDLE] = "idle",
		[BGP_CONNECT] = "connect",
		[BGP_ACTIVE] = "active",
		[BGP_OPEN_SENT] = "opensent",
		[BGP_OPEN_CONFIRM] = "openconfirm",
		[BGP_ESTABLISHED] = "established",
		[BGP_STOPPED] = "stopped",
		[BGP_UNKNOWN] = "unknown",
	};

	return names[state < BGP_UNKNOWN ? state : BGP_UNKNOWN];
}

void bgp_statuses_send(int client, const struct list *statuses)
{
	struct status_message message = { .version = STATUS_MESSAGE_VERSION };

	list_for_each(const struct bgp_status, status, statuses)
		if (message.count < MAX_NEIGHBORS)
			message.statuses[message.count++] = *status;
	status_socket_send(client, &message, status_message_bytes(message.count));
}

static int fetch(struct list *told)
{
	struct status_message message = { 0 };
	ssize_t bytes = status_socket_fetch(&message, sizeof(message));

	if (bytes < 0)
		return (int)bytes;
	if (message.version != STATUS_MESSAGE_VERSION || message.count > MAX_NEIGHBORS ||
	    (size_t)bytes != status_message_bytes(message.count))
		return fail_system(0, "`gsrv6ctl run` is of another version; restart it");
	for (__u32 i = 0; i < message.count; i++) {
		struct bgp_status *status = &message.statuses[i];

		status->last_error[sizeof(status->last_error) - 1] = '\0';
		if (list_append(told, status, sizeof(*status)))
			return fail_memory();
	}
	return 0;
}

static void ask(struct bgp_statuses *statuses)
{
	struct bgp_status *otherwise = &statuses->otherwise;
	bool running = false;
	int err = presence_find(&running);

	if (!err && running)
		err = fetch(&statuses->told);
	otherwise->state = running ? BGP_IDLE : BGP_STOPPED;
	if (err) {
		otherwise->state = BGP_UNKNOWN;
		snprintf(otherwise->last_error, sizeof(otherwise->last_error), "%s", error_text());
	}
	statuses->fetched = true;
}

const struct bgp_status *bgp_status_of(struct bgp_statuses *statuses,
				       const struct neighbor *neighbor)
{
	if (!statuses->fetched)
		ask(statuses);
	list_for_each(const struct bgp_status, status, &statuses->told)
		if (prefix_equal(&status->address, &neighbor->address))
			return status;
	return &statuses->otherwise;
}

void bgp_statuses_free(struct bgp_statuses *statuses)
{
	list_free(&statuses->told);
}
