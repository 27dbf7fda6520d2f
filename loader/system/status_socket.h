/*
 * How `run` tells commands what only it knows. A command connects to an abstract socket of the
 * network namespace and gets one message. Each side talks only to root, to its own user, or to a
 * process with CAP_SYS_ADMIN.
 */
#pragma once

#include <sys/types.h>

/* Gives a listening descriptor that does not block, or a negative errno. */
int status_socket_open(void);

/* Sends the message to an accepted @client, unless it is not trusted. Never waits. */
void status_socket_send(int client, const void *message, size_t bytes);

/* Waits two seconds at most. Gives the message's length, which may exceed @room, or an errno. */
ssize_t status_socket_fetch(void *message, size_t room);
