/* The check of each kind, and the rules that they share. For this folder only. */
#pragma once

#include "model/object.h"

/* A destination that routers forward to. @what names it in the message. */
int check_routable(const char *what, struct addr addr);
int check_prefix(const struct prefix *prefix);
/* @oif may be empty. */
int check_next_hop6(struct addr next_hop, const char *oif);
int check_next_hop4(struct addr next_hop);
int check_optional_name(const char *name);
int check_routing_settings(const struct node_settings *settings);

/* For the table of kinds. */
typedef int kind_check(const struct object *object);
kind_check check_device, check_settings, check_sid, check_crh, check_psid, check_vpn_option,
	check_path, check_route, check_locator, check_neighbor, check_vpn;
