/* What this node advertises. It comes from configured objects alone. */
#pragma once

#include "bgp/wire/announce.h"
#include "isis/isis.h"
#include "model/model.h"

struct own_sid {
	struct advertised_sid advertised;
	enum action action;
	const struct locator *locator; /* the longest that covers it, or NULL */
};

/* Starts as { 0 }. It points into the model that it was read from. */
struct own_node {
	struct advertised_node node;
	struct object_list locators;
	/* struct own_sid: those of no link first, then link by link, and each group by address */
	struct list sids;
};

/* The first reads all but the SIDs. Free @own after either, also where it fails. */
int own_node_start(struct model *model, struct own_node *own);
int own_node_read(struct model *model, struct own_node *own);
void own_node_free(struct own_node *own);

/* Without `nodelen`, the node's part of the structure ends where the locator does. */
struct own_sid own_sid_of(const struct own_node *own, const struct sid *sid);

/* How many SIDs from the one at @first on share its link; 1 where it has none. */
size_t own_group_size(const struct own_node *own, size_t first);

/* Starts as { 0 }. */
struct own_routes {
	struct list announcements; /* struct bgp_announcement */
	/* What could not be advertised, and why the first of them could not. */
	__u32 left_out;
	struct text why;
	/* Where it is set, this gets the reason for each of them. */
	void (*report)(const char *line);
};

/* Fails unless `set as` and `set router-id` are there. */
int own_check_speaker(const struct advertised_node *node);

/* Appends the node, its locators and its SIDs. Needs `set as` and `set router-id`. */
int own_link_state(struct model *model, struct own_routes *routes);

/* Bad input where the local @sid would decapsulate the packets of @vpn for another tenant. */
int own_check_service(struct model *model, const struct vpn *vpn, const struct sid *sid);

/* Appends the prefixes of each `vpn` that has a service SID for them. */
int own_vpn_routes(struct model *model, struct own_routes *routes);

/* Counts one route as left out, for the reason in error_text(). */
void own_routes_leave_out(struct own_routes *routes, const char *label);

/* Takes the result of a bgp_announce_*() call. Bad input is counted as left out, under @label. */
int own_routes_take(struct own_routes *routes, int result, struct bgp_announcement *announcement,
		    const char *label);

/* Appends the candidate paths of each policy that has `color` and `endpoint`, for this headend. */
int own_policies(struct model *model, struct own_routes *routes);

/* Writes the node's LSP. Needs `set system-id`. @routes only counts what is left out. */
int own_lsp(struct model *model, struct isis_writer *writer, struct own_routes *routes);

void own_routes_free(struct own_routes *routes);
