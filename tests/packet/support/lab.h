/*
 * One router in a network namespace of its own, set up through `ip` and the real gsrv6ctl.
 *
 * On link N the router is fd00:N::1 and 10.0.N.1. Its neighbour is fd00:N::2, fe80::2 and 10.0.N.2,
 * and nobody answers for any other address. lab.c lists the routes.
 */
#pragma once

#include "packet.h"

enum link {
	LINK_IN,   /* in0, native: where packets come from unless a row says otherwise */
	LINK_EDGE, /* edge1, native and edge */
	LINK_CORE, /* core2, native: where the main table sends most things */
	LINK_SIDE, /* side3, native: where table 100 sends them */
	LINK_TC,   /* tc4, loaded in mode tc */
	LINK_BARE, /* bare5, never loaded */
	LINK_COUNT,
};

/* The router's addresses on LINK_IN, and hosts that are routed through it. */
#define ROUTER6 "fd00::1"
#define ROUTER4 "10.0.0.1"
#define SENDER6 "2001:db8:ffff::1"
#define SENDER4 "192.0.2.1"

/* Hosts that are routed through LINK_CORE, and in table 100 through LINK_SIDE. */
#define RECEIVER6 "2001:db8:eeee::1"
#define RECEIVER4 "198.51.100.1"

/* Addresses with a route of each other kind. */
#define BEHIND_SIDE "2001:db8:f3::1"
#define BEHIND_TC "2001:db8:f4::1"
#define BEHIND_BARE "2001:db8:f5::1"
#define BEHIND_UNRESOLVED "2001:db8:f6::1"
#define BEHIND_LINK_LOCAL "2001:db8:f7::1"
#define BLACKHOLED "2001:db8:f8::1"
#define UNREACHABLE "2001:db8:f9::1"
#define UNROUTED6 "3fff::1"
#define UNROUTED4 "203.0.113.1"

/* What `set source` says. */
#define TUNNEL_SOURCE "2001:db8:5::1"

/* A cmocka group's set-up and tear-down. */
int lab_create(void **state);
int lab_destroy(void **state);

/* Makes the configuration equal to these lines, with the devices and the source added. */
void lab_apply(const char *lines);
/* Runs one gsrv6ctl command. */
void lab_command(const char *words);
/* Runs lines of `ip -batch`. */
void lab_ip(const char *lines);
void lab_sysctl(const char *path, const char *value);
/* Waits as long as a change to the kernel's routes or neighbours may take to have effect. */
void lab_let_caches_expire(void);

int link_ifindex(enum link link);
int link_far_ifindex(enum link link);
struct mac link_router_mac(enum link link);
struct mac link_neighbor_mac(enum link link);
