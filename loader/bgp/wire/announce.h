/* Writing UPDATEs. A route is built once, and then written for each session. */
#pragma once

#include "bgp/wire/update.h"

/* A route's NLRI and the attributes that are the same for every session, in wire format. */
struct bgp_announcement {
	enum bgp_family family;
	struct text nlri;	/* which is also its identity */
	struct text attributes; /* whole attributes, by ascending type */
};

void bgp_announcement_free(struct bgp_announcement *announcement);

/* Each fills @out, or fails as bad input where the route cannot fit BGP_MESSAGE_BYTES. */

/* BGP-LS (RFC 9514): the node with its SRv6 capabilities, a locator, and a SID of no link. */
int bgp_announce_node(const struct advertised_node *node, struct bgp_announcement *out);
int bgp_announce_locator(const struct advertised_node *node, const struct locator *locator,
			 struct bgp_announcement *out);
int bgp_announce_sid(const struct advertised_node *node, const struct advertised_sid *sid,
		     struct bgp_announcement *out);
/* The End.X SIDs of one link, which have the same `adjacent` and `link_id`. */
int bgp_announce_link(const struct advertised_node *node, const struct advertised_sid *sids,
		      size_t count, struct bgp_announcement *out);

/* L3VPN (RFC 9252): one of @vpn's prefixes, with the whole SID in the attribute. */
int bgp_announce_vpn(const struct vpn *vpn, const struct prefix *prefix,
		     const struct advertised_sid *service, struct bgp_announcement *out);

/* SR Policy (RFC 9830), for the headend with that router ID. Reads only @route's `policy`. */
int bgp_announce_policy(const struct bgp_route *route, const struct bgp_candidate *candidate,
			const char *name, __u32 headend, const struct code_points *codes,
			struct bgp_announcement *out);

/* These append one message. @next_hop is IPv4 or IPv6; BGP_VPN6 gets an IPv4 one mapped. */
void bgp_announcement_write(const struct bgp_announcement *announcement,
			    const struct bgp_context *context, const struct prefix *next_hop,
			    struct text *out);
void bgp_withdrawal_write(enum bgp_family family, const void *nlri, size_t bytes, struct text *out);
void bgp_end_of_rib_write(enum bgp_family family, struct text *out);
