/* TCP sockets for BGP. None of them blocks. A host is a prefix of full length. */
#pragma once

#include "model/routing.h"

/* Gives a descriptor, or a negative errno. */
int bgp_socket_open(enum family family);

/* From now on, segments to and from @neighbor need its password, if it has one (RFC 2385). */
int bgp_socket_sign(int fd, const struct neighbor *neighbor);

/* Signs, binds and starts to connect. Once @fd is writable, bgp_socket_connected() tells. */
int bgp_socket_connect(int fd, const struct neighbor *neighbor);
int bgp_socket_connected(int fd);

/* An addr of zero stands for every address of its family. */
int bgp_socket_listen(int fd, const struct prefix *local, __u16 port);

/* The two ends of a connection. */
int bgp_socket_ends(int fd, struct prefix *local, struct prefix *remote);
